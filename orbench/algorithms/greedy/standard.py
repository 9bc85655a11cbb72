"""The four standard valuations, which need only a count for each set."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbench.algorithms.compiled import (
    Floats,
    Index,
    Indices,
    Integers,
    Words,
    below,
    counter,
    helper,
    kernel,
)
from orbench.algorithms.conflicts import Meetings, meet
from orbench.algorithms.greedy.residual import BLOCK, TIE, Residual, take
from orbench.algorithms.incidence import Incidence

SIZE_PER_COST, WEIGHT_PER_SIZE, WEIGHT_PER_ROOT, WEIGHT_PER_CONFLICT = range(4)
WORK_PER_CALL = 2**21


class Board(NamedTuple):
    rule: int
    counts: NDArray[np.int32]  # each set's size, or the live sets it meets
    values: Floats  # current only in the blocks just refreshed
    ties: Indices


class Standard:
    """Values a set by its cost and its size."""

    def __init__(self, incidence: Incidence, residual: Residual, rule: int) -> None:
        self.incidence, self.residual = incidence, residual
        n_sets = incidence.n_sets
        self.board = Board(rule, residual.sizes, np.empty(n_sets), np.empty(n_sets, Index))

    def values(self) -> Floats:
        _refresh_all(self.residual, self.board)
        return self.board.values

    def advance(self, dice: Words) -> int:
        """Make some picks. Returns how many picks preceded the first tie met, or -1."""
        picks = 1 + WORK_PER_CALL // self.incidence.n_sets
        return _advance(self.incidence, self.residual, self.board, dice, picks)


class Conflicting(Standard):
    """Values a set by its weight and the number of live sets it meets."""

    def __init__(self, incidence: Incidence, residual: Residual) -> None:
        super().__init__(incidence, residual, WEIGHT_PER_CONFLICT)
        self.board = self.board._replace(counts=np.full(incidence.n_sets, -1, np.int32))
        self.meetings = Meetings.sized(incidence.n_elements, incidence.n_sets)
        self.counted = counter(residual.n_gone[0])  # the gone sets that `counts` leaves out
        self.unseen = residual.live.nonzero()[0].astype(Index)  # the live sets it does not include

    def values(self) -> Floats:
        while self.unseen.size:
            self._count_more()
        _discount(self.incidence, self.residual, self.board, self.meetings, self.counted)
        return super().values()

    def advance(self, dice: Words) -> int:
        if self.unseen.size:
            self._count_more()
            return -1
        arguments = self.incidence, self.residual, self.board, self.meetings, self.counted
        return _advance_conflicting(*arguments, dice, 1 + WORK_PER_CALL // self.incidence.nonzeros)

    def _count_more(self) -> None:
        batch, self.unseen = self.unseen[:4096], self.unseen[4096:]
        _count(self.incidence, self.residual, self.board, self.meetings, batch, 1)


@kernel
def _advance(
    incidence: Incidence, residual: Residual, board: Board, dice: Words, picks: int
) -> int:
    untied = -1
    for _ in range(picks):
        n_ties = _find_ties(residual, board)
        if n_ties == 0:
            break
        if n_ties > 1 and untied < 0:
            untied = residual.n_picks[0]
        take(incidence, residual, board.ties[below(dice, n_ties)])
    return untied


@kernel
def _advance_conflicting(
    incidence: Incidence,
    residual: Residual,
    board: Board,
    meetings: Meetings,
    counted: Integers,
    dice: Words,
    picks: int,
) -> int:
    """One pick at a time. A bare 1 would be a type of its own, and compile `_advance` again."""
    untied = -1
    for _ in range(picks):
        if residual.n_gone[0] == len(residual.live):
            break
        _discount(incidence, residual, board, meetings, counted)
        tie = _advance(incidence, residual, board, dice, int(np.int64(1)))
        untied = tie if untied < 0 else untied
    return untied


@helper
def _find_ties(residual: Residual, board: Board) -> int:
    """List the sets tied for the highest value, looking only at blocks that may hold one."""
    ceilings, first = residual.ceilings, 0
    for block in range(len(ceilings)):
        first = block if ceilings[block] > ceilings[first] else first
    top = _refresh(residual, board, first)
    for block in range(len(ceilings)):
        if ceilings[block] >= top * (1 - TIE) and ceilings[block] > 0 and block != first:
            top = max(top, _refresh(residual, board, block))
    count = 0
    for block in range(len(ceilings)):
        if ceilings[block] >= top * (1 - TIE) and top > 0:
            for s in range(block * BLOCK, min(block * BLOCK + BLOCK, len(board.values))):
                if board.values[s] >= top * (1 - TIE):
                    board.ties[count] = s
                    count += 1
    return count


@helper
def _refresh(residual: Residual, board: Board, block: int) -> float:
    """Value a block's sets, and bring its ceiling down to the highest."""
    span = slice(block * BLOCK, block * BLOCK + BLOCK)
    costs, counts, live = residual.costs[span], board.counts[span], residual.live[span]
    values = board.values[span]
    for i in range(len(values)):
        if board.rule == SIZE_PER_COST:
            value = counts[i] / costs[i]
        elif board.rule == WEIGHT_PER_ROOT:
            value = costs[i] / np.sqrt(float(counts[i]))
        else:
            value = costs[i] / counts[i]
        values[i] = value if live[i] else 0.0
    top = 0.0
    for value in values:
        top = value if value > top else top
    residual.ceilings[block] = top
    return top


@kernel
def _refresh_all(residual: Residual, board: Board) -> None:
    for block in range(len(residual.ceilings)):
        _refresh(residual, board, block)


@kernel
def _discount(
    incidence: Incidence, residual: Residual, board: Board, meetings: Meetings, counted: Integers
) -> None:
    """Subtract the sets newly gone, or count the live ones afresh if they are fewer."""
    sets, change = residual.gone[counted[0] : residual.n_gone[0]], -1
    if len(sets) > len(residual.live) - residual.n_gone[0]:
        count = 0
        for s in range(len(residual.live)):
            board.counts[s], board.ties[count] = -1, s
            count += residual.live[s]
        sets, change = board.ties[:count], 1
    _count(incidence, residual, board, meetings, sets, change)
    counted[0] = residual.n_gone[0]


@kernel
def _count(
    incidence: Incidence,
    residual: Residual,
    board: Board,
    meetings: Meetings,
    sets: Indices,
    change: int,
) -> None:
    """Change each set's count once for each of `sets` that it meets."""
    for first in range(0, len(sets), 64):
        for s in meetings.met[: meet(incidence, sets[first : first + 64], meetings)]:
            board.counts[s] += change * _ones(meetings.set_words[s])
            meetings.set_words[s] = 0
            residual.ceilings[s // BLOCK] = np.inf


@helper
def _ones(word: np.uint64) -> int:
    """LLVM turns this loop into one instruction."""
    count = 0
    while word:
        word &= word - np.uint64(1)
        count += 1
    return count

"""Tabu search for small, dense covers with equal costs, over nearly all exchanges at once.

It holds one set fewer than the incumbent, and minimises the uncovered elements. The matrix is kept
as bits, so for each set that might leave, 512 that might enter are counted by one vector.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbench.algorithms.runtime import bits
from orbench.algorithms.runtime.compiled import (
    Index,
    Indices,
    Integers,
    Words,
    counter,
    helper,
    kernel,
)
from orbench.algorithms.runtime.lanes import BITS, WORDS, any_set, filled, load, store
from orbench.algorithms.runtime.randomness import Stream, below, log_uniform, new_stream, uniform
from orbench.algorithms.search.local.common import Meter, Outset, tick
from orbench.algorithms.search.settings import SETTINGS

ROW_EFFORT = 3  # of adding a row to the counters
RING = 64  # more than twice the longest tenure
HELD = 2**30  # the loss of a set that may not leave


class Style(NamedTuple):
    slack: float  # a set may leave if it loses up to so much more than the least
    focus: int  # an element uncovered for so many moves must be covered
    kick: float  # the share of the moves in which a random set must leave
    tenure: int
    hold: float


class Board(NamedTuple):
    """The matrix as bits, with a zero row after the last element, and the chosen sets."""

    rows: Words  # for each 512 sets, and each element: which of them hold it
    columns: Words  # for each set: its elements
    everything: Words  # the elements
    once: Words  # those in just one chosen set
    never: Words  # those in none
    allowed: Words  # the sets that may enter
    returning: Integers  # for each coming move, a set whose tabu then ends, or −1
    waiting: Integers  # for each element, the move since which it is uncovered
    seen: Integers  # and the last in which it was
    # For each chosen set:
    sets: Integers
    held: Integers  # the last move in which it may not leave
    losses: Integers  # how many elements only it covers
    lists: NDArray[np.uint32]  # those elements; a last row lists the uncovered ones
    leavers: Integers  # room to list the sets that may leave
    n_chosen: Integers
    best: Integers
    n_best: Integers


class Exchange:
    def __init__(self, outset: Outset) -> None:
        region, rng = outset.region, outset.rng
        size = int(log_uniform(rng, *SETTINGS.exchange_core)) // BITS * BITS
        order = np.argsort(region.reduced_costs)[:size]
        self.core = region.part.keep(np.sort(order).astype(Index))
        self.meter, self.stream = Meter.new(), new_stream(rng)
        self.style = Style(
            rng.uniform(*SETTINGS.exchange_slack),
            int(rng.uniform(*SETTINGS.exchange_focus)),
            log_uniform(rng, *SETTINGS.exchange_kick),
            int(rng.uniform(*SETTINGS.exchange_tenure)),
            rng.uniform(*SETTINGS.exchange_hold),
        )
        count = int((outset.cutoff - self.core.taken_cost) / self.core.costs[0])
        sets = rng.permutation(len(order))[: max(count, 1)]
        self.board = _board(self.core.incidence.matrix().astype(bool).toarray(), sets)

    def advance(self) -> bool:
        return _advance(self.board, self.style, self.meter, self.stream)

    def collect(self) -> Indices:
        return self.core.lift(self.board.best[: self.board.n_best[0]].astype(Index))


def _board(matrix: NDArray[np.bool_], sets: Integers) -> Board:
    (n_elements, n_sets), count = matrix.shape, len(sets)
    rows = bits.packed(np.vstack([matrix, np.zeros(n_sets, bool)]))
    everything = bits.packed(np.ones(n_elements, bool))
    return Board(
        bits.aligned(rows.reshape(n_elements + 1, -1, WORDS).transpose(1, 0, 2)),
        bits.aligned(bits.packed(matrix.T)),
        everything,
        once=everything.copy(),
        never=everything.copy(),
        allowed=bits.packed(~np.isin(np.arange(n_sets), sets)),
        returning=np.full(RING, -1),
        waiting=np.zeros(n_elements, np.int64),
        seen=np.zeros(n_elements, np.int64),
        sets=sets,
        held=np.zeros(count, np.int64),
        losses=np.zeros(count, np.int64),
        lists=np.zeros((count + 1, max(n_elements, BITS) + 3), Index),
        leavers=np.zeros(count + 1, np.int64),
        n_chosen=counter(count),
        best=sets.copy(),
        n_best=counter(),
    )


@kernel
def _advance(board: Board, style: Style, meter: Meter, stream: Stream) -> bool:
    improved = False
    while tick(meter):
        move, n_uncovered = meter.moves[0], _survey(board)
        if n_uncovered == 0 and board.n_chosen[0]:
            improved, board.n_best[0] = True, board.n_chosen[0]
            for position in range(board.n_chosen[0]):
                board.best[position] = board.sets[position]
            board.n_chosen[0] -= 1
            bits.toggle(board.allowed, board.sets[board.n_chosen[0]])
            continue
        if board.returning[move % RING] >= 0:
            bits.toggle(board.allowed, board.returning[move % RING])
            board.returning[move % RING] = -1
        n_leavers = _list_leavers(board, move, style, stream)
        overdue = _overdue(board, n_uncovered, move, style.focus)
        position, s = _best_exchange(board, n_uncovered, n_leavers, overdue, meter, stream)
        if position >= 0:
            due = move + 1 + below(stream, style.tenure)
            while board.returning[due % RING] >= 0:  # this move's own entry was freed above
                due += 1
            board.returning[due % RING], board.sets[position] = board.sets[position], s
            board.held[position] = move + below(stream, style.hold)
            bits.toggle(board.allowed, s)
    return improved


@helper
def _survey(board: Board) -> int:
    """Find the elements covered once, list those covered never, and count these."""
    for i in range(len(board.once) // WORDS):
        some = several = filled(False)
        for s in board.sets[: board.n_chosen[0]]:
            column = load(board.columns[s], i)
            some, several = some | column, several | (some & column)
        store(board.once, i, some ^ several)
        store(board.never, i, some ^ load(board.everything, i))
    return bits.list_common(board.never, board.never, board.lists[-1], len(board.seen))


@helper
def _list_leavers(board: Board, move: int, style: Style, stream: Stream) -> int:
    """List the chosen sets whose loss is near the least, with their elements, and count them."""
    least, count, slack = HELD // 2, 0, below(stream, style.slack + 1)
    for position in range(board.n_chosen[0]):
        loss = bits.count_common(board.columns[board.sets[position]], board.once)
        board.losses[position] = loss if board.held[position] < move else HELD
        least = min(least, board.losses[position])
    for position in range(board.n_chosen[0]):
        board.leavers[count] = position
        count += board.losses[position] <= least + slack
    if uniform(stream) < style.kick:
        board.leavers[0] = below(stream, board.n_chosen[0])
        count = int(count > 0 and board.losses[board.leavers[0]] < HELD)
    for position in board.leavers[:count]:
        column = board.columns[board.sets[position]]
        bits.list_common(column, board.once, board.lists[position], len(board.seen))
    return count


@helper
def _overdue(board: Board, n_uncovered: int, move: int, focus: int) -> int:
    """The element that has been uncovered longest, if for more than `focus` moves; or else −1."""
    oldest, since = -1, move - focus
    for element in board.lists[-1, :n_uncovered]:
        if board.seen[element] != move - 1:
            board.waiting[element] = move
        board.seen[element] = move
        if board.waiting[element] < since:
            oldest, since = int(np.int64(element)), board.waiting[element]
    return oldest


@helper
def _best_exchange(
    board: Board, n_uncovered: int, n_leavers: int, overdue: int, meter: Meter, stream: Stream
) -> tuple[int, int]:
    """The position to vacate, or −1, and the set to put there. Ties are broken at random."""
    best, best_chunk, top, entrants = -1, 0, -np.inf, filled(False)
    for chunk in range(len(board.rows)):
        rows, allowed = board.rows[chunk], load(board.allowed, chunk)
        if overdue >= 0:
            allowed = allowed & load(rows, overdue)
        gains = bits.tally(bits.zeros(), rows, board.lists[-1], n_uncovered)
        for position in board.leavers[: n_leavers * any_set(allowed)]:
            loss = board.losses[position]
            gain, sets = bits.highest(bits.tally(gains, rows, board.lists[position], loss), allowed)
            meter.effort[0] += ROW_EFFORT * (loss + n_uncovered)
            change = gain - loss + uniform(stream)
            if change > top:
                best, best_chunk, top, entrants = position, chunk, change, sets
    store(board.never, 0, entrants)
    count = bits.list_common(board.never[:WORDS], board.never, board.lists[-1], 0)
    return best, BITS * best_chunk + int(np.int64(board.lists[-1, below(stream, count)]))

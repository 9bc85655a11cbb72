"""The four standard valuations. Each needs only a set's cost and one count."""

from typing import NamedTuple

import numpy as np

from orbench.algorithms.greedy.residual import Residual, take
from orbench.algorithms.greedy.tournament import (
    BLOCK,
    enter,
    focused,
    is_tied,
    locate,
    n_blocks,
    promote,
)
from orbench.algorithms.incidence import Incidence
from orbench.algorithms.runtime.compiled import helper, kernel
from orbench.algorithms.runtime.randomness import Stream, below
from orbench.model.arrays import Counts, Floats

SIZE_PER_COST, WEIGHT_PER_SIZE, WEIGHT_PER_ROOT, WEIGHT_PER_CONFLICT = range(4)
SETS_PER_CALL = 2**15  # how many sets are removed between two checks of the time


class ValuationState(NamedTuple):
    """The rule of a standard valuation, and the arrays that it reads."""

    rule: int
    in_order: bool  # whether to take the first of the tied sets, and not a random one
    counts: Counts  # each set's size, or the live sets it meets
    values: Floats  # the values of the block that was refreshed last


class StandardValuation:
    """Values a set by its cost and its size."""

    def __init__(
        self,
        incidence: Incidence,
        residual: Residual,
        rule: int,
        in_order: bool = False,
        counts: Counts | None = None,
    ) -> None:
        self.incidence, self.residual = incidence, residual
        self.state = ValuationState(
            rule, in_order, residual.sizes if counts is None else counts, np.empty(BLOCK)
        )
        self.valued = np.empty(incidence.n_sets)
        _refresh_all(residual, self.state)

    def values(self) -> Floats:
        _value_all(self.residual, self.state, self.valued)
        return self.valued

    def advance(self, stream: Stream) -> int:
        """Make some picks. Returns the number of picks before the first tie, or −1 if none."""
        return pick(self.incidence, self.residual, self.state, stream, SETS_PER_CALL)


@kernel
def pick(
    incidence: Incidence, residual: Residual, state: ValuationState, stream: Stream, sets: int
) -> int:
    """Pick until `sets` more sets have been removed. Returns what `advance` returns."""
    untied, end = -1, min(residual.n_gone[0] + sets, len(residual.live))
    while residual.n_gone[0] < end:  # each pick removes a set
        chosen = _draw(residual, state, stream)
        if untied < 0 and _has_rival(residual, state):
            untied = residual.n_picks[0]
        take(incidence, residual, np.uint32(chosen))
    return untied


@helper
def _draw(residual: Residual, state: ValuationState, stream: Stream) -> int:
    """Draw one of the sets of highest value in the focus, each with the same probability.

    The tree may count sets whose value has fallen. Drawing one of those corrects its block, and the
    draw is repeated. A draw from a correct block always succeeds, so the loop ends. For that, the
    sets must be compared with the block's own highest value, as they were when they were counted:
    being tied is not transitive.
    """
    tree = residual.leaders
    for s in tree.touched[: tree.n_touched[0]]:
        tree.is_touched[s] = False
        if residual.live[s]:
            promote(tree, s, _value(state.rule, residual.costs[s], state.counts[s]))
    tree.n_touched[0] = 0
    while True:
        node = 1 if state.in_order else focused(tree, stream)
        block, rank = locate(tree, 0 if state.in_order else below(stream, tree.ties[node]), node)
        highest = tree.highest[n_blocks(tree) + block]
        _refresh(residual, state, block)
        for s in range(block * BLOCK, min(block * BLOCK + BLOCK, len(residual.live))):
            rank -= residual.live[s] & is_tied(state.values[s % BLOCK], highest)
            if rank < 0:
                return s


@helper
def _has_rival(residual: Residual, state: ValuationState) -> bool:
    """Whether two sets are tied for the highest value. Outdated counts are corrected first."""
    tree, ties = residual.leaders, 1
    while tree.ties[1] != ties:  # the count changes only when an outdated block is corrected
        ties = tree.ties[1]
        for rank in range(min(ties, 2)):
            _refresh(residual, state, locate(tree, min(rank, tree.ties[1] - 1), 1)[0])
    return bool(ties > 1)


@kernel
def _refresh(residual: Residual, state: ValuationState, block: int) -> None:
    """Value a block's sets, and enter the highest in the tree."""
    span = slice(block * BLOCK, block * BLOCK + BLOCK)
    costs, counts, live = residual.costs[span], state.counts[span], residual.live[span]
    values = state.values[: len(live)]
    for i in range(len(values)):
        value = _value(state.rule, costs[i], counts[i])
        values[i] = value if live[i] else 0.0
    bits, top, ties = values.view(np.int64), 0, 0
    for i in range(len(bits)):
        top = max(top, bits[i])  # positive floats sort as their bits do, and this is vectorised
    highest = float(np.int64(top).view(np.float64))
    for i in range(len(values)):
        ties += live[i] & is_tied(values[i], highest)
    enter(residual.leaders, block, highest, ties)


@kernel
def _refresh_all(residual: Residual, state: ValuationState) -> None:
    for block in range(n_blocks(residual.leaders)):
        _refresh(residual, state, block)


@kernel
def _value_all(residual: Residual, state: ValuationState, values: Floats) -> None:
    for s in range(len(values)):
        value = _value(state.rule, residual.costs[s], state.counts[s])
        values[s] = value if residual.live[s] else 0.0


@helper
def _value(rule: int, cost: float, count: int) -> float:
    if rule == SIZE_PER_COST:
        return count / cost
    return cost / np.sqrt(float(count)) if rule == WEIGHT_PER_ROOT else cost / count

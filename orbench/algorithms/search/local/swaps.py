"""Swaps: a local search with element weights, for sparse covers of any size.

A move covers one element by the best pair of a set to add and a set to drop. As in the solver Root,
it allows for the elements that the two sets share. A move reads only the lists around its element,
and a few chosen sets elsewhere, of which it remembers the weakest. The first weights come from the
duals, which show at once which elements are hard to cover.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from orbench.algorithms.greedy.scheme import GreedyScheme
from orbench.algorithms.greedy.standard import SIZE_PER_COST, StandardValuation
from orbench.algorithms.incidence import at, where
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.runtime.randomness import Stream, below, log_uniform, new_stream
from orbench.algorithms.search.local import partial_cover
from orbench.algorithms.search.local.common import HOLD, SHORT_TENURE, StartState, next_move
from orbench.algorithms.search.local.partial_cover import Overlaps, PartialCover, over_cutoff
from orbench.algorithms.search.parameters import Range
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.arrays import Floats, Indices, Integers


@dataclass(frozen=True)
class SwapParameters:
    """The tuned numbers of the search by swaps."""

    # The core has this many sets for each element. A move tries all of them, so it is kept small.
    width: int = 40
    # An element's weight at the start. A low weight adapts quickly, and a high one is steady.
    weight: Range = (4, 60)
    # An element whose dual is twice the mean starts with this many times more weight, because
    # such elements are the hard ones to cover.
    dual_emphasis: Range = (3, 30)
    # The chosen sets that a move reads. The weakest one seldom changes, so a few are enough.
    window: int = 64


TUNED = SwapParameters()


class SwapRules(NamedTuple):
    """The settings that one run has drawn, and what it remembers."""

    descends: bool
    tenure: int
    hold: int
    window: int
    weakest: Integers  # the slot of least loss per cost that the last move knew of


class Swaps:
    """The search by swaps.

    If it `descends`, it starts from the incumbent and makes no swap that uncovers more weight than
    it covers. Otherwise it starts from a new greedy cover and always makes the best swap.
    """

    def __init__(self, start: StartState, descends: bool) -> None:
        rng = start.rng
        self.core, self.stream = start.region.core(TUNED.width), new_stream(rng)
        tenure, hold = int(rng.uniform(*SHORT_TENURE)), int(rng.uniform(*HOLD))
        self.rules = SwapRules(descends, tenure, hold, TUNED.window, counter())
        weights = _weights(start, trusts_duals=descends and start.is_first)
        self.chosen = PartialCover.empty(self.core, weights)
        sets = where(self.core.project(start.incumbent)) if descends else _greedy(self.core, start)
        partial_cover.add_all(self.chosen, sets)
        self.work, self.overlaps = self.chosen.work, Overlaps.sized(self.core.incidence)

    def advance(self) -> bool:
        return _advance(self.chosen, self.overlaps, self.rules, self.stream)

    def collect(self) -> Indices:
        return self.core.lift(self.chosen.best.solution())


def _weights(start: StartState, trusts_duals: bool) -> Floats:
    """The elements' weights at the start, as whole numbers."""
    base, emphasis = 1.0, TUNED.dual_emphasis[1]
    if not trusts_duals:
        base = log_uniform(start.rng, *TUNED.weight)
        emphasis = log_uniform(start.rng, *TUNED.dual_emphasis)
    return np.rint(base * (1 + emphasis * np.maximum(start.region.relative_duals() - 1, 0)))


def _greedy(core: Subproblem, start: StartState) -> Indices:
    """A greedy cover that takes tied sets in their order.

    On a symmetric instance, that order often gives a regular pattern, which random ties never do.
    """
    valuation = partial(StandardValuation, rule=SIZE_PER_COST, in_order=True)
    greedy = GreedyScheme(valuation, start.rng, start.budget.time_left)
    return next(greedy.improvements(core), NO_SETS)


@kernel
def _advance(chosen: PartialCover, overlaps: Overlaps, rules: SwapRules, stream: Stream) -> bool:
    improved = False
    while next_move(chosen.work):
        move, change = chosen.work.moves[0], 1.0
        slot = partial_cover.least_loss(chosen, move, rules.window, stream, rules.weakest[0])
        rules.weakest[0] = slot
        improved |= partial_cover.record(chosen)
        if chosen.n_uncovered[0] and not over_cutoff(chosen, 0.0):
            element = partial_cover.any_uncovered(chosen, stream)
            s, slot, change = _best_swap(chosen, overlaps, element, slot)
            if s >= 0 and (change >= 0 or not rules.descends):
                partial_cover.add(chosen, np.uint32(s), move + below(stream, rules.hold))
            else:
                slot = 0
        if slot:
            partial_cover.drop(chosen, slot, 1 + below(stream, rules.tenure))
        if change <= 0 and chosen.n_uncovered[0]:
            partial_cover.reweigh(chosen, partial_cover.any_uncovered(chosen, stream), 1.0)
    return improved


@helper
def _best_swap(
    chosen: PartialCover, overlaps: Overlaps, element: np.uint32, weakest: int
) -> tuple[int, int, float]:
    """The best swap for an element: the set to add, the slot to drop, and the net gain per cost.

    The set is −1 if all are tabu, and the slot is 0 if nothing needs to be dropped.
    """
    move, best, best_slot, top = chosen.work.moves[0], -1, 0, -np.inf
    for s in at(chosen.incidence.sets_of, element):
        if chosen.tabu[s] >= move:
            continue
        count, gain = partial_cover.overlap(chosen, s, overlaps)
        slot, loss = _partner(chosen, overlaps, count, weakest)
        if not over_cutoff(chosen, chosen.costs[s]):
            slot, loss = 0, 0.0
        change = gain * chosen.per_cost[s] - loss
        if change > top or (change == top and chosen.tabu[s] < chosen.tabu[best]):
            best, best_slot, top = int(np.int64(s)), slot, change
    return best, best_slot, top


@helper
def _partner(
    chosen: PartialCover, overlaps: Overlaps, count: int, weakest: int
) -> tuple[int, float]:
    """The slot of least loss per cost, given the overlaps with the new set; the oldest on a tie."""
    best, move = weakest, chosen.work.moves[0]
    least = chosen.loss[best] * chosen.slot_per_cost[best] if best else np.inf
    for slot in overlaps.slots[:count]:
        loss = (chosen.loss[slot] - overlaps.weights[slot]) * chosen.slot_per_cost[slot]
        overlaps.weights[slot] = 0.0
        before = move if loss < least or best == weakest else chosen.held[best]
        if loss <= least and chosen.held[slot] < before:
            best, least = int(np.int64(slot)), loss
    return best, least

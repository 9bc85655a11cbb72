"""Row weighting: a local search for covers, after the RWLS of Gao, Yao, Weise and Li.

The search keeps its cost just below that of its best cover. A move covers one element, and drops
the sets that lose the least weight per cost until the cost is low enough again. It then raises the
weight of that element. A packing is searched as a cover, by the sets that it leaves out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import at, where
from orbench.algorithms.relaxation import Relaxation
from orbench.algorithms.runtime.compiled import helper, kernel
from orbench.algorithms.runtime.randomness import Stream, below, log_uniform, new_stream
from orbench.algorithms.search.local import partial_cover
from orbench.algorithms.search.local.common import (
    HOLD,
    SHORT_TENURE,
    UNICOST_CORE,
    StartState,
    next_move,
)
from orbench.algorithms.search.local.partial_cover import (
    VACANT,
    PartialCover,
    least_loss,
    over_cutoff,
)
from orbench.algorithms.search.parameters import LARGE_SOLUTION, Range
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Floats, Indices


@dataclass(frozen=True)
class WeightingParameters:
    """The tuned numbers of row weighting."""

    # The core has this many sets for each element. Good covers use sets of low reduced cost.
    width: Range = (5, 20)
    # An element's weight at the start. Each move adds 1 to one weight.
    start_weight: int = 80
    # With near-unicost costs, the total weight of a set's elements at the start. It is so high
    # because on such instances the weights should change only slowly.
    unicost_set_weight: Range = (1e4, 2e5)
    # With demands, the core has this many sets for each element, besides those that they add,
    demand_width: Range = (1, 6)
    # an element has this mean weight at the start,
    demand_weight: Range = (20, 200)
    # and this many chosen sets are read to find one to drop.
    demand_window: int = 2000


TUNED = WeightingParameters()


class WeightingRules(NamedTuple):
    """The settings that one run has drawn."""

    drop_first: bool  # whether to drop sets before adding one, and not after
    tenure: int
    hold: float
    least_hold: int
    room: float  # sets are dropped to free this much cost even before a set to add is chosen
    window: int = LARGE_SOLUTION  # the most chosen sets that are read to find one to drop


class Weighting:
    """Row weighting. The weights are whole numbers, so their sums have no rounding errors.

    With near-unicost costs, a move is a swap that drops a set before it chooses one to add. Each
    step down in cost then takes long, so the search starts directly below the cutoff.
    """

    def __init__(self, start: StartState) -> None:
        region, rng = start.region, start.rng
        self.core, self.stream = _core(region, rng), new_stream(rng)
        incidence, tenure = self.core.incidence, int(rng.uniform(*SHORT_TENURE))
        if region.is_near_unicost:
            cheapest = float(self.core.costs.min())
            self.rules = WeightingRules(True, tenure, rng.uniform(*HOLD), 1, cheapest)
            total = log_uniform(rng, *TUNED.unicost_set_weight) * incidence.n_sets
            weights = np.full(incidence.n_elements, total // incidence.nonzeros + 1)
        else:
            first = int(rng.integers(2))
            self.rules = WeightingRules(bool(first), tenure, rng.uniform(*HOLD) // 1, first, 0.0)
            weights = _weights(region, TUNED.start_weight, rng.integers(2) * rng.random())
        self.chosen = PartialCover.empty(self.core, weights)
        self.work = self.chosen.work
        if region.is_near_unicost:
            self.chosen.cutoff[0] = start.cutoff - self.core.offset

    def advance(self) -> bool:
        return _advance(self.chosen, self.rules, self.stream)

    def collect(self) -> Indices:
        return self.core.lift(self.chosen.best.solution())


class DemandWeighting:
    """Row weighting for demands. It starts from the sets that the relaxation favours."""

    def __init__(self, start: StartState) -> None:
        region, rng = start.region, start.rng
        self.core = core = region.core(int(log_uniform(rng, *TUNED.demand_width)))
        self._is_packing, self.stream = core.problem.at_most, new_stream(rng)
        weights = _weights(region, log_uniform(rng, *TUNED.demand_weight), rng.random())
        self.chosen = PartialCover.empty(core.complement() if self._is_packing else core, weights)
        favoured = region.within(core).primal > 0.5
        partial_cover.add_all(self.chosen, where(favoured ^ self._is_packing))
        self.work, tenure = self.chosen.work, int(rng.uniform(*SHORT_TENURE))
        self.rules = WeightingRules(False, tenure, rng.uniform(*HOLD), 1, 0.0, TUNED.demand_window)

    def advance(self) -> bool:
        return _advance(self.chosen, self.rules, self.stream)

    def collect(self) -> Indices:
        return self.core.lift(where(self.chosen.best.kept ^ self._is_packing))


def _weights(region: Relaxation, mean: float, share: float) -> Floats:
    """Whole weights with about this mean, of which this share follows the duals."""
    return np.ceil(mean * (1 - share + share * region.relative_duals()))


def _core(region: Relaxation, rng: np.random.Generator) -> Subproblem:
    """A core of random width. If all sets are cheap, it is widened to a random number of sets."""
    width = int(log_uniform(rng, *TUNED.width))
    if region.cheap.all():
        incidence, size = region.part.incidence, log_uniform(rng, *UNICOST_CORE)
        width, widest = int(TUNED.width[1]), incidence.sets_of.lengths().max()
        size = max(size, 2 * incidence.n_elements)
        while width < widest and np.count_nonzero(region.core_sets(2 * width)) < size:
            width *= 2
    return region.core(width)


@kernel
def _advance(chosen: PartialCover, rules: WeightingRules, stream: Stream) -> bool:
    improved = False
    while next_move(chosen.work):
        element = partial_cover.any_uncovered(chosen, stream)
        # Both loops drop a chosen set at each pass, and only `s` is added, so they end.
        while rules.room and over_cutoff(chosen, rules.room):
            _drop_one(chosen, rules, stream)
        s, pending = _best_to_add(chosen, element, stream), chosen.n_uncovered[0] > 0
        while True:
            if pending and not (rules.drop_first and over_cutoff(chosen, chosen.costs[s])):
                hold = below(stream, rules.hold) + rules.least_hold
                partial_cover.add(chosen, s, chosen.work.moves[0] + hold)
                pending = False
            if not pending and not over_cutoff(chosen, 0.0):
                improved |= partial_cover.record(chosen)
                if chosen.n_uncovered[0] or not partial_cover.n_chosen(chosen):
                    break
            _drop_one(chosen, rules, stream)
        partial_cover.reweigh(chosen, element, 1.0)
    return improved


@helper
def _best_to_add(chosen: PartialCover, element: np.uint32, stream: Stream) -> np.uint32:
    """The element's set of highest gain per cost that is not tabu; on a tie, the longest out."""
    candidates, move = at(chosen.incidence.sets_of, element), chosen.work.moves[0]
    best, top = candidates[below(stream, len(candidates))], 0.0
    for s in candidates:
        offer = chosen.gains[s] * chosen.per_cost[s]
        if offer >= top and chosen.tabu[s] < (move if offer > top else chosen.tabu[best]):
            best, top = s, offer
    if chosen.best.chosen[best]:  # with demands, the random set may be chosen already
        for s in candidates:
            best = s if chosen.tabu[s] < chosen.tabu[best] else best
    return best


@helper
def _drop_one(chosen: PartialCover, rules: WeightingRules, stream: Stream) -> None:
    """Drop the set of least loss per cost.

    A held set is dropped only if all elements are covered, or if the window has no other set.
    """
    move = chosen.work.moves[0] if chosen.n_uncovered[0] else VACANT
    slot = least_loss(chosen, move, rules.window, stream, 0)
    if slot == 0:
        slot = least_loss(chosen, VACANT, chosen.n_slots[0], stream, 0)
    partial_cover.drop(chosen, slot, 1 + below(stream, rules.tenure))

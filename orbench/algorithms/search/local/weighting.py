"""Row-weighting local search for covers, after Gao, Yao, Weise and Li's RWLS.

The walk stays just below the cost of its best cover. A move covers one element, drops the sets
that lose the least weight per cost until the cost fits again, and makes that element heavier.
"""

from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import at
from orbench.algorithms.runtime.compiled import Indices, helper, kernel
from orbench.algorithms.runtime.randomness import Stream, below, log_uniform, new_stream
from orbench.algorithms.search.local import partial_cover
from orbench.algorithms.search.local.common import StartState, next_move
from orbench.algorithms.search.local.partial_cover import VACANT, PartialCover, over_cutoff
from orbench.algorithms.search.parameters import SETTINGS
from orbench.algorithms.search.relaxation import Relaxation
from orbench.algorithms.subproblem import Subproblem

WINDOW = SETTINGS.drop_window


class Style(NamedTuple):
    drop_first: bool  # make room before adding, not after
    tenure: int  # a dropped set stays out for up to so many moves
    hold: float  # an added set stays in for up to so many moves, its own included
    room: float = 0.0  # make this much room even before choosing what to add


class Weighting:
    """A walk with whole weights, so that sums of them never drift.

    With even costs a move is a swap that drops before it chooses, and the weights start so high
    that they change only slowly. Each step down in cost is then long, so the walk starts below the
    cutoff and does not work its way there.
    """

    def __init__(self, start: StartState) -> None:
        region, rng = start.region, start.rng
        self.core, self.stream = _core(region, rng), new_stream(rng)
        incidence = self.core.incidence
        if region.is_near_unicost:
            tenure, hold = rng.uniform(*SETTINGS.even_tenure), rng.uniform(*SETTINGS.even_hold)
            self.style = Style(True, int(tenure), hold, float(self.core.costs.min()))
            total = log_uniform(rng, *SETTINGS.even_set_weight) * incidence.n_sets
            weights = np.full(incidence.n_elements, total // incidence.nonzeros + 1)
        else:
            tenure = rng.uniform(*SETTINGS.weighting_tenure)
            hold = rng.uniform(*SETTINGS.weighting_hold) // 1
            self.style = Style(bool(rng.integers(2)), int(tenure), hold)
            share = max(0, rng.uniform(*SETTINGS.dual_share))
            weights = np.ceil(
                SETTINGS.weighting_start * (1 - share + share * region.relative_duals())
            )
        self.chosen = PartialCover.empty(self.core, weights)
        self.work = self.chosen.work
        if region.is_near_unicost:
            self.chosen.cutoff[0] = start.cutoff - self.core.taken_cost

    def advance(self) -> bool:
        return _advance(self.chosen, self.style, self.stream)

    def collect(self) -> Indices:
        return self.core.lift(self.chosen.best.solution())


def _core(region: Relaxation, rng: np.random.Generator) -> Subproblem:
    if not region.cheap.all():
        return region.core(int(log_uniform(rng, *SETTINGS.weighting_width)))
    incidence, least = region.part.incidence, SETTINGS.weighting_width[1]
    width = log_uniform(rng, *SETTINGS.even_width)
    most = max(log_uniform(rng, *SETTINGS.even_core), 2 * incidence.n_elements)
    while width > least and np.count_nonzero(region.core_sets(int(width))) > most:
        width *= SETTINGS.core_shrink
    return region.core(int(width))


@kernel
def _advance(chosen: PartialCover, style: Style, stream: Stream) -> bool:
    improved = False
    while next_move(chosen.work):
        element = partial_cover.any_uncovered(chosen, stream)
        # Both loops drop a chosen set at each pass, and only `s` is added, so they end.
        while style.room and over_cutoff(chosen, style.room):
            _drop_one(chosen, style, stream)
        s, pending = _best_to_add(chosen, element, stream), True
        while True:
            if pending and not (style.drop_first and over_cutoff(chosen, chosen.costs[s])):
                hold = below(stream, style.hold) + style.drop_first
                partial_cover.add(chosen, s, chosen.work.moves[0] + hold)
                pending = False
            if not pending and not over_cutoff(chosen, 0.0):
                if chosen.n_uncovered[0]:
                    break
                improved |= partial_cover.record(chosen)
            _drop_one(chosen, style, stream)
        partial_cover.reweigh(chosen, element, 1.0)
    return improved


@helper
def _best_to_add(chosen: PartialCover, element: np.uint32, stream: Stream) -> np.uint32:
    """The element's set of most gain per cost that is not tabu; the longest out on a tie."""
    candidates, move = at(chosen.incidence.sets_of, element), chosen.work.moves[0]
    best, top = candidates[below(stream, len(candidates))], 0.0
    for s in candidates:
        offer = chosen.gains[s] * chosen.per_cost[s]
        if offer >= top and chosen.tabu[s] < (move if offer > top else chosen.tabu[best]):
            best, top = s, offer
    return best


@helper
def _drop_one(chosen: PartialCover, style: Style, stream: Stream) -> None:
    """Drop the set of least loss; a held one only if the walk has a cover, or no other is left."""
    move, n_slots = chosen.work.moves[0] if chosen.n_uncovered[0] else VACANT, chosen.n_slots[0]
    end = below(stream, n_slots + WINDOW) if n_slots > WINDOW else n_slots
    slot = _least_loss(chosen, move, max(end - WINDOW, 0), min(end, n_slots))
    if slot == 0:
        slot = _least_loss(chosen, VACANT, 0, n_slots)
    partial_cover.drop(chosen, slot, 1 + below(stream, style.tenure))


@helper
def _least_loss(chosen: PartialCover, move: int, first: int, last: int) -> int:
    """In this range, the slot of least loss per cost that is not held; the oldest on a tie."""
    best, least = np.uint64(0), np.inf
    for slot in range(np.uint64(first), np.uint64(last)):
        loss = chosen.loss[slot] * chosen.slot_per_cost[slot]
        if loss <= least and chosen.held[slot] < (move if loss < least else chosen.held[best]):
            best, least = np.uint64(slot), loss
    chosen.work.effort[0] += last - first
    return int(np.int64(best))

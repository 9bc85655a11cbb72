"""Penalties: a local search on the cost plus a penalty for each uncovered element.

The penalties start at the duals. There, adding a set costs its reduced cost, and covering an
element twice costs its dual. At a local optimum one penalty rises. When all elements are covered,
all penalties decay a little. Because they stay near the duals, the search finds covers that are
close to partitions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import at
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.runtime.randomness import Stream, below, log_uniform, new_stream
from orbench.algorithms.search.local import partial_cover
from orbench.algorithms.search.local.common import SHORT_TENURE, StartState, next_move
from orbench.algorithms.search.local.partial_cover import Overlaps, PartialCover
from orbench.algorithms.search.parameters import Range
from orbench.model.arrays import Floats, Indices, Integers


@dataclass(frozen=True)
class PenaltyParameters:
    """The tuned numbers of the search with penalties."""

    # The core has this many sets for each element. It is wide because the last sets that complete
    # a near-partition often have high reduced costs.
    width: Range = (8, 60)
    # With near-unicost costs the reduced costs say little, and a narrow core lacks the good covers.
    unicost_width: Range = (30, 60)
    # The steps and the discount below are proportional to the relative gap, within these limits.
    gap_limits: Range = (0.005, 0.2)
    # A penalty rises by this many times the gap times its dual. Smaller steps never reach a cover.
    step: Range = (0.4, 2)
    # Until a run has its first cover, the steps grow, up to this factor at its planned end.
    acceleration: float = 30
    # That end comes sooner if the time is short. A very large instance allows this many moves in a
    # second, since nearly every read misses the processor's cache.
    moves_per_second: float = 200_000
    # Penalties decay towards the duals less this many times the gap, so that some sets leave.
    discount: Range = (1, 12)
    # At each decay, a penalty goes this share of the way back.
    decay: Range = (0.05, 0.25)
    # If no cover is found, the penalties also decay after this many moves for each element.
    interval: Range = (3, 10)


TUNED = PenaltyParameters()


class Schedule(NamedTuple):
    """How the penalties rise and decay in one run."""

    steps: Floats  # by how much each penalty rises
    acceleration: Floats  # the steps grow by this times the square of the moves; 0 after a cover
    bases: Floats  # the values towards which the penalties decay
    decay: float
    interval: int  # after this many moves, they also decay if the penalised cost is above `target`
    due: Integers  # the move at which that is next checked
    target: Floats
    tenure: int


class Penalties:
    """The search with penalties. It starts with no set chosen."""

    def __init__(self, start: StartState, width: Range = TUNED.width) -> None:
        region, rng = start.region, start.rng
        self.core = region.core(int(log_uniform(rng, *width)))
        self.chosen = PartialCover.empty(self.core, region.duals.copy(), with_gains=False)
        self.work, self.stream = self.chosen.work, new_stream(rng)
        self.overlaps, incidence = Overlaps.sized(self.core.incidence), self.core.incidence
        typical = region.duals.mean() or self.core.costs.sum() / incidence.nonzeros
        gap = np.clip(start.gap, *TUNED.gap_limits)
        discount = min(gap * log_uniform(rng, *TUNED.discount), TUNED.gap_limits[1])
        moves = min(start.moves, 1 + TUNED.moves_per_second * max(start.budget.time_left(), 0))
        self.schedule = Schedule(
            steps=gap * log_uniform(rng, *TUNED.step) * (region.duals + typical) / 2,
            acceleration=np.full(1, TUNED.acceleration / moves**2),
            bases=(1 - discount) * region.duals,
            decay=log_uniform(rng, *TUNED.decay),
            interval=int(log_uniform(rng, *TUNED.interval) * incidence.n_elements),
            due=counter(),
            target=np.full(1, start.cutoff - self.core.offset),
            tenure=int(rng.uniform(*SHORT_TENURE)),
        )

    def advance(self) -> bool:
        return _advance(self.chosen, self.overlaps, self.schedule, self.stream)

    def collect(self) -> Indices:
        """The best cover. Its cost is then forgotten, since crossover can also use worse covers."""
        self.chosen.cutoff[0] = np.inf
        return self.core.lift(self.chosen.best.solution())


@kernel
def _advance(chosen: PartialCover, overlaps: Overlaps, schedule: Schedule, stream: Stream) -> bool:
    improved = False
    while next_move(chosen.work):
        if partial_cover.record(chosen):
            improved, schedule.acceleration[0] = True, 0.0
            schedule.target[0] = min(schedule.target[0], chosen.cost[0])
        if not chosen.n_uncovered[0] or _is_overdue(chosen, schedule):
            _decay(chosen, schedule, stream)
            continue
        s, saving = _best_to_add(chosen, overlaps, partial_cover.any_uncovered(chosen, stream))
        if saving > 0:
            _insert(chosen, overlaps, s, schedule.tenure, stream)
        else:
            element = partial_cover.any_uncovered(chosen, stream)
            factor = 1 + schedule.acceleration[0] * chosen.work.moves[0] ** 2
            partial_cover.reweigh(chosen, element, factor * schedule.steps[element])
    return improved


@helper
def _is_overdue(chosen: PartialCover, schedule: Schedule) -> bool:
    """Whether the penalties should decay although no cover has been found."""
    if chosen.work.moves[0] < schedule.due[0]:
        return False
    penalised = chosen.cost[0]
    for element in chosen.uncovered[: chosen.n_uncovered[0]]:
        penalised += chosen.weights[element]
    schedule.due[0] = chosen.work.moves[0] + chosen.n_uncovered[0]  # so that this sum is cheap
    return penalised > schedule.target[0]


@helper
def _decay(chosen: PartialCover, schedule: Schedule, stream: Stream) -> None:
    """Lower all penalties, and drop the sets that are then not worth their cost."""
    for element in range(len(chosen.weights)):
        excess = chosen.weights[element] - schedule.bases[element]
        partial_cover.reweigh(chosen, np.uint32(element), -schedule.decay * excess)
    for slot in range(1, chosen.n_slots[0]):
        if _saving(chosen, slot) > 0:
            partial_cover.drop(chosen, slot, 1 + below(stream, schedule.tenure))
    schedule.due[0] = chosen.work.moves[0] + schedule.interval
    chosen.work.effort[0] += partial_cover.ENTRIES_PER_ELEMENT * len(chosen.weights)


@helper
def _best_to_add(
    chosen: PartialCover, overlaps: Overlaps, element: np.uint32
) -> tuple[np.uint32, float]:
    """The element's set that saves most, counting the sets that could then be dropped."""
    best, top = np.uint32(0), 0.0
    for s in at(chosen.incidence.sets_of, element):
        if chosen.tabu[s] < chosen.work.moves[0]:
            count, saving = partial_cover.overlap(chosen, s, overlaps)
            for slot in overlaps.slots[:count]:
                shared, overlaps.weights[slot] = overlaps.weights[slot], 0.0
                saving += max(_saving(chosen, slot) + shared, 0.0) * (shared > 0)
            if saving - chosen.costs[s] > top:
                best, top = s, saving - chosen.costs[s]
    return best, top


@helper
def _insert(
    chosen: PartialCover, overlaps: Overlaps, s: np.uint32, tenure: int, stream: Stream
) -> None:
    """Add a set. Then drop the sets that it overlaps, the best first, while that saves cost."""
    count, _ = partial_cover.overlap(chosen, s, overlaps)
    partial_cover.add(chosen, s, 0)
    while True:  # each pass drops one of the listed sets, or returns
        best, top = 0, 0.0
        for slot in overlaps.slots[:count]:
            overlaps.weights[slot] = 0.0
            if _saving(chosen, slot) > top:
                best, top = int(np.int64(slot)), _saving(chosen, slot)
        if not best:
            return
        partial_cover.drop(chosen, best, 1 + below(stream, tenure))


@helper
def _saving(chosen: PartialCover, slot: int) -> float:
    """By how much dropping a slot's set lowers the penalised cost."""
    vacant = chosen.held[slot] == partial_cover.VACANT
    return 0.0 if vacant else chosen.costs[chosen.sets[slot]] - chosen.loss[slot]

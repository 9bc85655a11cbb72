"""Local search on the cost plus a penalty for each uncovered element.

The penalties start at the duals, where a set is worth its reduced cost and covering an element
twice costs its dual. They rise one at a time at local optima until there is a cover, and then decay
a little. Staying so near the duals finds covers that are close to a partition.
"""

from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import at
from orbench.algorithms.runtime.compiled import Floats, Indices, Integers, counter, helper, kernel
from orbench.algorithms.runtime.randomness import Stream, below, log_uniform, new_stream
from orbench.algorithms.search.local import partial_cover
from orbench.algorithms.search.local.common import StartState, next_move
from orbench.algorithms.search.local.partial_cover import Overlaps, PartialCover
from orbench.algorithms.search.parameters import SETTINGS

TENURE = SETTINGS.penalty_tenure


class Schedule(NamedTuple):
    steps: Floats  # by which each penalty rises
    haste: Floats  # until the first cover, steps grow by this times the moves squared
    bases: Floats  # towards which they decay
    decay: float
    interval: int  # moves, after which they also decay if the penalised cost is above `target`
    due: Integers
    target: Floats


class Penalties:
    def __init__(self, start: StartState) -> None:
        region, rng = start.region, start.rng
        self.core = region.core(int(log_uniform(rng, *SETTINGS.penalty_width)))
        self.chosen = PartialCover.empty(self.core, region.duals.copy(), with_gains=False)
        self.work, self.stream = self.chosen.work, new_stream(rng)
        self.overlaps, incidence = Overlaps.sized(self.core.incidence), self.core.incidence
        typical = region.duals.mean() or self.core.costs.sum() / incidence.nonzeros
        gap = np.clip(start.gap, *SETTINGS.penalty_gaps)
        step = gap * log_uniform(rng, *SETTINGS.penalty_step)
        discount = min(gap * log_uniform(rng, *SETTINGS.penalty_discount), SETTINGS.most_discount)
        self.schedule = Schedule(
            steps=step * (region.duals + typical) / 2,
            haste=np.full(1, SETTINGS.penalty_haste / start.moves**2),
            bases=(1 - discount) * region.duals,
            decay=log_uniform(rng, *SETTINGS.penalty_decay),
            interval=int(log_uniform(rng, *SETTINGS.penalty_interval) * incidence.n_elements),
            due=counter(),
            target=np.full(1, start.cutoff - self.core.taken_cost),
        )

    def advance(self) -> bool:
        return _advance(self.chosen, self.overlaps, self.schedule, self.stream)

    def collect(self) -> Indices:
        """The best cover. Its cost is forgotten: a dearer one may be better in places."""
        self.chosen.cutoff[0] = np.inf
        return self.core.lift(self.chosen.best.solution())


@kernel
def _advance(chosen: PartialCover, overlaps: Overlaps, schedule: Schedule, stream: Stream) -> bool:
    improved = False
    while next_move(chosen.work):
        if partial_cover.record(chosen):
            improved, schedule.haste[0] = True, 0.0
            schedule.target[0] = min(schedule.target[0], chosen.cost[0])
        if not chosen.n_uncovered[0] or _is_overdue(chosen, schedule):
            _decay(chosen, schedule, stream)
            continue
        s, saving = _best_to_add(chosen, overlaps, partial_cover.any_uncovered(chosen, stream))
        if saving > 0:
            _insert(chosen, overlaps, s, stream)
        else:
            element = partial_cover.any_uncovered(chosen, stream)
            hurry = 1 + schedule.haste[0] * chosen.work.moves[0] ** 2
            partial_cover.reweigh(chosen, element, hurry * schedule.steps[element])
    return improved


@helper
def _is_overdue(chosen: PartialCover, schedule: Schedule) -> bool:
    if chosen.work.moves[0] < schedule.due[0]:
        return False
    penalised = chosen.cost[0]
    for element in chosen.uncovered[: chosen.n_uncovered[0]]:
        penalised += chosen.weights[element]
    schedule.due[0] = chosen.work.moves[0] + chosen.n_uncovered[0]  # which pays for this sum
    return penalised > schedule.target[0]


@helper
def _decay(chosen: PartialCover, schedule: Schedule, stream: Stream) -> None:
    """Lower all penalties, and drop the sets that are then not worth their cost."""
    for element in range(len(chosen.weights)):
        excess = chosen.weights[element] - schedule.bases[element]
        partial_cover.reweigh(chosen, np.uint32(element), -schedule.decay * excess)
    for slot in range(1, chosen.n_slots[0]):
        if _saving(chosen, slot) > 0:
            partial_cover.drop(chosen, slot, 1 + below(stream, TENURE))
    schedule.due[0] = chosen.work.moves[0] + schedule.interval
    chosen.work.effort[0] += partial_cover.ENTRIES_PER_ELEMENT * len(chosen.weights)


@helper
def _best_to_add(
    chosen: PartialCover, overlaps: Overlaps, element: np.uint32
) -> tuple[np.uint32, float]:
    """The element's set that saves most, with the sets that it makes worth dropping."""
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
def _insert(chosen: PartialCover, overlaps: Overlaps, s: np.uint32, stream: Stream) -> None:
    """Add a set, and drop those that it overlaps while that saves anything, the best first."""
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
        partial_cover.drop(chosen, best, 1 + below(stream, TENURE))


@helper
def _saving(chosen: PartialCover, slot: int) -> float:
    """By how much dropping a slot's set lowers the penalised cost."""
    vacant = chosen.held[slot] == partial_cover.VACANT
    return 0.0 if vacant else chosen.costs[chosen.sets[slot]] - chosen.loss[slot]

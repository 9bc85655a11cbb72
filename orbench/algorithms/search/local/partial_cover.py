"""A partial cover of weighted elements, which keeps the gain and loss of each set up to date."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import Incidence, at
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.runtime.randomness import Stream, below
from orbench.algorithms.search.local.common import BestSolution, WorkCounter, flip, keep
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Counts, Floats, Index, Indices, Integers

VACANT = 2**62  # the `held` of a slot without a set, and the `tabu` of a chosen set
ENTRIES_PER_ELEMENT = 8  # the effort, for each of its elements, of adding or dropping a set
BETTER = 1 - 1e-11  # a cost must be below the record times this factor, since sums are rounded


class PartialCover(NamedTuple):
    """The state that the local searches for covers share.

    Each chosen set occupies a slot. The slots lie side by side, so they can be scanned quickly.
    Slot 0 is always vacant, and stands for "no set". An element is uncovered while it is in fewer
    chosen sets than it demands.
    """

    incidence: Incidence
    work: WorkCounter
    best: BestSolution
    cost: Floats  # of the chosen sets
    cutoff: Floats  # a cover that costs less is kept
    # For each set:
    costs: Floats
    per_cost: Floats
    gains: Floats  # the uncovered weight that it would cover; empty if they are not needed
    tabu: Integers  # the last move in which it may not be added
    slots: Indices  # only with demands: its slot, or else a spare entry of `loss`
    # For each element:
    weights: Floats
    times: Counts  # how many chosen sets cover it, not counting the first d − 1 of a demand of d
    owners: Indices  # only without demands: the XOR of their slots
    sole: Indices  # the slot if there is just one, or else 0
    places: Indices  # where it stands in `uncovered`
    uncovered: Indices
    n_uncovered: Integers
    # For each slot:
    sets: Indices
    slot_per_cost: Floats
    loss: Floats  # the weight of its elements that have no set to spare
    held: Integers  # the last move in which it may not be dropped
    n_slots: Integers
    free: Indices
    n_free: Integers

    @staticmethod
    def empty(core: Subproblem, weights: Floats, with_gains: bool = True) -> PartialCover:
        incidence = core.incidence
        n_sets, n_elements = incidence.n_sets, incidence.n_elements
        times = np.subtract(1, core.demands, dtype=np.int32)
        uncovered = np.argsort(times > 0, kind="stable").astype(Index)
        slots = np.arange(0 if core.has_unit_demands else n_sets, dtype=Index) + n_sets + 1
        return PartialCover(
            incidence,
            WorkCounter.new(),
            BestSolution.empty(n_sets),
            cost=np.zeros(1),
            cutoff=np.full(1, np.inf),
            costs=core.costs,
            per_cost=1 / core.costs,
            gains=incidence.elements_of.sums(weights * (times <= 0)) if with_gains else np.empty(0),
            tabu=np.zeros(n_sets, np.int64),
            slots=slots,
            weights=weights,
            times=times,
            owners=np.zeros(n_elements, Index),
            sole=np.zeros(n_elements, Index),
            places=np.argsort(uncovered).astype(Index),
            uncovered=uncovered,
            n_uncovered=counter(int((times <= 0).sum())),
            sets=np.zeros(n_sets + 1, Index),
            slot_per_cost=np.zeros(n_sets + 1),
            loss=np.zeros(n_sets + 1 + len(slots)),
            held=np.full(n_sets + 1, VACANT),
            n_slots=counter(1),
            free=np.zeros(n_sets + 1, Index),
            n_free=counter(),
        )


class Overlaps(NamedTuple):
    """For a set that might be added: the slots whose loss would fall, and by how much."""

    slots: Indices
    weights: Floats  # by slot; whoever reads an entry sets it back to zero

    @staticmethod
    def sized(incidence: Incidence) -> Overlaps:
        return Overlaps(np.empty(incidence.n_elements + 1, Index), np.zeros(incidence.n_sets + 1))


@kernel
def add_all(chosen: PartialCover, sets: Indices) -> None:
    for s in sets:
        add(chosen, s, 0)


@helper
def add(chosen: PartialCover, s: np.uint32, held: int) -> np.uint32:
    """Choose a set, and return its slot."""
    if chosen.n_free[0]:
        chosen.n_free[0] -= 1
        slot = chosen.free[chosen.n_free[0]]
    else:
        slot = np.uint32(chosen.n_slots[0])
        chosen.n_slots[0] += 1
    chosen.sets[slot], chosen.slot_per_cost[slot], chosen.held[slot] = s, chosen.per_cost[s], held
    chosen.cost[0] += chosen.costs[s]
    chosen.loss[slot], chosen.tabu[s] = 0.0, VACANT
    _flip(chosen, s)
    for element in at(chosen.incidence.elements_of, s):
        if chosen.times[element] == 0:
            _spread(chosen, element, -chosen.weights[element])
            chosen.n_uncovered[0] -= 1
            last, place = chosen.uncovered[chosen.n_uncovered[0]], chosen.places[element]
            chosen.uncovered[place], chosen.places[last] = last, place
        _recount(chosen, element, slot, 1)
    if len(chosen.slots):
        chosen.slots[s] = slot
    return slot


@helper
def drop(chosen: PartialCover, slot: int, tenure: int) -> None:
    """Drop the set in a slot. The set is then tabu for `tenure` moves."""
    s = chosen.sets[slot]
    chosen.held[slot], chosen.free[chosen.n_free[0]] = VACANT, slot
    chosen.n_free[0] += 1
    chosen.cost[0] -= chosen.costs[s]
    chosen.tabu[s] = chosen.work.moves[0] + tenure
    if len(chosen.slots):
        chosen.slots[s] = len(chosen.sets) + s
    _flip(chosen, s)
    for element in at(chosen.incidence.elements_of, s):
        _recount(chosen, element, np.uint32(slot), -1)
        if chosen.times[element] == 0:
            _spread(chosen, element, chosen.weights[element])
            place = chosen.n_uncovered[0]
            chosen.uncovered[place], chosen.places[element] = element, place
            chosen.n_uncovered[0] += 1


@helper
def reweigh(chosen: PartialCover, element: np.uint32, change: float) -> None:
    """Change an element's weight."""
    chosen.weights[element] += change
    chosen.loss[chosen.sole[element]] += change
    if len(chosen.slots) and chosen.times[element] <= 1:
        _spread_loss(chosen, element, change)
    if chosen.times[element] <= 0:
        _spread(chosen, element, change)


@helper
def record(chosen: PartialCover) -> bool:
    """Save the chosen sets if they are a cover below the cutoff. Returns whether they are."""
    if chosen.n_uncovered[0] or chosen.cost[0] >= chosen.cutoff[0]:
        return False
    keep(chosen.best)
    chosen.cutoff[0] = BETTER * chosen.cost[0]
    return True


@helper
def over_cutoff(chosen: PartialCover, extra: float) -> bool:
    """Whether a set must be dropped to bring the cost plus `extra` below the cutoff."""
    return n_chosen(chosen) > 0 and chosen.cost[0] + extra >= chosen.cutoff[0]


@helper
def n_chosen(chosen: PartialCover) -> int:
    return int(chosen.n_slots[0] - chosen.n_free[0] - 1)


@helper
def any_uncovered(chosen: PartialCover, stream: Stream) -> np.uint32:
    return chosen.uncovered[below(stream, chosen.n_uncovered[0])]


@helper
def least_loss(chosen: PartialCover, move: int, window: int, stream: Stream, known: int) -> int:
    """The slot of least loss per cost that is not held in this move, or 0; the oldest on a tie.

    In a large solution, only a random window of the slots is read, besides the `known` one.
    """
    n_slots, best, least = chosen.n_slots[0], np.uint64(0), np.inf
    if chosen.held[known] < move:
        best, least = np.uint64(known), chosen.loss[known] * chosen.slot_per_cost[known]
    end = below(stream, n_slots + window) if n_slots > window else n_slots
    first, last = max(end - window, 0), min(end, n_slots)
    for slot in range(np.uint64(first), np.uint64(last)):
        loss = chosen.loss[slot] * chosen.slot_per_cost[slot]
        if loss <= least and chosen.held[slot] < (move if loss < least else chosen.held[best]):
            best, least = np.uint64(slot), loss
    chosen.work.effort[0] += last - first
    return int(np.int64(best))


@helper
def overlap(chosen: PartialCover, s: np.uint32, overlaps: Overlaps) -> tuple[int, float]:
    """List the slots that a set overlaps, with repeats. Returns their number and the gain."""
    count, gain, elements = 0, 0.0, at(chosen.incidence.elements_of, s)
    for element in elements:
        if chosen.times[element] == 1:
            overlaps.slots[count] = chosen.sole[element]
            overlaps.weights[chosen.sole[element]] += chosen.weights[element]
            count += 1
        elif chosen.times[element] == 0:
            gain += chosen.weights[element]
    chosen.work.effort[0] += ENTRIES_PER_ELEMENT * len(elements)
    return count, gain


@helper
def _flip(chosen: PartialCover, s: np.uint32) -> None:
    start = chosen.incidence.elements_of.start
    chosen.work.effort[0] += ENTRIES_PER_ELEMENT * (start[s + 1] - start[s])
    flip(chosen.best, s)


@helper
def _recount(chosen: PartialCover, element: np.uint32, slot: np.uint32, step: int) -> None:
    """Update an element after a slot has started or ceased to cover it.

    Without demands, at most one of its sole owners before and after is a real slot. The other is
    slot 0, whose loss is never used.
    """
    times = chosen.times[element] = chosen.times[element] + step
    if len(chosen.slots):
        chosen.loss[slot] += chosen.weights[element] * (times <= 1)
        if max(times, times - step) == 2:
            _spread_loss(chosen, element, -step * chosen.weights[element])
        return
    chosen.owners[element] ^= slot
    before, after = chosen.sole[element], chosen.owners[element] * (times == 1)
    chosen.sole[element] = after
    chosen.loss[before + after] += chosen.weights[element] * (2 * (times == 1) - 1)


@helper
def _spread(chosen: PartialCover, element: np.uint32, change: float) -> None:
    if len(chosen.gains):
        sets = at(chosen.incidence.sets_of, element)
        for s in sets:
            chosen.gains[s] += change
        chosen.work.effort[0] += len(sets)


@helper
def _spread_loss(chosen: PartialCover, element: np.uint32, change: float) -> None:
    sets = at(chosen.incidence.sets_of, element)
    for s in sets:
        chosen.loss[chosen.slots[s]] += change
    chosen.work.effort[0] += len(sets)

"""Simulated annealing for packings of any size: add a set, and drop the sets that it meets.

It heats the incumbent and then cools it at a steady rate. The sets are tried in their order, so
memory is read in order. Nearly all sets are rejected by a single comparison.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbench.algorithms.conflicts import reach
from orbench.algorithms.incidence import Incidence, Lists, at, where
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.runtime.randomness import Stream, below, new_stream
from orbench.algorithms.search.local.common import (
    BestSolution,
    StartState,
    WorkCounter,
    flip,
    keep,
    next_move,
)
from orbench.algorithms.search.parameters import Range
from orbench.model.arrays import Floats, Index, Indices, Integers, Mask

SETS_PER_MOVE = 256
NOISE = 2**12  # the number of exponential draws; they are made once and read from a random place
MOST_RIVALS = 2**26  # the most entries that are kept, which take a quarter of a gigabyte
LIST_EFFORT = 40  # the effort of finding a list


@dataclass(frozen=True)
class AnnealingParameters:
    """The tuned numbers of annealing. Temperatures are relative to the incumbent's mean weight."""

    # A run starts at a temperature in this range. At the lower limit a small part of the incumbent
    # changes, and at the upper limit most of it.
    temperature: Range = (0.08, 0.2)


TUNED = AnnealingParameters()


class Rivals(NamedTuple):
    """For each set, the sets that it meets. A list is made on first use, and kept if it fits."""

    lists: Lists
    numbers: Integers  # the number of each set's list, or −1 if it has none
    n_lists: Integers
    listed: Mask  # false between uses

    @staticmethod
    def sized(incidence: Incidence) -> "Rivals":
        n_sets = incidence.n_sets
        room = min(int(reach(incidence).sum()), MOST_RIVALS) + n_sets + 1
        lists = Lists(np.zeros(n_sets + 2, np.int64), np.empty(room, Index))
        return Rivals(lists, np.full(n_sets, -1), counter(), np.zeros(n_sets, bool))


class Packing(NamedTuple):
    """The current packing, with the gain of adding each set."""

    incidence: Incidence
    work: WorkCounter
    best: BestSolution
    weights: Floats
    gains: Floats  # a set's weight minus the weights of the chosen sets it meets, itself included
    rivals: Rivals
    evicted: Indices  # room to list the chosen sets that a new one meets
    weight: Floats
    record: Floats


class Cooling(NamedTuple):
    """The cooling schedule, and the random numbers for accepting worse packings."""

    start: float
    rate: float  # how much the temperature falls at each move
    noise: Floats
    cursor: Integers  # the next set to try


class Annealing:
    """Simulated annealing. It starts from the incumbent."""

    def __init__(self, start: StartState) -> None:
        self.part, rng = start.region.part, start.rng
        incidence, weights = self.part.incidence, self.part.costs
        self.work, self.stream = WorkCounter.new(), new_stream(rng)
        self.packing = Packing(
            incidence,
            self.work,
            BestSolution.empty(incidence.n_sets),
            weights,
            gains=weights.copy(),
            rivals=Rivals.sized(incidence),
            evicted=np.empty(incidence.n_sets + 1, Index),
            weight=np.zeros(1),
            record=np.zeros(1),
        )
        chosen = where(self.part.project(start.incumbent))
        _insert_all(self.packing, chosen)
        heat = rng.uniform(*TUNED.temperature)
        # With equal weights a worse packing loses a whole set, so it freezes before zero.
        end = TUNED.temperature[0] if start.region.is_near_unicost else 0
        unit = (weights[chosen] if chosen.size else weights).mean()
        rate, noise = unit * (heat - end) / start.moves, rng.exponential(size=NOISE)
        self.cooling = Cooling(heat * unit, rate, noise, counter())

    def advance(self) -> bool:
        return _advance(self.packing, self.cooling, self.stream)

    def collect(self) -> Indices:
        """The best packing. Its weight is then forgotten, since crossover can use worse ones."""
        self.packing.record[0] = 0.0
        return self.part.lift(self.packing.best.solution())


@kernel
def _advance(packing: Packing, cooling: Cooling, stream: Stream) -> bool:
    improved, n_sets = False, len(packing.gains)
    while next_move(packing.work):
        temperature = max(cooling.start - cooling.rate * packing.work.moves[0], 0.0)
        first, noise = cooling.cursor[0], cooling.noise[below(stream, NOISE - SETS_PER_MOVE) :]
        for i in range(min(SETS_PER_MOVE, n_sets - first)):
            s = np.uint32(first + i)
            if packing.gains[s] >= -temperature * noise[i] and not packing.best.chosen[s]:
                _insert(packing, s)
                if packing.weight[0] > packing.record[0]:
                    improved, packing.record[0] = True, packing.weight[0]
                    keep(packing.best)
        cooling.cursor[0] = first + SETS_PER_MOVE if first + SETS_PER_MOVE < n_sets else 0
        packing.work.effort[0] += SETS_PER_MOVE
    return improved


@kernel
def _insert_all(packing: Packing, sets: Indices) -> None:
    for s in sets:
        _insert(packing, s)


@helper
def _insert(packing: Packing, s: np.uint32) -> None:
    count = 0
    for rival in at(packing.rivals.lists, _list_rivals(packing, s)):
        packing.gains[rival] -= packing.weights[s]
        packing.evicted[count] = rival
        count += packing.best.chosen[rival]
    flip(packing.best, s)
    packing.weight[0] += packing.weights[s]
    for other in packing.evicted[:count]:
        for rival in at(packing.rivals.lists, _list_rivals(packing, other)):
            packing.gains[rival] += packing.weights[other]
        flip(packing.best, other)
        packing.weight[0] -= packing.weights[other]


@helper
def _list_rivals(packing: Packing, s: np.uint32) -> int:
    """List the sets that a set meets, including itself, and return the number of that list."""
    rivals, (start, items) = packing.rivals, packing.rivals.lists
    number = rivals.numbers[s]
    if number < 0:
        number = rivals.n_lists[0]
        end = start[number]
        for element in at(packing.incidence.elements_of, s):
            sets = at(packing.incidence.sets_of, element)
            for rival in sets:
                items[end] = rival
                end += not rivals.listed[rival]
                rivals.listed[rival] = True
            packing.work.effort[0] += 2 * len(sets)
        start[number + 1] = end
        for rival in at(rivals.lists, number):
            rivals.listed[rival] = False
        if end + len(rivals.numbers) < len(items):
            rivals.numbers[s], rivals.n_lists[0] = number, number + 1
    packing.work.effort[0] += LIST_EFFORT + start[number + 1] - start[number]
    return number

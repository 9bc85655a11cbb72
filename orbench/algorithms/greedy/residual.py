"""What remains of an instance during one greedy run, with basic preprocessing after each pick."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbench.algorithms.greedy.tournament import Tournament, touch
from orbench.algorithms.incidence import Incidence, at
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Counts, Floats, Index, Indices, Integers, Mask
from orbench.model.problem import Problem


class Residual(NamedTuple):
    """The state of a greedy run: the sets picked so far, and the instance that remains."""

    covering: bool
    basic: bool  # whether an element left in one set is settled at once
    costs: Floats
    live: Mask  # sets that can still be picked
    open: Mask  # elements that still constrain the choice
    sizes: Counts  # open elements in each live set
    repeats: Counts  # how many more picks each element stays open for: its demand less 1
    degrees: Counts  # live sets at each open element, less its repeats
    leaders: Tournament  # for the standard valuations; in a packing it hears of each smaller size
    picks: Indices
    n_picks: Integers
    gone: Indices  # the sets that are no longer live, in the order of their removal
    n_gone: Integers

    @staticmethod
    def of(part: Subproblem, basic: bool) -> Residual:
        """The start of a run on a cover or a packing. Every demand must be at least 1."""
        if part.problem is Problem.PARTITION:
            raise ValueError("the greedy scheme has no rule for a partition")
        n_sets, n_elements = part.incidence.n_sets, part.incidence.n_elements
        residual = Residual(
            part.problem is Problem.COVER,
            basic,
            part.costs,
            np.empty(n_sets, bool),
            np.empty(n_elements, bool),
            np.empty(n_sets, np.int32),
            np.subtract(part.demands, 1, dtype=np.int32),
            np.empty(n_elements, np.int32),
            Tournament.sized(n_sets),
            np.empty(n_sets, Index),
            counter(),
            np.empty(n_sets, Index),
            counter(),
        )
        _begin(part.incidence, residual)
        return residual

    def finished(self) -> bool:
        return bool(self.n_gone[0] == len(self.live))

    def solution(self) -> Indices:
        return self.picks[: self.n_picks[0]]


@kernel
def _begin(incidence: Incidence, residual: Residual) -> None:
    """Count sizes and degrees. Then settle the sets that are forced or have no valuation."""
    for element in range(len(residual.open)):
        residual.open[element] = True
        residual.degrees[element] = len(at(incidence.sets_of, element)) - residual.repeats[element]
    for s in range(len(residual.live)):
        residual.live[s] = True
        residual.sizes[s] = len(at(incidence.elements_of, s))
    if residual.covering:
        _begin_cover(incidence, residual)
    else:
        _begin_packing(incidence, residual)


@helper
def _begin_cover(incidence: Incidence, residual: Residual) -> None:
    """Take the forced sets. No set is forced later, as no pick changes an open degree."""
    for s in range(len(residual.live)):
        if residual.costs[s] <= 0:
            take(incidence, residual, np.uint32(s))
        elif residual.sizes[s] == 0:
            _retire(residual, np.uint32(s))
    for element in range(len(residual.open)):
        if residual.basic and residual.open[element] and residual.degrees[element] == 1:
            for s in at(incidence.sets_of, element):
                if residual.live[s]:
                    take(incidence, residual, s)


@helper
def _begin_packing(incidence: Incidence, residual: Residual) -> None:
    for s in range(len(residual.live)):
        if residual.costs[s] <= 0:
            _retire(residual, np.uint32(s))
        elif residual.sizes[s] == 0:
            _record(residual, np.uint32(s))
    for s in residual.gone[: residual.n_gone[0]]:
        for element in at(incidence.elements_of, s):
            residual.degrees[element] -= 1
    for element in range(len(residual.open)):
        _settle(incidence, residual, np.uint32(element))


@kernel
def take(incidence: Incidence, residual: Residual, chosen: np.uint32) -> None:
    """Pick a set, and reduce the instance."""
    _record(residual, chosen)
    first_dropped = residual.n_gone[0]
    for element in at(incidence.elements_of, chosen):
        if residual.open[element] and residual.repeats[element]:
            residual.repeats[element] -= 1
        elif residual.open[element]:
            residual.open[element] = False
            for s in at(incidence.sets_of, element):
                residual.sizes[s] -= 1
                if residual.sizes[s] == 0 or not residual.covering:
                    _retire(residual, s)
    if residual.basic and not residual.covering:
        for s in residual.gone[first_dropped : residual.n_gone[0]]:
            for element in at(incidence.elements_of, s):
                residual.degrees[element] -= 1
                _settle(incidence, residual, element)


@helper
def _settle(incidence: Incidence, residual: Residual, element: np.uint32) -> None:
    """In a packing, delete an element that has room for all its live sets.

    If that leaves a set without elements, the set is taken.
    """
    if residual.degrees[element] <= 1 and residual.basic and residual.open[element]:
        residual.open[element] = False
        for s in at(incidence.sets_of, element):
            if residual.live[s]:
                residual.sizes[s] -= 1
                touch(residual.leaders, s)
                if residual.sizes[s] == 0:
                    _record(residual, s)


@helper
def _record(residual: Residual, s: np.uint32) -> None:
    residual.picks[residual.n_picks[0]] = s
    residual.n_picks[0] += 1
    _retire(residual, s)


@helper
def _retire(residual: Residual, s: np.uint32) -> None:
    if residual.live[s]:
        residual.live[s] = False
        residual.gone[residual.n_gone[0]] = s
        residual.n_gone[0] += 1

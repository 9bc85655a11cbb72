"""A local search for partitions, which searches the packings with a reward for each element used.

Each set weighs its elements' rewards less its cost. All partitions then earn the same rewards, and
any other packing earns less. Singletons, the sets of one element, fill what a packing leaves open.
So any packing gives a partition if each element has enough singletons to meet its demand.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.relaxation import Point, Relaxation
from orbench.algorithms.search.local.common import LocalSearch, StartState
from orbench.algorithms.search.local.surcharge import draw_surcharge
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.arrays import Indices, Integers
from orbench.model.problem import ROUNDING, Problem

# The sets for each element in the core. Narrower cores give worse partitions. Without a limit, each
# move would read most of an instance that has few elements.
WIDTH = 200


class Rewarded:
    """Runs a local search for packings, and keeps those that singletons can complete."""

    def __init__(
        self, start: StartState, for_packings: Callable[[StartState], LocalSearch]
    ) -> None:
        region, part = start.region, start.region.part
        singletons, elements = _singletons(part)
        self._part, self._singletons, self._elements = part, singletons, elements
        rewards = region.duals + draw_surcharge(start)
        # If singletons can meet an element's demand, its reward is what the dearest of them costs.
        is_last = _ranks(elements) == part.demands[elements] - 1
        rewards[elements[is_last]] = part.costs[singletons[is_last]]
        weights = part.incidence.elements_of.sums(rewards) - part.costs
        sets = where((region.core_sets(WIDTH) & (weights > 0)) | (weights == weights.max()))
        weights = np.maximum(weights, ROUNDING * part.costs)
        packing = replace(part, problem=Problem.PACKING, costs=weights).keep(sets)
        point = Point(region.primal[sets], np.maximum(rewards - region.duals, 0))
        relaxation = Relaxation.at(packing, point, region.balance)
        self._search = for_packings(replace(start, region=relaxation))
        self.work, self._solution = self._search.work, NO_SETS

    def advance(self) -> bool:
        if self._search.advance():
            part = self._part
            chosen = part.project(self._search.collect())
            missing = part.demands - part.incidence.sets_of.sums(chosen.astype(float))
            is_free = ~chosen[self._singletons]
            elements = self._elements[is_free]
            added = self._singletons[is_free][_ranks(elements) < missing[elements]]
            if len(added) == missing.sum():
                self._solution = part.lift(np.append(where(chosen), added))
                return True
        return False

    def collect(self) -> Indices:
        return self._solution


def _singletons(part: Subproblem) -> tuple[Indices, Indices]:
    """The singletons and their elements, in the order of those elements and then of the costs."""
    lists = part.incidence.elements_of
    sets = where(lists.lengths() == 1)
    elements = lists.items[lists.start[sets]]
    order = np.lexsort((part.costs[sets], elements))
    return sets[order], elements[order]


def _ranks(items: Indices) -> Integers:
    """For each item of a sorted list, the number of equal items before it."""
    return np.arange(len(items)) - np.searchsorted(items, items)

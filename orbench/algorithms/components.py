"""The connected components of an instance: the groups of sets that shared elements link."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import Incidence, Lists, at
from orbench.algorithms.runtime.compiled import kernel
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.arrays import Index, Indices, Integers, Mask


class Components(NamedTuple):
    """For each component, its sets and its elements. An element without a set is in none.

    The components are in the order of their first sets. Each list is in breadth-first order, so
    neighbours lie close together.
    """

    sets: Lists
    elements: Lists

    @staticmethod
    def of(incidence: Incidence) -> Components:
        sizes = incidence.n_sets, incidence.n_elements
        sets, elements = (
            Lists(np.zeros(incidence.n_sets + 1, np.int64), np.empty(size, Index)) for size in sizes
        )
        count = _find(incidence, sets, elements, *(np.zeros(size, bool) for size in sizes))
        return Components(
            Lists(sets.start[: count + 1], sets.items),
            Lists(elements.start[: count + 1], elements.items[: elements.start[count]]),
        )

    def labels(self) -> Integers:
        """The number of each set's component."""
        labels, lengths = np.empty(len(self.sets.items), np.int64), self.sets.lengths()
        labels[self.sets.items] = np.repeat(np.arange(len(lengths)), lengths)
        return labels

    def piece(self, part: Subproblem, i: int, take: Indices = NO_SETS) -> Subproblem:
        """Component i of a subproblem, in which the sets `take` of other components are chosen."""
        sets, elements = (lists.items[lists.start[i] : lists.start[i + 1]] for lists in self)
        mask = np.bincount(elements, minlength=part.incidence.n_elements) > 0
        return part.keep(np.sort(sets), mask, take)


@kernel
def _find(
    incidence: Incidence, sets: Lists, elements: Lists, has_set: Mask, has_element: Mask
) -> int:
    """Fill the lists, and return their number. The list of sets is also the search's queue."""
    count = head = n_sets = n_elements = 0
    for first in range(len(has_set)):
        if has_set[first]:
            continue
        has_set[first], sets.items[n_sets], n_sets = True, first, n_sets + 1
        while head < n_sets:  # no set enters the queue twice
            for element in at(incidence.elements_of, sets.items[head]):
                if not has_element[element]:
                    has_element[element], elements.items[n_elements] = True, element
                    n_elements += 1
                    for s in at(incidence.sets_of, element):
                        if not has_set[s]:
                            has_set[s], sets.items[n_sets], n_sets = True, s, n_sets + 1
            head += 1
        count += 1
        sets.start[count], elements.start[count] = n_sets, n_elements
    return count

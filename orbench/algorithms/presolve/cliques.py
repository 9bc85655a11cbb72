"""Cliques of a packing's conflict graph.

A packing holds at most one set of a clique. So an element whose demand is 1 may grow to include any
set that meets all of its sets. The solutions stay the same, but the linear relaxation gets tighter.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import Incidence, Lists, at
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.arrays import Index, Indices, Integers, Mask

WORK_PER_CALL = 2**22  # list entries read before the kernel returns, so that Ctrl-C works
ELEMENT_WORK = 15  # finding an element's list takes as long as reading this many entries


class Growth(NamedTuple):
    """The state of growing the elements into cliques, one after another."""

    order: Integers  # of the elements
    is_thesis: bool  # whether every element grows, and by the sets in their order
    most_work: int  # after this many list entries have been read, the elements stay as they are
    sizes: Integers  # of the cliques, by place in the order; 0 if the element is left out
    members: Indices  # the cliques of the current call, one after another
    marks: Integers  # for each set; it equals the clock if the set meets all members so far
    clock: Integers
    hits: Integers  # for each element, how many members of the current clique hold it
    implied: Mask  # the elements whose sets all lie in one clique
    work: Integers


def strengthened(part: Subproblem) -> Subproblem:
    """Grow each element into a maximal clique, always adding the first set that fits."""
    return _grown(part, np.arange(part.incidence.n_elements), True, np.iinfo(np.int64).max)


def clique_cover(part: Subproblem, most_work: int) -> Subproblem:
    """Grow elements into cliques, and leave out the elements that a clique implies.

    The elements take turns in a random order, so that little work already reaches every set.
    """
    order = np.random.default_rng(0).permutation(part.incidence.n_elements)
    return _grown(part, order, False, most_work)


def _grown(part: Subproblem, order: Integers, is_thesis: bool, most_work: int) -> Subproblem:
    incidence, n_sets = part.incidence, part.incidence.n_sets
    sizes, hits = np.zeros((2, len(order)), np.int64)
    members, marks = np.empty(incidence.nonzeros + n_sets, Index), np.zeros(n_sets, np.int64)
    growth = Growth(
        order, is_thesis, most_work, sizes, members, marks, counter(), hits, hits > 0, counter()
    )
    place, cliques = 0, [NO_SETS]
    while place < len(order):
        place, count = _grow(incidence, growth, place)
        cliques.append(members[:count].copy())
    kept = np.flatnonzero((sizes > 0) | is_thesis)
    kept = kept[np.argsort(order[kept])]
    grown = Lists(np.append(0, np.cumsum(sizes)), np.concatenate(cliques))
    elements_of = grown.select(kept.astype(Index), np.ones(n_sets, bool)).transposed(n_sets)
    return replace(
        part,
        incidence=Incidence(elements_of, elements_of.transposed(len(kept))),
        elements=part.elements[order[kept]],
        demands=part.demands[order[kept]],
    )


@kernel
def _grow(incidence: Incidence, growth: Growth, first: int) -> tuple[int, int]:
    """Grow elements from this place in the order on. Returns the next place, and all sizes' sum."""
    count, last_work = 0, growth.work[0] + WORK_PER_CALL
    for place in range(first, len(growth.order)):
        if count + len(growth.marks) > len(growth.members) or growth.work[0] > last_work:
            return place, count
        if growth.implied[growth.order[place]] and not growth.is_thesis:
            continue
        sets, clique = at(incidence.sets_of, growth.order[place]), growth.members[count:]
        size, candidate = 0, -1
        while size < len(sets) or candidate >= 0:  # each pass adds another set
            clique[size], candidate = sets[size] if size < len(sets) else candidate, -1
            size += 1
            if growth.work[0] < growth.most_work:
                candidate = _narrow(incidence, growth, clique[:size])
        for s in clique[: size * (growth.work[0] < growth.most_work)]:
            for element in at(incidence.elements_of, s):
                holders = at(incidence.sets_of, element)
                growth.implied[element] |= growth.hits[element] == len(holders)
                growth.hits[element] = 0
        growth.sizes[place], count = size, count + size
    return len(growth.order), count


@helper
def _narrow(incidence: Incidence, growth: Growth, clique: Indices) -> int:
    """Keep the candidates that meet the newest member. Returns the next one to add, or −1.

    Except in the thesis, the candidates count from the first member on, so that cliques differ.
    """
    marks, clock, newest = growth.marks, growth.clock[0], clique[-1]
    origin, nearest = 0 if growth.is_thesis else np.int64(clique[0]), 2 * len(marks)
    for element in at(incidence.elements_of, newest):
        growth.hits[element] += 1
        growth.work[0] += ELEMENT_WORK + len(at(incidence.sets_of, element))
        for s in at(incidence.sets_of, element):
            if (s != newest) & ((len(clique) == 1) | (marks[s] == clock)):
                marks[s], nearest = clock + 1, min(nearest, s + len(marks) * (s < origin))
    growth.clock[0] += 1
    return nearest % len(marks) if nearest < 2 * len(marks) else -1

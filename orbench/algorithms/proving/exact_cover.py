"""A depth-first search for partitions, after Knuth's Algorithm X, which prunes by reduced costs.

A node branches on the element with the fewest sets left. A partition costs at least the
Lagrangian bound plus the extras of its sets, where an extra is a reduced cost that is raised to 0
if it is negative. A node takes no linear program, so this pays where the relaxation is weak.
"""

import math
from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import Lists, at
from orbench.algorithms.proving.prover import Finding
from orbench.algorithms.relaxation import EPSILON, Relaxation
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Floats, Index, Integers, Stacked, Words
from orbench.model.problem import Problem

MOST_ELEMENTS = 512  # with more, the tree is too deep for so weak a bound
MOST_ENTRIES = 2**26  # of the stack of lists, of which only the part in use is ever touched


def suits_exact_cover(part: Subproblem) -> bool:
    n_elements, n_sets = len(part.elements), len(part.sets)
    is_small = n_elements <= MOST_ELEMENTS and n_elements * n_sets <= MOST_ENTRIES
    return is_small and part.problem is Problem.PARTITION and part.has_unit_demands


class Candidates(NamedTuple):
    """The sets, in the order of their extras."""

    elements_of: Lists
    bits: Stacked[Words]  # each set's elements
    costs: Floats
    extras: Floats
    rates: Floats  # the extra for each of its elements


class Trail(NamedTuple):
    """The nodes from the root to the current one. Each has a list of the sets that still fit."""

    depth: Integers
    effort: Integers
    lists: Lists
    # For each node:
    covered: Stacked[Words]
    cost: Floats
    extra: Floats
    element: Integers  # on which it branches
    n_children: Integers
    n_tried: Integers
    place: Integers  # in its list, just after the set of its current child
    # Working space, for each element:
    counts: Integers
    least_rates: Floats


class ExactCover:
    """A prover for the partitions that `suits_exact_cover` accepts."""

    def __init__(self, relaxation: Relaxation) -> None:
        part, extras = relaxation.part, np.maximum(relaxation.reduced_costs, 0)
        self._part, self._bound = part, relaxation.lower_bound
        self._order = order = np.argsort(extras, kind="stable").astype(Index)
        n_elements, degrees = len(part.elements), part.incidence.sets_of.lengths()
        lists = part.incidence.elements_of.select(order, np.ones(n_elements, bool))
        sizes, n_words = lists.lengths(), -(-n_elements // 64)
        members = np.zeros((len(order), 64 * n_words), bool)
        members[np.repeat(np.arange(len(order)), sizes), lists.items] = True
        bits = np.packbits(members, axis=1, bitorder="little").view(np.uint64)
        extras = extras[order]
        self._sets = Candidates(lists, bits, part.costs[order], extras, extras / sizes)
        levels = 2 + n_elements // int(sizes.min())
        self._path = path = Trail(
            counter(),
            counter(),
            Lists(np.zeros(levels + 1, np.int64), np.empty(levels * len(order), Index)),
            np.zeros((levels, n_words), np.uint64),
            cost=np.zeros(levels),
            extra=np.zeros(levels),
            element=np.zeros(levels, np.int64),
            n_children=np.zeros(levels, np.int64),
            n_tried=np.zeros(levels, np.int64),
            place=np.zeros(levels, np.int64),
            counts=np.zeros(n_elements, np.int64),
            least_rates=np.zeros(n_elements),
        )
        path.lists.items[: len(order)], path.lists.start[1] = np.arange(len(order)), len(order)
        path.element[0], path.n_children[0] = degrees.argmin(), degrees.min()

    def advance(self, cutoff: float, effort: int) -> Finding:
        path, before = self._path, int(self._path.effort[0])
        rounding = EPSILON * (2 * len(path.counts) + 4) * (abs(cutoff) + abs(self._bound))
        slack, most_cost = cutoff - self._bound + rounding, cutoff - self._part.offset
        is_found = _explore(self._sets, path, slack, most_cost, before + effort)
        spent, is_open = int(path.effort[0]) - before, slice(path.depth[0] + 1)
        if path.depth[0] < 0:
            return Finding(spent, math.inf, 1.0)
        shares = np.cumprod(1 / path.n_children[is_open])  # as if all children were alike
        done = float(shares @ (path.n_tried[is_open] - 1).clip(0))
        sets = self._order[path.lists.items[path.place[is_open] - 1]] if is_found else None
        return Finding(spent, -math.inf, done, None if sets is None else self._part.lift(sets))


@kernel
def _explore(
    sets: Candidates, path: Trail, slack: float, most_cost: float, last_effort: int
) -> bool:
    """Visit nodes until the current children of all nodes are a partition, and say if they are."""
    while path.depth[0] >= 0 and path.effort[0] < last_effort:  # each pass adds to the effort
        depth = path.depth[0]
        s = _next_child(sets, path, depth)
        if s < 0 or path.extra[depth] + sets.extras[s] > slack:
            path.depth[0] -= 1
            continue
        path.cost[depth + 1] = path.cost[depth] + sets.costs[s]
        path.extra[depth + 1] = path.extra[depth] + sets.extras[s]
        _list_fitting(sets, path, depth, s, slack - path.extra[depth + 1])
        element, extra = _scarcest(path, depth + 1)
        if element < 0 and path.cost[depth + 1] <= most_cost:
            return True
        if element >= 0 and path.counts[element] and path.extra[depth + 1] + extra <= slack:
            path.depth[0] = depth = depth + 1
            path.element[depth], path.n_children[depth] = element, path.counts[element]
            path.n_tried[depth], path.place[depth] = 0, path.lists.start[depth]
    return False


@helper
def _next_child(sets: Candidates, path: Trail, depth: int) -> int:
    """The next set in the node's list that holds its element, or −1."""
    element = path.element[depth]
    path.n_tried[depth] += 1
    path.effort[0] += 1
    for place in range(path.place[depth], path.lists.start[depth + 1]):
        s = np.int64(path.lists.items[place])
        if sets.bits[s, element >> 6] >> np.uint64(element & 63) & np.uint64(1):
            path.place[depth] = place + 1
            return int(s)
    return -1


@helper
def _list_fitting(sets: Candidates, path: Trail, depth: int, chosen: int, slack: float) -> None:
    """Make the child's list, and count each element's sets in it."""
    first = end = path.lists.start[depth + 1]
    n_words, n_read = sets.bits.shape[1], 0
    for word in range(n_words):
        path.covered[depth + 1, word] = path.covered[depth, word] | sets.bits[chosen, word]
    for s in at(path.lists, depth):
        if sets.extras[s] > slack:
            break
        overlap = np.uint64(0)
        for word in range(n_words):
            overlap |= sets.bits[s, word] & sets.bits[chosen, word]
        path.lists.items[end] = s  # always written, which avoids a branch
        end, n_read = end + (overlap == 0), n_read + n_words + 1
    path.lists.start[depth + 2] = end
    for element in range(len(path.counts)):
        path.counts[element], path.least_rates[element] = 0, np.inf
    for s in path.lists.items[first:end]:
        for element in at(sets.elements_of, s):
            path.counts[element] += 1
            path.least_rates[element] = min(path.least_rates[element], sets.rates[s])
            n_read += 2
    path.effort[0] += n_read + 3 * len(path.counts)


@helper
def _scarcest(path: Trail, depth: int) -> tuple[int, float]:
    """The uncovered element with the fewest sets, or −1, and the least extra still to come."""
    best, fewest, extra = -1, len(path.lists.items), 0.0
    for element in range(len(path.counts)):
        if not path.covered[depth, element >> 6] >> np.uint64(element & 63) & np.uint64(1):
            extra += path.least_rates[element]
            if path.counts[element] < fewest:
                best, fewest = element, path.counts[element]
    return best, extra

"""Two ways to drop the redundant sets of a cover. Neither drops a set of non-positive cost."""

from collections.abc import Callable

import numpy as np

from orbench.algorithms.incidence import Lists, at
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.runtime.compiled import helper, kernel
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Counts, Indices


def grossman_wool(part: Subproblem, cover: Indices) -> Indices:
    """Drop redundant sets by Grossman and Wool's rule.

    A set's redundancy is the number of times that its least covered element is covered. The set of
    highest redundancy is dropped first, and on a tie the most expensive one. With a demand of d,
    the first d − 1 times do not count.
    """
    elements_of, times = part.incidence.elements_of, np.subtract(1, part.demands, dtype=np.int32)
    redundancy = np.empty(len(cover), np.int32)
    _measure(elements_of, cover, times, redundancy)
    spare = (redundancy > 1) & (part.costs[cover] > 0)
    if not spare.any():
        return cover
    sets = cover[spare]
    order = np.lexsort((sets, -part.costs[sets]))
    sets = sets[order]
    kept = _drop_redundant(elements_of, sets, times, redundancy[spare][order])
    return np.concatenate([cover[~spare], sets[:kept]])


def recursive(part: Subproblem, cover: Indices, solve: Callable[[Subproblem], Indices]) -> Indices:
    """Keep the sets that the cover needs, and `solve` the rest with its other sets only."""
    rest = basic(part.standalone().keep(cover))
    while rest.incidence.n_elements:  # the last pick of `solve` is forced, so `basic` takes it
        rest = basic(rest.keep(solve(rest)))
    return rest.taken


@kernel
def _measure(elements_of: Lists, cover: Indices, times: Counts, redundancy: Counts) -> None:
    for s in cover:
        for element in at(elements_of, s):
            times[element] += 1
    for position in range(len(cover)):
        redundancy[position] = _redundancy(at(elements_of, cover[position]), times, len(cover) + 1)


@kernel
def _drop_redundant(elements_of: Lists, sets: Indices, times: Counts, redundancy: Counts) -> int:
    """Move the sets to keep to the front of `sets`, and return their number.

    A redundancy can only fall. So each pass drops, in order, the sets that still have the highest.
    """
    count, highest = len(sets), 1
    for level in redundancy:
        highest = max(highest, level)
    while highest > 1:  # each pass lowers `highest`
        kept, below = 0, 1
        for position in range(count):
            s, level = sets[position], redundancy[position]
            if level == highest:
                level = _redundancy(at(elements_of, s), times, level)
            if level == highest:
                for element in at(elements_of, s):
                    times[element] -= 1
            else:
                sets[kept], redundancy[kept], kept, below = s, level, kept + 1, max(below, level)
        count, highest = kept, below
    return count


@helper
def _redundancy(elements: Indices, times: Counts, most: int) -> int:
    """How often the least covered of these elements is covered, but at most `most`."""
    for element in elements:
        most = min(most, times[element])
    return most

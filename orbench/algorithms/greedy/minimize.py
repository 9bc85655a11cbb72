"""Two ways to drop a cover's redundant sets. Neither drops a set of non-positive cost."""

from collections.abc import Callable

import numpy as np

from orbench.algorithms.compiled import Floats, Indices, Integers, kernel
from orbench.algorithms.incidence import Lists, at
from orbench.algorithms.part import Part
from orbench.algorithms.preprocess import basic


def grossman_wool(part: Part, cover: Indices) -> Indices:
    """Drop the set whose least covered element is covered most, the dearest first; repeat."""
    cover, times = cover.copy(), np.zeros(part.incidence.n_elements, np.int64)
    return cover[: _drop_redundant(part.incidence.elements_of, part.costs, cover, times)]


def recursive(part: Part, cover: Indices, solve: Callable[[Part], Indices]) -> Indices:
    """Keep the sets the cover cannot do without, and `solve` the rest among its other sets."""
    rest = basic(part.alone().keep(cover))
    while rest.incidence.n_elements:
        rest = basic(rest.keep(solve(rest)))
    return rest.taken


@kernel
def _drop_redundant(elements_of: Lists, costs: Floats, cover: Indices, times: Integers) -> int:
    """Reorder `cover` so that the sets to keep come first, and count them."""
    for s in cover:
        for element in at(elements_of, s):
            times[element] += 1
    needed, end = 0, len(cover)  # cover[:needed] is known to be needed, cover[end:] is dropped
    while needed < end:
        worst, worst_key = -1, (0, 0.0, 0.0)
        for position in range(needed, end):
            s, least = cover[position], len(cover) + 1
            for element in at(elements_of, s):
                least = min(least, times[element])
            if least == 1 or costs[s] <= 0:
                cover[position], cover[needed] = cover[needed], s
                worst = position if worst == needed else worst
                needed += 1
            elif (least, costs[s], -float(s)) > worst_key:
                worst, worst_key = position, (least, costs[s], -float(s))
        if worst >= 0:
            for element in at(elements_of, cover[worst]):
                times[element] -= 1
            end -= 1
            cover[worst] = cover[end]
    return end

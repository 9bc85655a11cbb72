"""Find an instance's automorphisms, by colour refinement with individualisation.

An automorphism permutes the sets so that it keeps their costs and maps elements to elements. Sets
get the same colour as long as nothing tells them apart. Singling out one set after another leads to
a colour for each set, and two such paths with the same colours suggest a permutation (McKay and
Piperno). The paths are random, as in Anders and Schweitzer's dejavu.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from orbench.algorithms.incidence import Lists
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Integers, Words

Colouring = Generator[None, None, Words]  # it yields after each pass over the matrix


@dataclass(frozen=True)
class SymmetryParameters:
    """The tuned numbers of the search for automorphisms."""

    # With more colours for each set, the orbits would not halve the instance.
    most_colours: float = 0.5
    # A longer path shows many small symmetries, such as copies of sets, which are of no use.
    longest_path: int = 30
    # A path gives up after this many sets in a row whose colours do not match the first path's.
    tries: int = 24


TUNED = SymmetryParameters()


def automorphisms(whole: Subproblem, rng: np.random.Generator) -> Iterator[Integers | None]:
    """Yield checked automorphisms without end, and None after each pass over the matrix.

    It ends at once if the instance has too little symmetry.
    """
    most = TUNED.most_colours * len(whole.sets)
    root = yield from _refined(whole, _mixed(whole.costs.view(np.uint64)), most)
    while _count(root) <= most:  # the caller stops asking
        path = [root]
        while _count(path[-1]) < len(whole.sets):  # each pass adds a colour
            if len(path) > TUNED.longest_path:
                return
            path.append((yield from _singled_out(whole, path[-1], rng)))
        for fork in reversed(range(len(path) - 1)):  # a late fork is quick, and seldom fails
            if (leaf := (yield from _matching_leaf(whole, path[fork:], rng))) is None:
                break
            permutation = np.argsort(leaf)[np.argsort(np.argsort(path[-1]))]
            if (leaf != path[-1]).any() and is_automorphism(whole, permutation, path[-1]):
                yield permutation


def _matching_leaf(
    whole: Subproblem, path: list[Words], rng: np.random.Generator
) -> Generator[None, None, Words | None]:
    """Follow another path from the same start, on which the same colours occur at each step."""
    colours = path[0]
    for expected in path[1:]:
        for _ in range(TUNED.tries):
            if (other := (yield from _singled_out(whole, colours, rng))).sum() == expected.sum():
                break
        else:
            return None
        colours = other
    return colours


def is_automorphism(whole: Subproblem, permutation: Integers, colours: Words) -> bool:
    """Check a permutation exactly. The distinct `colours` only serve to sort the elements."""
    matrix, sets_of = whole.incidence.matrix(), whole.incidence.sets_of
    before = matrix[np.argsort(summed(sets_of, colours))]
    after = matrix[np.argsort(summed(sets_of, colours[np.argsort(permutation)]))][:, permutation]
    return bool((whole.costs[permutation] == whole.costs).all()) and not (before != after).nnz


def summed(lists: Lists, colours: Words) -> Words:
    """For each list, a colour that depends on its items' colours, but not on their order."""
    return _mixed(lists.sums((colours >> 24).astype(float)).view(np.uint64))


def _singled_out(whole: Subproblem, colours: Words, rng: np.random.Generator) -> Colouring:
    """Give a new colour to a random set of the most common colour, and refine."""
    values, counts = np.unique(colours, return_counts=True)
    chosen = rng.choice(np.flatnonzero(colours == values[counts.argmax()]))
    return _refined(whole, _mixed(colours + (np.arange(len(colours)) == chosen)), len(colours) - 1)


def _refined(whole: Subproblem, colours: Words, most: float) -> Colouring:
    """Colour the sets by their neighbours, until that adds no colour or there are over `most`."""
    before = 0
    while before < (count := _count(colours)) <= most:
        of_elements = summed(whole.incidence.sets_of, colours)
        before, colours = count, _mixed(colours + summed(whole.incidence.elements_of, of_elements))
        yield
    return colours


def _count(colours: Words) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(colours))))


def _mixed(words: Words) -> Words:
    """A hash of each word, by the last steps of SplitMix64."""
    words = (words ^ (words >> 30)) * 0xBF58476D1CE4E5B9
    words = (words ^ (words >> 27)) * 0x94D049BB133111EB
    return np.asarray(words ^ (words >> 31), np.uint64)

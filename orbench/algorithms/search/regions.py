"""Smaller problems in which a better solution is likely to lie."""

from collections.abc import Iterator

import numpy as np

from orbench.algorithms.compiled import Index, Indices, Mask, kernel
from orbench.algorithms.incidence import Incidence, at, where
from orbench.algorithms.preprocess import basic
from orbench.algorithms.search.relaxation import Relaxation


def dive(relaxation: Relaxation, rng: np.random.Generator) -> Iterator[Relaxation]:
    """Take a few of the sets that the relaxation favours, solve it again, and repeat."""
    enough = rng.uniform(*TUNE["enough"]) * relaxation.part.incidence.n_elements
    stride = 1 + int(TUNE["stride"] * relaxation.shares.sum())
    while relaxation.part.incidence.n_elements > enough:
        used = where(relaxation.shares > 0)
        odds = relaxation.shares[used] + TUNE["noise"] * rng.random(len(used))
        favoured = used[np.argsort(-odds)[:stride]]
        if not favoured.size:
            return
        yield (relaxation := _after(relaxation, _disjoint(relaxation.part.incidence, favoured)))


def neighbourhood(
    relaxation: Relaxation, solution: Indices, rng: np.random.Generator
) -> Relaxation:
    """Keep most of a solution, and free the sets around one element."""
    incidence = relaxation.part.incidence
    kept = np.isin(relaxation.part.sets, solution, kind="table")
    count = int(min(np.count_nonzero(kept), TUNE["most"]) * rng.uniform(*TUNE["free"])) + 1
    links = kept | (relaxation.shares > 0)
    seeds = rng.integers(incidence.n_elements, size=count).astype(Index)
    seen, queue = np.zeros(incidence.n_elements, bool), np.empty(incidence.n_elements, Index)
    _free_around(incidence, seeds, links, kept, seen, queue)
    return _after(relaxation, where(kept))


TUNE = dict(enough=(0.3, 0.7), stride=0.08, noise=0.3, most=400, free=(0.2, 0.7), lp=2)


def _after(relaxation: Relaxation, taken: Indices) -> Relaxation:
    result = relaxation.within(basic(relaxation.part.take(taken)))
    for _ in range(TUNE["lp"] if result.part.incidence.n_sets else 0):
        result = result.improved(48)
    return result


def _disjoint(incidence: Incidence, sets: Indices) -> Indices:
    """The sets that meet none before them."""
    lists = incidence.elements_of.select(sets, np.ones(incidence.n_elements, bool))
    repeats = np.ones(len(lists.items), bool)
    repeats[np.unique(lists.items, return_index=True)[1]] = False
    return sets[~np.logical_or.reduceat(repeats, lists.start[:-1])]


@kernel
def _free_around(
    incidence: Incidence, seeds: Indices, links: Mask, kept: Mask, seen: Mask, queue: Indices
) -> None:
    """Free as many kept sets as there are seeds, breadth first through the linking sets.

    The next seed is used only when the search runs dry.
    """
    left, head, tail = len(seeds), 0, 0
    for seed in seeds:
        if not seen[seed]:
            seen[seed], queue[tail], tail = True, seed, tail + 1
        while head < tail:
            for s in at(incidence.sets_of, queue[head]):
                if links[s]:
                    left -= kept[s]
                    links[s] = kept[s] = False
                    if left == 0:
                        return
                    for element in at(incidence.elements_of, s):
                        if not seen[element]:
                            seen[element], queue[tail], tail = True, element, tail + 1
            head += 1

"""Regions: subproblems in which a better solution is likely to lie."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orbench.algorithms.greedy.coverage import greedy_within_total
from orbench.algorithms.incidence import Incidence, at, where
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.relaxation import Relaxation, RelaxationParameters
from orbench.algorithms.runtime.compiled import kernel
from orbench.algorithms.runtime.randomness import log_uniform
from orbench.algorithms.search.parameters import TUNED
from orbench.model.arrays import Index, Indices, Mask


def dive(relaxation: Relaxation, rng: np.random.Generator) -> Iterator[Relaxation]:
    """Fix some of the sets that the relaxation favours, solve it again, and repeat."""
    stride = 1 + int(TUNED.dive_share * relaxation.primal.sum())
    while (used := where(relaxation.primal > 0)).size:
        odds = relaxation.primal[used] + TUNED.dive_noise * rng.random(len(used))
        favoured = used[np.argsort(-odds)[:stride]]
        taken = _disjoint(relaxation.part.incidence, favoured)
        yield (relaxation := _after(relaxation, taken))


def neighbourhood(
    relaxation: Relaxation, solution: Indices, rng: np.random.Generator
) -> Relaxation:
    """Fix the sets of a solution, except for up to a few hundred around a random element."""
    incidence = relaxation.part.incidence
    kept = relaxation.part.project(solution)
    size = min(int(kept.sum()), log_uniform(rng, *TUNED.neighbourhood_size))
    count = 1 + int(size * rng.random())
    links = kept | (relaxation.primal > 0)
    seeds = rng.integers(incidence.n_elements, size=count).astype(Index)
    seen, queue = np.zeros(incidence.n_elements, bool), np.empty(incidence.n_elements, Index)
    _free_around(incidence, seeds, links, kept, seen, queue)
    return _after(relaxation, where(kept))


def rounded(relaxation: Relaxation) -> Indices:
    """With a budget or a share: the sets that are over half chosen and fit, completed greedily."""
    part, order = relaxation.part, np.argsort(-relaxation.primal, kind="stable").astype(Index)
    fits = part.costs[order].cumsum() <= part.totals()[0]
    rest = basic(part.take(order[fits & (relaxation.primal[order] > 0.5)]))
    rest = rest if rest.is_feasible() else part  # a rounded sum has hidden an excess
    return rest.lift(greedy_within_total(rest))


def _after(relaxation: Relaxation, taken: Indices) -> Relaxation:
    """The relaxation of what remains after these sets are chosen. Its bound may be infinite."""
    result = relaxation.within(basic(relaxation.part.take(taken)))
    if not result.part.is_feasible():
        return replace(result, primal=0 * result.primal, lower_bound=math.inf)
    for _ in range(RelaxationParameters.later_batches if result.part.incidence.n_sets else 0):
        result = result.improved()
    return result


def _disjoint(incidence: Incidence, sets: Indices) -> Indices:
    """The sets that share no element with an earlier set in the list."""
    lists = incidence.elements_of.select(sets, np.ones(incidence.n_elements, bool))
    repeats = np.ones(len(lists.items), bool)
    repeats[np.unique(lists.items, return_index=True)[1]] = False
    return sets[~np.logical_or.reduceat(repeats, lists.start[:-1])]


@kernel
def _free_around(
    incidence: Incidence, seeds: Indices, links: Mask, kept: Mask, seen: Mask, queue: Indices
) -> None:
    """Free as many kept sets as there are seeds, by a breadth-first search from the first seed.

    The search passes only through the sets in `links`. It starts again from the next seed if it can
    reach no more elements.
    """
    left, head, tail = len(seeds), 0, 0
    for seed in seeds:
        if not seen[seed]:
            seen[seed], queue[tail], tail = True, seed, tail + 1
        while head < tail:  # no element enters the queue twice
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

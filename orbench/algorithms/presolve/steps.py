"""The preprocessing steps of the greedy heuristics (chapter 3 of the thesis)."""

from dataclasses import replace

import numpy as np

from orbench.algorithms.incidence import Incidence, Lists, at, where
from orbench.algorithms.presolve.dominance import without_subsumed
from orbench.algorithms.runtime.compiled import (
    Index,
    Indices,
    Integers,
    kernel,
)
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.errors import InputError, unknown
from orbench.model.problem import Problem

STEPS = ("basic", "subsumption", "cliques", "components")


def parse_steps(text: str, problem: Problem) -> frozenset[str]:
    """Read `none`, `all`, or names of steps joined by `+`. Every step includes `basic`."""
    allowed = frozenset(STEPS) - ({"cliques"} if problem is Problem.COVER else set())
    if text in {"none", "all"}:
        return allowed if text == "all" else frozenset()
    for step in text.split("+"):
        if step not in STEPS:
            raise unknown("preprocessing step", step, ["none", *STEPS, "all"])
        if step not in allowed:
            raise InputError(f"the preprocessing step {step!r} applies only to packing")
    return frozenset(text.split("+")) | {"basic"}


def reduce(part: Subproblem, steps: frozenset[str]) -> tuple[Subproblem, list[Subproblem]]:
    """Apply the steps. Returns the reduced instance, and its pieces that can be solved apart."""
    if steps:
        part = basic(part)
    if "cliques" in steps:
        part = strengthened(part)
    if "subsumption" in steps:
        part = basic(without_subsumed(part))
    return part, components(part) if "components" in steps else [part.standalone()]


def basic(part: Subproblem) -> Subproblem:
    """Settle non-positive costs, empty sets, and elements that are in at most one set."""
    incidence = part.incidence
    if part.problem is Problem.COVER:
        sole = incidence.sets_of.union(where(incidence.sets_of.lengths() == 1), incidence.n_sets)
        forced = where(sole | (part.costs <= 0))
        return (
            part.take(forced) if forced.size or not incidence.elements_of.lengths().all() else part
        )
    useful = part.costs > 0
    contested = incidence.sets_of.sums(useful.astype(float)) > 1
    free = incidence.elements_of.sums(contested.astype(float)) == 0
    if useful.all() and contested.all() and not free.any():
        return part
    return part.keep(where(useful & ~free), contested, take=where(useful & free))


def strengthened(part: Subproblem) -> Subproblem:
    """Grow the sets of each element into a maximal clique of the conflict graph."""
    incidence = part.incidence
    stamps, cliques = np.full(incidence.n_elements, -1), []
    clock, candidates = np.zeros(1, np.int64), np.empty(incidence.n_sets, Index)
    for element in range(incidence.n_elements):
        members = incidence.sets_of.items[slice(*incidence.sets_of.start[element : element + 2])]
        met = incidence.meeting(members[:1])
        met[members] = False
        count = np.count_nonzero(met)
        candidates[:count] = where(met)
        added = _extend(incidence.elements_of, members, candidates[:count], stamps, clock)
        cliques.append(np.sort(np.concatenate([members, candidates[:added]])))
    sets_of = Lists(np.cumsum([0, *map(len, cliques)]), np.concatenate([NO_SETS, *cliques]))
    stronger = Incidence(sets_of.transposed(incidence.n_sets), sets_of)
    return replace(part, incidence=stronger)


def components(part: Subproblem) -> list[Subproblem]:
    """The connected components of a subproblem, each as a subproblem of it."""
    if not part.incidence.n_sets:
        return []
    of_sets, of_elements = component_labels(part.incidence)
    order = np.argsort(of_sets, kind="stable").astype(Index)
    groups, whole = np.split(order, np.cumsum(np.bincount(of_sets))[:-1]), part.standalone()
    return [whole.keep(sets, of_elements == label) for label, sets in enumerate(groups)]


def component_labels(incidence: Incidence) -> list[Integers]:
    """The number of the component of each set, and of each element."""
    from scipy.sparse.csgraph import connected_components  # slow to load, and seldom needed

    return np.split(connected_components(incidence.graph(), directed=False)[1], [incidence.n_sets])


@kernel
def _extend(
    elements_of: Lists, members: Indices, candidates: Indices, stamps: Integers, clock: Integers
) -> int:
    """Move to the front the candidates that meet all members and each other, and count them."""
    added, count = 0, len(candidates)
    for turn in range(len(members) + len(candidates)):
        added += turn >= len(members)
        if added >= count:
            return count
        clock[0] += 1
        newest = members[turn] if turn < len(members) else candidates[added - 1]
        for element in at(elements_of, newest):
            stamps[element] = clock[0]
        kept = added
        for s in candidates[added:count]:
            for element in at(elements_of, s):
                if stamps[element] == clock[0]:
                    candidates[kept] = s
                    kept += 1
                    break
        count = kept
    return count

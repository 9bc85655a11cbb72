"""Turn any choice of sets into a solution, by the greedy rule that suits the problem."""

import math
from collections.abc import Callable

import numpy as np

from orbench.algorithms.greedy.coverage import greedy_within_total
from orbench.algorithms.greedy.scheme import starting_scheme
from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Indices
from orbench.model.problem import Problem


def greedy_solution(
    part: Subproblem, rng: np.random.Generator, time_left: Callable[[], float] = lambda: math.inf
) -> Indices | None:
    """None if the time runs out, and for a partition, which no greedy rule is sure to find."""
    if part.has_total:
        return greedy_within_total(part)
    if part.problem is Problem.PARTITION:
        return None
    return next(starting_scheme(part.problem, rng, time_left).improvements(part), None)


def completed(whole: Subproblem, sets: Indices, rng: np.random.Generator) -> Indices | None:
    """These sets if they are a solution. Otherwise, those that fit and some that are added."""
    if whole.admits(sets):
        return sets
    if whole.side_rows:
        return None
    if whole.problem.at_most:
        overused = where(whole.demands_after(sets) < 0)
        sets = sets[~whole.incidence.sets_of.union(overused, len(whole.sets))[sets]]
    rest = basic(whole.take(sets))
    added = greedy_solution(rest, rng) if rest.is_feasible() else None
    return None if added is None else rest.lift(added)

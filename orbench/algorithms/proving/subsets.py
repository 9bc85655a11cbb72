"""A prover for a budget or a share, which tries every subset of a few sets.

Unlike HiGHS, it has no tolerance, and it needs no clock. The other problems have branch and bound.
"""

import math

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.proving.prover import Finding
from orbench.algorithms.relaxation import EPSILON
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Floats
from orbench.model.problem import Problem, sums_are_exact

MOST_TRIED = 18  # the subsets of this many sets take a few milliseconds


class AllSubsets:
    """Finds the best subset in its first call, and gives up in the next."""

    def __init__(self, part: Subproblem) -> None:
        self._findings = iter([_best_subset(part)])

    def advance(self, cutoff: float, effort: int) -> Finding:
        finding = next(self._findings, Finding(0, -math.inf, 0.0))
        return finding if finding.lower_bound <= cutoff else finding._replace(solution=None)


def _best_subset(part: Subproblem) -> Finding:
    (costs, profits), (budget, needed) = all_totals(part), part.totals()
    error = EPSILON * (len(part.profits) + 2 * MOST_TRIED)
    if part.problem is Problem.COVERAGE:
        fits = costs <= budget * (1 + error * (not sums_are_exact(part.costs)))
        values = np.where(fits, -part.offset - profits, np.inf)
    else:
        fits = profits >= needed * (1 - error * (not sums_are_exact(part.profits)))
        values = np.where(fits, part.offset + costs, np.inf)
    sets = where(values.argmin() >> np.arange(len(part.sets)) & 1 == 1)
    bound = float(values.min()) * (1 - part.problem.sign * error)
    return Finding(len(values), bound, 1.0, part.lift(sets) if part.keeps_limit(sets) else None)


def all_totals(part: Subproblem) -> tuple[Floats, Floats]:
    """The costs and the profits, by subset. Bit i of an index says whether set i is chosen.

    Nothing is subtracted, so each relative error is at most that of a sum of all the terms.
    """
    bits = np.ldexp(1.0, np.arange(len(part.sets)))
    holders = part.incidence.sets_of.sums(bits).astype(np.int64)
    costs, profits = np.zeros(1), np.zeros(1)
    for i, cost in enumerate(part.costs):
        held = holders >> i & 1 == 1
        # gains[T] becomes the profit of this set's elements whose earlier sets are all in T.
        gains = np.bincount(holders[held] % 2**i, part.profits[held], 2**i)
        for bit in range(i):
            halves = gains.reshape(-1, 2, 2**bit)
            halves[:, 1] += halves[:, 0]
        costs = np.append(costs, costs + cost)
        profits = np.append(profits, profits + gains[::-1])  # reversed, T is the sets not chosen
    return costs, profits

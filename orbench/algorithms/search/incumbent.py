"""The incumbent: the best solution so far, with the best lower bound."""

import math
from threading import Lock

import numpy as np

from orbench.algorithms.components import Components
from orbench.algorithms.exact.certification import TOLERANCE, Answers
from orbench.algorithms.greedy.minimize import grossman_wool
from orbench.algorithms.incidence import where
from orbench.algorithms.search.parameters import LARGE_SOLUTION, TUNED
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.arrays import Indices
from orbench.model.problem import ROUNDING, common_divisor, round_up, sums_are_exact
from orbench.model.task import Bound


class Incumbent:
    """The best solution and the best lower bound so far. All threads of a search share it.

    Values are objectives multiplied by the problem's sign, so a lower value is always better.
    """

    def __init__(self, whole: Subproblem) -> None:
        self.whole, self.sign = whole, whole.problem.sign
        # The least by which two solutions can differ, or zero if that is not known.
        self.unit = common_divisor(whole.weights) if sums_are_exact(whole.weights) else 0.0
        self._lock = Lock()
        self.solution, self.value, self.lower_bound = NO_SETS, math.inf, -math.inf

    @property
    def is_optimal(self) -> bool:
        return self.lower_bound >= self.value

    @property
    def is_large(self) -> bool:
        return len(self.solution) > LARGE_SOLUTION

    @property
    def is_sparse(self) -> bool:
        """Whether the solution has enough sets to make presolve and crossover worth their time."""
        return len(self.solution) > TUNED.sparse_solution

    def gap(self, part: Subproblem) -> float:
        """The gap to the bound, relative to the objective that a subproblem has not yet fixed."""
        open_value = abs(self.value - self.sign * part.offset)
        return (self.value - self.lower_bound) / open_value if 0 < open_value < math.inf else 1.0

    def cutoff(self, strictly_better: bool = True) -> float:
        """The highest value that a better solution can have, or else an equally good one."""
        return self.value - self.unit * strictly_better + ROUNDING * abs(self.value)

    def proof_cutoff(self) -> float:
        """The highest value that a proof must rule out. Without a unit, it allows a tolerance."""
        return self.value - self.unit if self.unit else self.value * (1 - self.sign * TOLERANCE / 2)

    def offer(self, solution: Indices) -> Answers:
        """Keep a solution unless it is worse, and yield it if it is better.

        Keeping equally good solutions lets the search move across plateaus.
        """
        if self.is_sparse and not self.whole.has_total:
            solution = crossover(self.whole, self.solution, solution)
        if not self.whole.problem.at_most:
            solution = grossman_wool(self.whole, solution)
        value = self.whole.value(solution)
        with self._lock:
            better = value < self.value
            if value <= self.value:
                self.solution, self.value = solution, value
        if better:
            yield solution

    def prove(self, lower_bound: float) -> Answers:
        """Take a lower bound on all better solutions, and yield the bound if it is new."""
        if self.unit and math.isfinite(lower_bound):
            lower_bound = self.unit * round_up(lower_bound / self.unit)
        with self._lock:
            lower_bound = min(lower_bound, self.value)
            better = lower_bound > self.lower_bound
            if better:
                self.lower_bound = lower_bound
        if better:
            yield Bound(self.sign * lower_bound)

    def settle(self, part: Subproblem) -> Answers:
        """End the search, given a settled subproblem that holds all better solutions."""
        if part.is_feasible():
            yield from self.offer(part.taken)
        yield from self.prove(math.inf)


def crossover(whole: Subproblem, old: Indices, new: Indices) -> Indices:
    """Combine two solutions into one that is at least as good as both.

    Leave out the sets that both solutions hold and, with demands of 1, those sets' elements. The
    other chosen sets then fall into connected components. Each component takes the sets of the
    solution that is better there, and those of the new solution on a tie.
    """
    incidence = whole.incidence
    in_old, in_new = (np.bincount(sets, minlength=incidence.n_sets) > 0 for sets in (old, new))
    common, differing = where(in_old & in_new), where(in_old ^ in_new)
    if not differing.size:
        return new
    disputed = incidence.covered_by(differing)
    if whole.is_plain:
        disputed &= ~incidence.covered_by(common)
    labels = Components.of(incidence.restricted(differing, disputed)).labels()
    changes = whole.problem.sign * whole.costs[differing] * np.where(in_new[differing], 1, -1)
    follows_new = np.bincount(labels, changes) <= 0
    return np.concatenate([common, differing[follows_new[labels] == in_new[differing]]])

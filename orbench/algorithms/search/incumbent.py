"""The best solution and the best lower bound so far."""

import math
from collections.abc import Callable
from threading import Lock

import numpy as np

from orbench.algorithms.exact.certification import Answers, common_divisor
from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.steps import component_labels
from orbench.algorithms.runtime.compiled import Indices
from orbench.algorithms.search.parameters import SETTINGS
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.problem import ROUNDING, round_up, sums_are_exact
from orbench.model.task import Bound


class Incumbent:
    """The best so far, which threads may share. Values carry the problem's sign: less is better."""

    def __init__(self, whole: Subproblem, trim: Callable[[Subproblem, Indices], Indices]) -> None:
        self.whole, self.trim, self.sign = whole, trim, whole.problem.sign
        # The least by which two solutions can differ, or zero if that is not known.
        self.unit = common_divisor(whole.costs) if sums_are_exact(whole.costs) else 0.0
        self._lock = Lock()
        self.solution, self.value, self.lower_bound = NO_SETS, math.inf, -math.inf

    @property
    def is_optimal(self) -> bool:
        return self.lower_bound >= self.value

    @property
    def is_large(self) -> bool:
        return len(self.solution) > SETTINGS.large_chosen

    @property
    def merges(self) -> bool:
        """Whether solutions are large enough to be merged, component by component."""
        return len(self.solution) > SETTINGS.many_chosen

    def cutoff(self, strictly_better: bool = True) -> float:
        """The highest value that a better solution, or one as good as this, can have."""
        return self.value - self.unit * strictly_better + ROUNDING * abs(self.value)

    def offer(self, solution: Indices) -> Answers:
        """Keep a solution that is no worse, so that the search drifts; announce a better one."""
        if self.merges:
            solution = crossover(self.whole, self.solution, solution)
        solution = self.trim(self.whole, solution)
        value = self.sign * float(self.whole.costs[np.sort(solution)].sum())
        with self._lock:
            better = value < self.value
            if value <= self.value:
                self.solution, self.value = solution, value
        if better:
            yield solution

    def prove(self, lower_bound: float) -> Answers:
        """Given a lower bound on all better solutions, announce the bound on all."""
        if self.unit and math.isfinite(lower_bound):
            lower_bound = self.unit * round_up(lower_bound / self.unit)
        with self._lock:
            lower_bound = min(lower_bound, self.value)
            better = lower_bound > self.lower_bound
            if better:
                self.lower_bound = lower_bound
        if better:
            yield Bound(self.sign * lower_bound)

    def settle(self, solution: Indices) -> Answers:
        """Given the only solution that could be better, end the search."""
        yield from self.offer(solution)
        yield from self.prove(math.inf)


def crossover(whole: Subproblem, old: Indices, new: Indices) -> Indices:
    """A solution at least as good as both. On a tie, the new one's sets are taken.

    Without the sets that both hold and their elements, the other sets fall into components, each
    of which can follow either solution. These are the instance's own components, or finer.
    """
    incidence = whole.incidence
    in_old, in_new = (np.bincount(sets, minlength=incidence.n_sets) > 0 for sets in (old, new))
    common, differing = where(in_old & in_new), where(in_old ^ in_new)
    if not differing.size:
        return new
    disputed = incidence.covered_by(differing) & ~incidence.covered_by(common)
    labels, _ = component_labels(incidence.restricted(differing, disputed))
    changes = whole.problem.sign * whole.costs[differing] * np.where(in_new[differing], 1, -1)
    follows_new = np.bincount(labels, changes) <= 0
    return np.concatenate([common, differing[follows_new[labels] == in_new[differing]]])

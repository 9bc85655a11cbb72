"""Solve a tiny task by trying every subset, which needs no kernel and has no tolerance."""

from collections.abc import Iterator

import numpy as np

from orbench.model import limits
from orbench.model.arrays import Floats, Index, Indices, Mask
from orbench.model.problem import ROUNDING, Problem, sums_are_exact, total_fault
from orbench.model.task import Bound, Infeasible, Task

# With at most this many sets, and this many pairs of a subset and an element, trying all subsets
# takes no longer than starting a search.
MOST_SETS, MOST_PAIRS = 12, 2**17


def is_tiny(n_elements: int, n_sets: int) -> bool:
    return n_sets <= MOST_SETS and n_elements * 2**n_sets <= MOST_PAIRS


def best_subset(task: Task) -> Iterator[Indices | Bound | Infeasible]:
    """Yield an optimal solution with the fewest sets and its value, or that there is none.

    Rounded sums only rule out subsets that are clearly infeasible or clearly worse. The checker's
    own rules decide about the rest.
    """
    problem, n_sets, rows = task.problem, len(task.costs), task._side_rows
    subsets = (np.arange(2**n_sets)[:, None] >> np.arange(n_sets) & 1).astype(float)
    times = subsets @ task.matrix.T.toarray()
    weights = problem.sign * problem.weights(task)
    counted = times > 0 if problem is Problem.COVERAGE else subsets > 0
    values = counted @ weights
    error = 0.0 if sums_are_exact(weights) else ROUNDING * np.abs(weights).sum()
    fitting, best = np.flatnonzero(_may_fit(task, subsets, times)), None
    if rows:
        terms, most, _ = rows.one_sided
        most = most + ROUNDING * abs(terms).sum(axis=1)
        fitting = fitting[(subsets[fitting] @ terms.T <= most).all(axis=1)]
    for other in fitting[np.lexsort([subsets[fitting].sum(axis=1), values[fitting]])]:
        if best is not None and values[other] >= values[best] + error:
            break
        is_better = best is None or _sum_of_changes(weights, counted[best], counted[other]) < 0
        chosen = subsets[other] > 0
        if is_better and not (total_fault(task, chosen) or (rows and rows.broken_by(chosen).size)):
            best = other
    if best is None:
        yield Infeasible()
    else:
        yield np.flatnonzero(subsets[best]).astype(Index)
        yield Bound(problem.objective(task, subsets[best] > 0))


def _may_fit(task: Task, subsets: Floats, times: Floats) -> Mask:
    if task.budget is not None:
        slack = ROUNDING * np.abs(task.costs).sum()
        return np.asarray(subsets @ task.costs <= limits.allowed_cost(task) + slack)
    if task.share is not None:
        needed = limits.required_profit(task) * (1 - ROUNDING)
        return np.asarray((times > 0) @ limits.profits_of(task) >= needed)
    least, most = task.problem.row_limits(limits.demands_of(task))
    return np.asarray(((least <= times) & (times <= most)).all(axis=1))


def _sum_of_changes(weights: Floats, before: Mask, after: Mask) -> float:
    """The change of the objective. Its sign is exact."""
    return limits.excess(np.append(weights[after], -weights[before]), 0.0)

"""A task with a budget or a share as one question: which sets reach a profit within a cost?"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbench.algorithms.exact.certification import CostScale
from orbench.algorithms.greedy.coverage import sum_downwards
from orbench.algorithms.incidence import Incidence, where
from orbench.model.arrays import Floats, Indices
from orbench.model.limits import allowed_cost, profits_of, required_profit
from orbench.model.problem import ROUNDING, sums_are_exact
from orbench.model.task import Task


class Part(NamedTuple):
    """Sets with positive costs, and elements with positive profits. No list is empty."""

    incidence: Incidence
    costs: Floats
    profits: Floats


class Target(NamedTuple):
    """The most that a solution may cost, and the least profit that it must cover."""

    budget: float
    needed: float


@dataclass(frozen=True)
class Reduced:
    """What is left of a task once the sets that cost nothing are taken, with a scaled objective.

    Values are objectives within the part, multiplied by the problem's sign, so a lower value is
    always better.
    """

    task: Task
    part: Part
    sets: Indices  # for each set of the part, its index in the task
    taken: Indices
    scale: CostScale
    limits: Target  # no solution breaks them; the limit on the objective is infinite

    @staticmethod
    def of(task: Task, whole: Incidence, known: Indices) -> Reduced | None:
        """Keep what can improve on a known solution. Returns None if the free sets are optimal."""
        costs, profits, taken = task.costs, profits_of(task), where(task.costs <= 0)
        covered, budget, needed = whole.covered_by(taken), math.inf, math.inf
        if task.budget is None:
            needed = sum_downwards(np.append(-profits[covered], required_profit(task)))
            most_cost = -sum_downwards(-np.maximum(costs[known], 0))
        else:
            most_cost = budget = -sum_downwards(np.append(costs[taken], -allowed_cost(task)))
        profits, affordable = np.minimum(profits, needed), (costs > 0) & (costs <= most_cost)
        counts = (profits > 0) & ~covered & whole.covered_by(where(affordable))
        if not counts.any():
            return None
        sets = where(affordable & whole.sets_of.union(where(counts), whole.n_sets))
        incidence, costs, profits = whole.restricted(sets, counts), costs[sets], profits[counts]
        if task.budget is None:
            part = Part(incidence, (scale := CostScale(costs)).costs, profits)
        else:
            part = Part(incidence, costs, (scale := CostScale(profits)).costs)
        return Reduced(task, part, sets, taken, scale, Target(budget, needed))

    @property
    def has_budget(self) -> bool:
        return self.task.budget is not None

    @cached_property
    def offset(self) -> float:
        """The task's objective with only the taken sets."""
        return self.task.problem.objective(self.task, self.taken)

    def lift(self, solution: Indices) -> Indices:
        return np.concatenate([self.taken, self.sets[solution]])

    def objective(self, solution: Indices) -> float:
        counted = self.part.incidence.covered_by(solution) if self.has_budget else np.sort(solution)
        return float(self.scale.costs[counted].sum())

    def step(self, value: float) -> Target:
        """The least by which the local search tries to improve on a value."""
        step = max(self.scale.is_integral - ROUNDING * abs(value), ROUNDING * abs(value))
        return Target(0.0, step) if self.has_budget else Target(step, 0.0)

    def target(self, value: float, tolerance: float = 0.0) -> Target:
        """The task's limit, with this value as the limit on the objective.

        If the sums under the task's limit are inexact, it is loosened by the relative tolerance.
        """
        tolerance *= self._is_inexact
        if self.has_budget:
            return Target(self.limits.budget * (1 + tolerance), -value)
        return Target(value, self.limits.needed * (1 - tolerance))

    @cached_property
    def _is_inexact(self) -> bool:
        return not sums_are_exact(self.part.costs if self.has_budget else self.part.profits)

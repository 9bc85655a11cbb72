"""What is left of an instance after some sets have been chosen or ruled out."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy import sparse

from orbench.algorithms.incidence import Incidence, where
from orbench.model.arrays import Floats, Index, Indices, Integers, Mask
from orbench.model.limits import exact_sum, has_total, profits_of, total_limit
from orbench.model.problem import Problem, as_mask, float_below
from orbench.model.side_rows import SideRows
from orbench.model.task import Task

NO_SETS, NO_PROFITS = np.empty(0, Index), np.empty(0)


@dataclass(frozen=True)
class Subproblem:
    """An instance as the algorithms see it, with the mapping back to the whole instance.

    It is the reduction that only keeps, takes and drops sets. Its `offset`, `lift` and `project`
    mean what they mean in `Reduced`, but making one takes no pass over the whole instance.
    """

    problem: Problem
    incidence: Incidence
    costs: Floats
    sets: Indices  # for each set here, its index in the whole instance
    elements: Indices  # for each element here, its index in the whole instance
    taken: Indices  # the sets of the whole instance that are already chosen
    offset: float  # the objective of those sets
    demands: Integers  # for each element here, its demand less the chosen sets that contain it
    # The rest is used only if a budget or a share limits a total, in place of the demands.
    has_total: bool = False
    profits: Floats = field(default_factory=lambda: NO_PROFITS)
    limit: Fraction = Fraction(0)  # what is left of the budget, or the profit that is still needed
    # Only a whole instance has these. No reduction knows side constraints, so none may be applied.
    side_rows: SideRows | None = None
    start: Indices | None = None  # the sets to begin from, which may not be a solution

    @staticmethod
    def of(
        problem: Problem, matrix: sparse.csr_array, costs: Floats, demands: Integers | None = None
    ) -> Subproblem:
        demands = None if demands is None else demands.copy()
        return Subproblem.whole(problem, Incidence.of(matrix), costs.copy(), demands)

    @staticmethod
    def of_task(task: Task) -> Subproblem:
        whole = Subproblem.of(task.problem, task.matrix, task.costs, task.demands)
        whole = replace(whole, side_rows=task._side_rows)
        if not has_total(task):
            return whole
        limit = Fraction(total_limit(task))
        return replace(whole, has_total=True, profits=profits_of(task).copy(), limit=limit)

    @staticmethod
    def whole(
        problem: Problem, incidence: Incidence, costs: Floats, demands: Integers | None = None
    ) -> Subproblem:
        sets = np.arange(incidence.n_sets, dtype=Index)
        elements = np.arange(incidence.n_elements, dtype=Index)
        demands = np.ones(incidence.n_elements, np.int64) if demands is None else demands
        return Subproblem(problem, incidence, costs, sets, elements, NO_SETS, 0.0, demands)

    def standalone(self) -> Subproblem:
        """This subproblem as a whole instance, without the mapping and the sets already taken."""
        sets, elements = (np.arange(len(each), dtype=Index) for each in (self.sets, self.elements))
        return replace(self, sets=sets, elements=elements, taken=NO_SETS, offset=0.0)

    def complement(self) -> Subproblem:
        """The whole instance whose solutions are the sets that a cover or a packing leaves out."""
        other = Problem.COVER if self.problem.at_most else Problem.PACKING
        demands = self.incidence.sets_of.lengths() - self.demands
        return Subproblem.whole(other, self.incidence, self.costs, demands)

    @cached_property
    def has_unit_demands(self) -> bool:
        return bool((self.demands == 1).all())

    @cached_property
    def has_copies(self) -> bool:
        """Whether most sets are copies of others, and may be needed beside them."""
        return not self.has_unit_demands and 2 * len(self.incidence.elements_of.distinct()) <= len(
            self.sets
        )

    @property
    def is_plain(self) -> bool:
        """Whether this is a cover or a packing with demands of 1, as most reductions require."""
        is_linked = self.has_total or self.side_rows or self.problem is Problem.PARTITION
        return self.has_unit_demands and not is_linked

    @property
    def weights(self) -> Floats:
        """The numbers of which the objective is a sum: the costs, or else the profits."""
        return self.profits if self.problem is Problem.COVERAGE else self.costs

    def terms(self, solution: Indices) -> tuple[Floats, Floats]:
        """The weights that these sets add to the objective, and what they add towards `limit`."""
        costs, profits = self.costs[np.sort(solution)], NO_PROFITS
        if self.has_total:
            profits = self.profits[self.incidence.covered_by(solution)]
        return (profits, costs) if self.problem is Problem.COVERAGE else (costs, profits)

    def value(self, solution: Indices) -> float:
        """The objective of a solution here times the problem's sign, so that lower is better."""
        return self.problem.sign * (self.offset + float(self.terms(solution)[0].sum()))

    def keeps_limit(self, solution: Indices) -> bool:
        """Whether these sets keep the budget or reach the share, without any rounding."""
        return self.problem.sign * (exact_sum(self.terms(solution)[1]) - self.limit) >= 0

    def admits(self, solution: Indices) -> bool:
        """Whether these sets are a solution."""
        if self.side_rows and self.side_rows.broken_by(as_mask(self, solution)).size:
            return False
        if self.has_total:
            return self.keeps_limit(solution)
        left, problem = self.demands_after(solution), self.problem
        return not ((problem.at_least & (left > 0)) | (problem.at_most & (left < 0))).any()

    def totals(self) -> tuple[float, float]:
        """The budget and the needed profit, rounded outwards. The one not limited is infinite."""
        limit = self.problem.sign * float_below(self.problem.sign * self.limit)
        return (limit, math.inf) if self.problem is Problem.COVERAGE else (math.inf, limit)

    def is_feasible(self) -> bool:
        """Whether each element on its own can meet its demand. A partition may still not exist."""
        if self.has_total:
            return self.keeps_limit(where(self.problem.at_least | (self.costs < 0)))
        if self.problem.at_most and (self.demands < 0).any():
            return False
        return not self.problem.at_least or bool(
            (self.incidence.sets_of.lengths() >= self.demands).all()
        )

    def is_settled(self) -> bool:
        """Whether no choice is left, because there is no set or because a demand cannot be met."""
        return not self.incidence.n_sets or not self.is_feasible()

    def lift(self, solution: Indices) -> Indices:
        """Turn a solution of this subproblem into a solution of the whole instance."""
        return np.concatenate([self.taken, self.sets[solution]])

    def project(self, solution: Indices) -> Mask:
        """A mask of this subproblem's sets that are in a solution of the whole instance."""
        return np.isin(self.sets, solution, kind="table")

    def keep(
        self, sets: Indices, elements: Mask | None = None, take: Indices = NO_SETS
    ) -> Subproblem:
        """The subproblem with only these sets and elements, in which the sets `take` are chosen.

        Without demands, the elements of `take` must not be among those that are kept.
        """
        demands = self.demands if not take.size or self.is_plain else self.demands_after(take)
        return self._restricted(sets, elements, take, demands)

    def take(self, sets: Indices) -> Subproblem:
        """The subproblem that remains after choosing these sets. Elements whose demand is met go.

        A cover keeps the sets that hold an element with a demand left. A packing or a partition
        keeps the sets that still fit. If the chosen sets themselves do not fit, an element stays
        with a negative demand, and the result is not feasible.
        """
        demands, sets_of = self.demands_after(sets), self.incidence.sets_of
        if self.problem.at_most:
            elements = demands != 0
            stays = ~sets_of.union(where(demands <= 0), self.incidence.n_sets)
        else:
            elements = demands > 0
            stays = sets_of.union(where(elements), self.incidence.n_sets)
        stays[sets] = False
        return self._restricted(where(stays), elements, sets, demands)

    def demands_after(self, sets: Indices) -> Integers:
        members = self.incidence.elements_of.select(sets, np.ones(len(self.demands), bool)).items
        return self.demands - np.bincount(members, minlength=len(self.demands))

    def _restricted(
        self, sets: Indices, elements: Mask | None, take: Indices, demands: Integers
    ) -> Subproblem:
        kept = slice(None) if elements is None else elements
        gained, spent = self.terms(take)
        return Subproblem(
            self.problem,
            self.incidence.restricted(sets, elements),
            self.costs[sets],
            self.sets[sets],
            self.elements[kept],
            self.lift(take),
            self.offset + float(gained.sum()),
            demands[kept],
            self.has_total,
            self.profits[kept] if self.has_total else self.profits,
            self.limit - exact_sum(spent) if self.has_total else self.limit,
        )

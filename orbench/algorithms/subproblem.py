"""What is left of an instance after some sets have been chosen or ruled out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from orbench.algorithms.incidence import Incidence, where
from orbench.model.arrays import Floats, Index, Indices, Integers, Mask
from orbench.model.limits import has_total
from orbench.model.problem import Problem
from orbench.model.task import Task

NO_SETS = np.empty(0, Index)


@dataclass(frozen=True)
class Subproblem:
    """A smaller instance, with the mapping back to the whole instance that it came from."""

    problem: Problem
    incidence: Incidence
    costs: Floats
    sets: Indices  # for each set here, its index in the whole instance
    elements: Indices  # for each element here, its index in the whole instance
    taken: Indices  # the sets of the whole instance that are already chosen
    offset: float
    demands: Integers  # for each element here, its demand less the chosen sets that contain it

    @staticmethod
    def of(
        problem: Problem, matrix: sparse.csr_array, costs: Floats, demands: Integers | None = None
    ) -> Subproblem:
        demands = None if demands is None else demands.copy()
        return Subproblem.whole(problem, Incidence.of(matrix), costs.copy(), demands)

    @staticmethod
    def of_task(task: Task) -> Subproblem:
        if has_total(task):
            raise ValueError("a subproblem cannot hold a budget or a share")
        return Subproblem.of(task.problem, task.matrix, task.costs, task.demands)

    @staticmethod
    def whole(
        problem: Problem, incidence: Incidence, costs: Floats, demands: Integers | None = None
    ) -> Subproblem:
        if problem is Problem.COVERAGE:
            raise ValueError("a subproblem is a cover, a packing or a partition")
        sets = np.arange(incidence.n_sets, dtype=Index)
        elements = np.arange(incidence.n_elements, dtype=Index)
        demands = np.ones(incidence.n_elements, np.int64) if demands is None else demands
        return Subproblem(problem, incidence, costs, sets, elements, NO_SETS, 0.0, demands)

    def standalone(self) -> Subproblem:
        """This subproblem as a whole instance, without the mapping and the sets already taken."""
        return Subproblem.whole(self.problem, self.incidence, self.costs, self.demands)

    @cached_property
    def has_unit_demands(self) -> bool:
        return bool((self.demands == 1).all())

    @property
    def is_plain(self) -> bool:
        """Whether this is a cover or a packing with demands of 1, as most reductions require."""
        return self.problem is not Problem.PARTITION and self.has_unit_demands

    def is_feasible(self) -> bool:
        """Whether each element on its own can meet its demand. A partition may still not exist."""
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

        In a plain subproblem, the elements of `take` must not be among those that are kept.
        """
        demands = self.demands if not take.size or self.is_plain else self._demands_after(take)
        return self._restricted(sets, elements, take, demands)

    def take(self, sets: Indices) -> Subproblem:
        """The subproblem that remains after choosing these sets. Elements whose demand is met go.

        A cover keeps the sets that hold an element with a demand left. A packing or a partition
        keeps the sets that still fit. If the chosen sets themselves do not fit, an element stays
        with a negative demand, and the result is not feasible.
        """
        demands, sets_of = self._demands_after(sets), self.incidence.sets_of
        if self.problem.at_most:
            elements = demands != 0
            stays = ~sets_of.union(where(demands <= 0), self.incidence.n_sets)
        else:
            elements = demands > 0
            stays = sets_of.union(where(elements), self.incidence.n_sets)
        stays[sets] = False
        return self._restricted(where(stays), elements, sets, demands)

    def _demands_after(self, sets: Indices) -> Integers:
        members = self.incidence.elements_of.select(sets, np.ones(len(self.demands), bool)).items
        return self.demands - np.bincount(members, minlength=len(self.demands))

    def _restricted(
        self, sets: Indices, elements: Mask | None, take: Indices, demands: Integers
    ) -> Subproblem:
        return Subproblem(
            self.problem,
            self.incidence.restricted(sets, elements),
            self.costs[sets],
            self.sets[sets],
            self.elements if elements is None else self.elements[elements],
            self.lift(take),
            self.offset + float(self.costs[take].sum()),
            demands if elements is None else demands[elements],
        )

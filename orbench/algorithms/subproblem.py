"""What is left of an instance after some sets have been chosen or ruled out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from orbench.algorithms.incidence import Incidence, where
from orbench.algorithms.runtime.compiled import Floats, Index, Indices, Mask
from orbench.model.problem import Problem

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
    taken_cost: float

    @staticmethod
    def of(problem: Problem, matrix: sparse.csr_array, costs: Floats) -> Subproblem:
        return Subproblem.whole(problem, Incidence.of(matrix), costs.copy())

    @staticmethod
    def whole(problem: Problem, incidence: Incidence, costs: Floats) -> Subproblem:
        sets = np.arange(incidence.n_sets, dtype=Index)
        elements = np.arange(incidence.n_elements, dtype=Index)
        return Subproblem(problem, incidence, costs, sets, elements, NO_SETS, 0.0)

    def standalone(self) -> Subproblem:
        """This subproblem as a whole instance, without the mapping and the sets already taken."""
        return Subproblem.whole(self.problem, self.incidence, self.costs)

    def is_feasible(self) -> bool:
        return self.problem is Problem.PACKING or bool(self.incidence.sets_of.lengths().all())

    def lift(self, solution: Indices) -> Indices:
        """Turn a solution of this subproblem into a solution of the whole instance."""
        return np.concatenate([self.taken, self.sets[solution]])

    def among(self, solution: Indices) -> Mask:
        """A mask of this subproblem's sets that are in a solution of the whole instance."""
        return np.isin(self.sets, solution, kind="table")

    def keep(
        self, sets: Indices, elements: Mask | None = None, take: Indices = NO_SETS
    ) -> Subproblem:
        """The subproblem with only these sets and elements, in which the sets `take` are chosen."""
        return Subproblem(
            self.problem,
            self.incidence.restricted(sets, elements),
            self.costs[sets],
            self.sets[sets],
            self.elements if elements is None else self.elements[elements],
            self.lift(take),
            self.taken_cost + float(self.costs[take].sum()),
        )

    def take(self, sets: Indices) -> Subproblem:
        """The subproblem that remains after choosing these sets.

        A cover keeps the sets that hold an uncovered element. A packing keeps those that still fit.
        """
        used = self.incidence.covered_by(sets)
        n_sets = self.incidence.n_sets
        if self.problem is Problem.COVER:
            stays = self.incidence.sets_of.union(where(~used), n_sets)
        else:
            stays = ~self.incidence.sets_of.union(where(used), n_sets)
        stays[sets] = False
        return self.keep(where(stays), ~used, sets)

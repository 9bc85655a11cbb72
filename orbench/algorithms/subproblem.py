"""What is left of an instance once some sets are taken or ruled out."""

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
    """A smaller instance, with the way back to the whole it was cut from."""

    problem: Problem
    incidence: Incidence
    costs: Floats
    sets: Indices  # the whole's number for each set here
    elements: Indices  # and for each element
    taken: Indices  # sets of the whole that belong to every solution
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
        """This part as a whole of its own."""
        return Subproblem.whole(self.problem, self.incidence, self.costs)

    def is_feasible(self) -> bool:
        return self.problem is Problem.PACKING or bool(self.incidence.sets_of.lengths().all())

    def lift(self, solution: Indices) -> Indices:
        """A solution of this part as a solution of the whole."""
        return np.concatenate([self.taken, self.sets[solution]])

    def among(self, solution: Indices) -> Mask:
        """Which of this part's sets a solution of the whole holds."""
        return np.isin(self.sets, solution, kind="table")

    def keep(
        self, sets: Indices, elements: Mask | None = None, take: Indices = NO_SETS
    ) -> Subproblem:
        """Only these sets and elements, with the sets in `take` counted as chosen."""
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
        """Choose these sets. A cover keeps what is still of use, a packing what still fits."""
        used = self.incidence.covered_by(sets)
        n_sets = self.incidence.n_sets
        if self.problem is Problem.COVER:
            stays = self.incidence.sets_of.union(where(~used), n_sets)
        else:
            stays = ~self.incidence.sets_of.union(where(used), n_sets)
        stays[sets] = False
        return self.keep(where(stays), ~used, sets)

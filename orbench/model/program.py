"""The 0/1 program of each problem, which the exact solvers solve and the MPS and LP files state."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from orbench.model.arrays import Floats, Indices
from orbench.model.limits import Data, demands_of, has_total, profits_of, total_limit
from orbench.model.problem import Problem


@dataclass(frozen=True)
class Program:
    """Minimise `sign · objective · x` subject to `lower ≤ matrix · x ≤ upper`, with x in {0, 1}.

    The first columns are the sets, and the first rows are the elements. With a budget or a share,
    a column for each element follows, which can be 1 only if the element is covered. One more row
    then limits the total cost, or the total profit. Any side constraints come last. Each row has
    one finite limit, or two that are equal.
    """

    sign: int
    objective: Floats
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    n_sets: int
    start: Indices | None = None  # the columns that are 1 in a known solution

    def columns_of(self, sets: Indices) -> Indices:
        """The columns that are 1 if these sets are chosen."""
        links = self.matrix[: len(self.objective) - self.n_sets]
        return np.append(sets, self.n_sets + np.flatnonzero(links[:, sets].sum(axis=1)))

    def with_rows(self, rows: sparse.csr_array, lower: ArrayLike, upper: ArrayLike) -> Program:
        """Add rows, which may leave out the last columns."""
        shape = rows.shape[0], len(self.objective)
        rows = sparse.csr_array((rows.data, rows.indices, rows.indptr), shape, float)
        matrix = sparse.csr_array(sparse.vstack([self.matrix, rows], "csr"))
        lower, upper = np.append(self.lower, lower), np.append(self.upper, upper)
        return replace(self, matrix=matrix, lower=lower, upper=upper)

    @staticmethod
    def of(problem: Problem, data: Data) -> Program:
        """The program without the side constraints, which a file and a solver get differently."""
        problem.check(data)
        if not has_total(data):
            return Program.of_demands(problem, data.matrix, data.costs, demands_of(data))
        profits, limit = profits_of(data), total_limit(data)
        return Program.of_total(problem, data.matrix, data.costs, profits, limit)

    @staticmethod
    def of_total(
        problem: Problem, matrix: sparse.csr_array, costs: Floats, profits: Floats, limit: float
    ) -> Program:
        """The program with a limit on the cost of a coverage, or on the profit of a cover."""
        n_elements, n_sets = matrix.shape
        cost, profit = np.append(costs, np.zeros(n_elements)), np.append(np.zeros(n_sets), profits)
        if problem is Problem.COVERAGE:
            objective, last_row, least, most = profit, cost, -np.inf, limit
        else:
            objective, last_row, least, most = cost, profit, limit, np.inf
        links = sparse.hstack([matrix, -sparse.identity(n_elements, format="csr")], "csr")
        matrix = sparse.csr_array(sparse.vstack([links, sparse.csr_array(last_row[None])], "csr"))
        lower = np.append(np.zeros(n_elements), least)
        upper = np.append(np.full(n_elements, np.inf), most)
        return Program(problem.sign, objective, matrix, lower, upper, n_sets)

    @staticmethod
    def of_demands(
        problem: Problem, matrix: sparse.csr_array, costs: Floats, demands: NDArray[np.int64]
    ) -> Program:
        """The program of a cover, a packing or a partition, which has no further column or row."""
        assert problem is not Problem.COVERAGE
        return Program(problem.sign, costs, matrix, *problem.row_limits(demands), len(costs))

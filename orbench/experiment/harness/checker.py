"""Check the solutions of one trial against the harness's own copy of the instance."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.model.instance import Instance
from orbench.model.limits import demands_of, has_total
from orbench.model.problem import Problem, sums_are_exact

# A solution is checked incrementally only if the instance has at least MIN_NONZEROS non-zeros, and
# the change affects at most MAX_CHANGED_SHARE of the sets and of the elements. In all other cases,
# a full check is faster.
MIN_NONZEROS = 100_000
MAX_CHANGED_SHARE = 0.05


class Checker:
    """Checks a sequence of solutions for feasibility, and computes their objective values.

    On a large instance, the check is incremental. It looks only at the elements of the sets that
    were added or removed since the last feasible solution.
    """

    def __init__(self, instance: Instance, problem: Problem) -> None:
        self.instance, self.problem = instance, problem
        self.weights = problem.weights(instance)
        self.chosen: np.ndarray | None = None  # the last feasible solution, as a mask of the sets

    def fault(self, sets: np.ndarray) -> str | None:
        """Return what is wrong with a solution, or None. A feasible one is kept as `chosen`."""
        n_sets = self.instance.n_sets
        if sets.dtype.kind == "f" and (fractional := sets[sets != np.rint(sets)]).size:
            return f"the set index {fractional[0]} is not a whole number"
        if (outside := sets[(sets < 0) | (sets >= n_sets)]).size:
            return (
                f"the 0-based set index {outside[0]:.0f} is out of range: there are {n_sets} sets"
            )
        sets, chosen = sets.astype(np.intp), np.zeros(n_sets, bool)
        chosen[sets] = True
        if np.count_nonzero(chosen) < len(sets):
            return f"the 0-based set index {np.bincount(sets).argmax()} is repeated"
        if not self._is_feasible_change(chosen) and (
            fault := self.problem.fault(self.instance, chosen)
        ):
            return fault
        self.chosen = chosen
        return None

    def objective(self) -> float:
        """Return the objective value of `chosen`, correctly rounded."""
        assert self.chosen is not None
        if not self._sums_are_exact:
            return self.problem.objective(self.instance, self.chosen)
        return float(np.einsum("i,i", self.weights, self._counted(self.chosen))) + 0.0

    def improves_on(self, other: NDArray[np.bool_]) -> bool:
        """Return whether `chosen` is better than `other` in exact arithmetic.

        This breaks the tie between two solutions whose objective values round to the same float.
        """
        if self._sums_are_exact:
            return False
        counted = self._counted(np.asarray(self.chosen))
        changes = np.where(counted, self.weights, -self.weights)[counted != self._counted(other)]
        return self.problem.sign * math.fsum(changes.data) < 0

    def _counted(self, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return self.problem.counted(self.instance, chosen)

    def _is_feasible_change(self, chosen: NDArray[np.bool_]) -> bool:
        """Return whether the incremental check proves that `chosen` is feasible.

        False means only that a full check is needed.
        """
        if self.chosen is None or self.instance.nonzeros < MIN_NONZEROS:
            return False
        if has_total(self.instance) or self.instance._side_rows:
            return False
        changed = np.flatnonzero(chosen != self.chosen)
        if len(changed) > MAX_CHANGED_SHARE * len(chosen):
            return False
        elements = self._elements_of[changed].indices
        if len(elements) > MAX_CHANGED_SHARE * self.instance.n_elements:
            return False
        times = self.instance.matrix[elements] @ chosen
        least, most = self.problem.row_limits(self._demands[elements])
        return bool(((least <= times) & (times <= most)).all())

    @cached_property
    def _demands(self) -> NDArray[np.int64]:
        return demands_of(self.instance)

    @cached_property
    def _elements_of(self) -> sparse.csr_array:
        return self.instance.matrix.astype(bool).T.tocsr()

    @cached_property
    def _sums_are_exact(self) -> bool:
        return sums_are_exact(self.weights)

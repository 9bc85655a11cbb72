"""The equations whose solutions are the valuations of `newc` and `newp`.

Each class behaves like a matrix that can multiply a vector, but it does not store the entries.
"""

import numpy as np
from scipy import sparse

from orbench.algorithms.conflicts import Conflicts, reach
from orbench.algorithms.incidence import Incidence
from orbench.model.arrays import Floats
from orbench.model.errors import InputError

MAX_ENTRIES = 120_000_000
MAX_NORMALISED = 1e50  # so that no product of a few costs overflows or underflows


def normalised(costs: Floats) -> Floats:
    """The costs divided by the geometric mean of the least and the greatest positive cost.

    They are also kept between 1 / `MAX_NORMALISED` and `MAX_NORMALISED`.
    """
    positive = costs[costs > 0]
    middle = positive.min() ** 0.5 * positive.max() ** 0.5 if positive.size else 1.0
    return np.clip(costs / middle, 1 / MAX_NORMALISED, MAX_NORMALISED)


def cost_powers(costs: Floats, gamma: float) -> Floats:
    """The costs to the power γ − 1, clipped so that later products cannot overflow."""
    return np.exp(np.clip((gamma - 1) * np.log(costs), -300, 300))


class CoverSystem:
    """d = 1 / (A C^(γ−1) Aᵀ d) for the elements' difficulties, and v = C⁻¹ Aᵀ d."""

    def __init__(self, incidence: Incidence, costs: Floats, gamma: float) -> None:
        self.incidence, self.costs, self.powers = incidence, costs, cost_powers(costs, gamma)
        self.shape = incidence.n_elements, incidence.n_elements
        self.weights = np.ones(incidence.n_elements)

    def __matmul__(self, difficulties: Floats) -> Floats:
        totals = self.incidence.elements_of.sums(difficulties)
        return self.incidence.sets_of.sums(self.powers * totals)

    def diagonal(self) -> Floats:
        return self.incidence.sets_of.sums(self.powers)

    def tocsr(self) -> sparse.csr_array:
        _check_entries(Incidence(self.incidence.sets_of, self.incidence.elements_of))
        matrix = self.incidence.matrix()
        return matrix @ sparse.diags_array(self.powers) @ matrix.T

    def valuations(self, difficulties: Floats) -> Floats:
        return self.incidence.elements_of.sums(difficulties) / self.costs


class PackingSystem:
    """v = c / (B v), where B is bin(AᵀA) with ε on its diagonal."""

    def __init__(self, incidence: Incidence, costs: Floats, epsilon: float) -> None:
        self.incidence, self.weights, self.epsilon = incidence, costs, epsilon
        self.shape = incidence.n_sets, incidence.n_sets
        self._conflicts = Conflicts.of(incidence)
        self._missing = epsilon - (incidence.elements_of.lengths() > 0)  # on the diagonal

    def __matmul__(self, values: Floats) -> Floats:
        return self._conflicts.times(values) + self._missing * values

    def diagonal(self) -> Floats:
        return np.full(self.incidence.n_sets, self.epsilon)

    def tocsr(self) -> sparse.csr_array:
        _check_entries(self.incidence)
        matrix = self.incidence.matrix().astype(bool)
        return sparse.csr_array(matrix.T @ matrix + sparse.diags_array(self._missing))

    def valuations(self, values: Floats) -> Floats:
        return values


System = CoverSystem | PackingSystem


def _check_entries(incidence: Incidence) -> None:
    if (entries := reach(incidence).sum()) > MAX_ENTRIES:
        raise InputError(
            f"the coordinate method needs the matrix written out, and its {entries:,} entries"
            f" are above the limit of {MAX_ENTRIES:,}; choose another method"
        )

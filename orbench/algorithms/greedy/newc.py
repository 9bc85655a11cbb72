"""The valuation of `newc`, computed only as exactly as the next pick needs.

Let d be the elements' difficulties and ρ = d ∘ (M d) − 1. Since M is positive semi-definite, no log
dᵢ is further than ‖ρ‖₂ / (1 − ‖ρ‖₂) from the fixed point; docs/solvers.md has the proof. The
iteration stops when an error of that size could not change which set has the highest value.
"""

from typing import NamedTuple

import numpy as np

from orbench.algorithms.greedy.residual import Residual
from orbench.algorithms.greedy.tournament import TIE
from orbench.algorithms.incidence import Incidence, Lists, at
from orbench.algorithms.runtime.compiled import kernel
from orbench.algorithms.systems import cost_powers, normalised
from orbench.model.arrays import Floats, Index, Mask

MINOR_SHARE = 0.05  # the largest share of an element's first load that minor sets may have
INNER_STEPS = 5  # steps with the major sets alone, between two full products
MAX_ROUNDS = 200
CONVERGED = 1e-11
ROUGHEST = 0.02  # the largest error that is accepted, however clear the lead is


class Product(NamedTuple):
    """The arrays for computing loads = A W totals, where totals = Aᵀ d, over the open elements."""

    sets_of: Lists
    powers: Floats
    totals: Floats
    terms: Floats
    loads: Floats

    @staticmethod
    def of(sets_of: Lists, powers: Floats) -> "Product":
        buffers = np.empty_like(powers), np.empty_like(powers), np.zeros(len(sets_of.start) - 1)
        return Product(sets_of, powers, *buffers)


class NewcValuation:
    """Values a set by the total difficulty of its open elements, divided by its cost.

    Because of the power c^(γ−1), a few major sets make up nearly all of M. Most steps therefore
    multiply by the major sets alone, and reuse the other sets' share from the last full product.
    """

    def __init__(self, incidence: Incidence, residual: Residual, gamma: float) -> None:
        self.residual, live, sets_of = residual, residual.live, incidence.sets_of
        powers, self.per_cost = np.zeros((2, incidence.n_sets))
        costs = normalised(residual.costs[live])
        powers[live], self.per_cost[live] = cost_powers(costs, gamma), 1 / costs
        terms = powers * residual.sizes
        loads = np.where(residual.open, sets_of.sums(terms), np.inf)
        major = np.zeros(incidence.n_sets, bool)
        _mark_major(sets_of, terms, MINOR_SHARE * loads / sets_of.lengths(), major)
        elements = np.arange(incidence.n_elements, dtype=Index)
        self.full = Product.of(sets_of, powers)
        self.major = Product.of(sets_of.select(elements, major), powers[major])
        self.difficulties = loads**-0.5
        self.minor_loads = np.zeros(incidence.n_elements)

    def values(self) -> Floats:
        state = self.residual.open, self.difficulties, self.minor_loads
        for _ in range(MAX_ROUNDS):
            error = _iterate(self.full, self.major, *state)
            lead = _value(self.full.totals, self.per_cost)
            if error < CONVERGED or 2 * error < (1 - error) * (min(lead, ROUGHEST) - TIE):
                break
        return self.full.totals


@kernel
def _mark_major(sets_of: Lists, terms: Floats, thresholds: Floats, major: Mask) -> None:
    for element in range(len(thresholds)):
        for s in at(sets_of, element):
            major[s] |= terms[s] >= thresholds[element]


@kernel
def _iterate(full: Product, major: Product, open: Mask, d: Floats, minor_loads: Floats) -> float:
    """Make some steps of d ← (d + 2 / (M d)) / 3, then one full product. Returns ‖ρ‖₂."""
    _multiply(major, open, d)
    for _ in range(INNER_STEPS):
        for element in range(len(d)):
            step = (d[element] + 2 / (major.loads[element] + minor_loads[element])) / 3
            d[element] = step if open[element] else 0.0
        _multiply(major, open, d)
    _multiply(full, open, d)
    squares = 0.0
    for element in range(len(d)):
        minor_loads[element] = max(full.loads[element] - major.loads[element], 0.0)
        squares += (d[element] * full.loads[element] - 1) ** 2 if open[element] else 0.0
    return np.sqrt(squares)


@kernel
def _multiply(product: Product, open: Mask, d: Floats) -> None:
    """Compute the product in two passes over the open elements, whose lists are long."""
    for s in range(len(product.totals)):
        product.totals[s] = 0.0
    for element in range(len(d)):
        if open[element]:
            difficulty = d[element]
            for s in at(product.sets_of, element):
                product.totals[s] += difficulty
    for s in range(len(product.totals)):
        product.terms[s] = product.totals[s] * product.powers[s]
    for element in range(len(d)):
        if open[element]:
            load = 0.0
            for s in at(product.sets_of, element):
                load += product.terms[s]
            product.loads[element] = load


@kernel
def _value(totals: Floats, per_cost: Floats) -> float:
    """Turn the totals into valuations. Returns the relative lead of the first over the second.

    Positive floats have the same order as their bits, and a maximum of integers can be vectorised.
    """
    for s in range(len(totals)):
        totals[s] *= per_cost[s]
    bits, first, second, n_first = totals.view(np.int64), 0, 0, 0
    for s in range(len(bits)):
        first = max(first, bits[s])
    for s in range(len(bits)):
        second = max(second, bits[s] if bits[s] < first else 0)
        n_first += bits[s] == first
    if n_first > 1:
        return 0.0
    return 1 - np.int64(second).view(np.float64) / np.int64(first).view(np.float64)

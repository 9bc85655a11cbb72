"""The four problems: what each one asks of a solution, and how it compares objectives."""

from __future__ import annotations

import math
from enum import StrEnum
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbench.model import limits
from orbench.model.advice import option
from orbench.model.arrays import Floats
from orbench.model.errors import InputError, counted, some, unknown
from orbench.model.limits import Data
from orbench.model.limits import are_whole as are_whole
from orbench.model.numerals import in_full
from orbench.model.reduction import HasSets

if TYPE_CHECKING:  # This import loads SciPy, which `report` does not need.
    from orbench.model.instance import Instance

ROUNDING = 1e-9  # A sum of fractional costs may have this relative error.

Chosen = NDArray[np.integer] | NDArray[np.bool_] | list[int]  # the indices of sets, or a mask


def sums_are_exact(costs: Floats) -> bool:
    """Return whether every sum of these costs is a whole number that a float holds exactly."""
    return are_whole(costs) and bool(np.abs(costs).sum() < 2**53)


def common_divisor(costs: Floats) -> float:
    """The largest number of which each of these positive floats is exactly a whole multiple."""
    if sums_are_exact(costs):
        return float(np.gcd.reduce(costs.astype(np.int64)))
    fractions, exponents = np.frexp(costs)
    mantissas = (fractions * 2.0**53).astype(np.int64)
    lowest_bits = mantissas & -mantissas
    power_of_two = np.ldexp(lowest_bits.astype(float), exponents - 53).min()
    return float(np.gcd.reduce(mantissas // lowest_bits) * power_of_two)


def round_up(bound: float) -> float:
    """Round a bound up to a whole number.

    A bound that is only slightly above a whole number is rounded down instead, because the excess
    may be a rounding error.
    """
    below = float(np.floor(bound))
    return below + (bound - below > min(1e-6 + ROUNDING * abs(bound), 0.5))


def optimality_gap(objective: float | None, bound: float | None) -> float | None:
    """Return the distance between the two, in percent of the larger one, and at most 100."""
    if objective is None or bound is None:
        return None
    return min(100 * abs(objective - bound) / (max(abs(objective), abs(bound)) or 1), 100.0)


def float_below(value: Fraction) -> float:
    """Return the largest float that does not exceed the value."""
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)


class Problem(StrEnum):
    """One of the four problems. A is the matrix, x the choice of sets, and d the demands.

    cover       the least cost with Ax ≥ d, or else with a share of all profit covered
    packing     the most cost with Ax ≤ d
    partition   the least cost with Ax = d
    coverage    the most profit of the covered elements, at a cost within the budget
    """

    COVER = "cover"
    PACKING = "packing"
    PARTITION = "partition"
    COVERAGE = "coverage"

    @classmethod
    def _missing_(cls, value: object) -> Problem:
        raise unknown("problem", value, [problem.value for problem in cls])

    @property
    def sign(self) -> int:
        """1 if the objective is minimised, and −1 if it is maximised."""
        return _RULES[self].sign

    @property
    def at_least(self) -> bool:
        """Whether each element must be in at least as many chosen sets as its demand."""
        return _RULES[self].at_least

    @property
    def at_most(self) -> bool:
        """Whether each element may be in at most as many chosen sets as its demand."""
        return _RULES[self].at_most

    def row_limits(self, demands: NDArray[np.int64]) -> tuple[Floats, Floats]:
        """Return the least and the most number of chosen sets that may contain each element."""
        return np.where(self.at_least, demands, -np.inf), np.where(self.at_most, demands, np.inf)

    def check(self, data: Data) -> None:
        """Raise an error if the data have a budget or a share that does not suit this problem."""
        if data.share is not None and self is not Problem.COVER:
            raise InputError(
                f"a {self} cannot have a share; for the cheapest cover of the share, give"
                f" {option('problem', 'cover')}"
            )
        if data.budget is None and self is Problem.COVERAGE:
            raise InputError(f"coverage needs a budget; give one with {option('budget')}")
        if data.budget is not None and self is not Problem.COVERAGE:
            raise InputError(
                f"a {self} cannot have a budget; for the most profit within the budget, give"
                f" {option('problem', 'coverage')}"
            )

    def weights(self, data: Data) -> Floats:
        """Return the numbers of which the objective is a sum: the costs, or else the profits."""
        return limits.profits_of(data) if self is Problem.COVERAGE else data.costs

    def counted(self, data: Data, chosen: Chosen) -> NDArray[np.bool_]:
        """Return a mask of the `weights` that count towards the objective of a solution."""
        mask = as_mask(data, chosen)
        return data.matrix @ mask > 0 if self is Problem.COVERAGE else mask

    def objective(self, data: Data, chosen: Chosen) -> float:
        """Return the objective value of a solution, correctly rounded."""
        return math.fsum(self.weights(data)[self.counted(data, chosen)].data)

    def loss(self, data: Data, chosen: Chosen, other: Chosen) -> float:
        """Return by how much a solution is worse than another, or 0 if they tie.

        They tie if the terms in which they differ cancel, as 0.1 + 0.2 and 0.3 do.
        """
        counts, weights = self.counted(data, chosen), self.weights(data)
        terms = np.where(counts, weights, -weights)[counts != self.counted(data, other)]
        loss = self.sign * math.fsum(terms.data)
        rounding = 0.0 if are_whole(terms) else limits.DECIMAL_ERROR * np.abs(terms).sum()
        return loss if abs(loss) > rounding else 0.0

    def fault(self, instance: Instance, chosen: Chosen) -> str | None:
        """Describe why the chosen sets are not a feasible solution, or return None if they are."""
        mask = as_mask(instance, chosen)
        if instance.fixed is not None and (flipped := instance.fixed == ~mask).any():
            first = int(flipped.argmax())
            return f"set {instance.set_labels[first]} is fixed at {instance.fixed[first]}"
        if instance._side_rows and (fault := instance._side_rows.fault(mask)):
            return fault
        if limits.has_total(instance):
            return total_fault(instance, mask)
        surplus = instance.matrix @ mask - limits.demands_of(instance)
        words = ("uncovered", "shared")
        if limits.has_demands(instance):
            words = ("covered less often than demanded", "covered more often than allowed")
        broken = self.at_least & (surplus < 0), self.at_most & (surplus > 0)
        faults = [
            f"{_elements_are(instance, elements)} {word}"
            for elements, word in zip(broken, words, strict=True)
            if elements.any()
        ]
        return "; ".join(faults) or None

    def infeasibility(self, instance: Instance, advise: bool = False) -> str | None:
        """Explain why the instance has no feasible solution, if counting is enough to show it.

        That is always enough, except for a partition and with side constraints. With `advise`, name
        the options that help.
        """
        cause = self._shortage(instance)
        if not cause and instance._side_rows:
            cause = instance._side_rows.impossibility()
            return cause and f"no {self} exists: {cause}"
        if not cause or not advise:
            return cause
        degrees = np.diff(instance.matrix.indptr)
        short = degrees < limits.demands_of(instance)
        skip = f"give `solve` the option {option('skip_uncoverable', True)}"
        if instance.share is not None:
            return f"{cause}; lower the share, or {skip}"
        if not short.any():
            return f"{cause}; to allow overlaps, give {option('problem', 'cover')}"
        if degrees[short].any():
            return f"{cause}; lower the demand, or give `solve` the rest with {option('only')}"
        return f"{cause}; to cover the rest, {skip}"

    def _shortage(self, instance: Instance) -> str | None:
        if instance.share is not None:
            fault = total_fault(instance, np.ones(instance.n_sets, bool))
            return fault and f"no cover exists: even with every set, {fault}"
        degrees, demands = np.diff(instance.matrix.indptr), limits.demands_of(instance)
        if not self.at_least or not (short := degrees < demands).any():
            return _indivisible(instance) if self is Problem.PARTITION else None
        if not limits.has_demands(instance):
            return f"no {self} exists: {_elements_are(instance, short)} uncovered by every set"
        first, others = int(short.argmax()), short.copy()
        others[first] = False
        return (
            f"no {self} exists: element {instance.element_labels[first]} has a demand of"
            f" {demands[first]:,}, but is in {counted(int(degrees[first]), 'set')}"
        ) + (f"; {_elements_are(instance, others)} also in too few sets" if others.any() else "")

    def beats(self, value: float, other: float) -> bool:
        """Return whether `value` is better than `other` by more than a rounding error."""
        whole = float(value).is_integer() and float(other).is_integer() and abs(other) < 2**53
        slack = 0 if whole else ROUNDING * min(abs(value), abs(other))
        return self.sign * (other - value) > slack

    def tighten(self, bound: float, weights: Floats) -> float:
        """If all weights are whole numbers, round the bound to the next tighter whole number."""
        return self.sign * round_up(self.sign * bound) + 0.0 if are_whole(weights) else bound

    def proves(self, bound: float, objective: float, weights: Floats) -> bool:
        """Return whether the bound proves that the objective is optimal.

        The comparison is exact if all weights are whole numbers. Otherwise it allows a rounding
        error.
        """
        if are_whole(weights):
            return self.sign * (bound - objective) >= 0
        return not self.beats(bound, objective)

    def gap(self, objective: float, reference: float) -> float | None:
        """Return how much worse `objective` is than `reference`, in percent of the reference.

        The result is None if the reference is zero and the objective is not.
        """
        if not (self.beats(objective, reference) or self.beats(reference, objective)):
            return 0.0
        return 100 * self.sign * (objective - reference) / abs(reference) if reference else None


class _Rule(NamedTuple):
    sign: int
    at_least: bool
    at_most: bool


_RULES = {
    Problem.COVER: _Rule(1, at_least=True, at_most=False),
    Problem.PACKING: _Rule(-1, at_least=False, at_most=True),
    Problem.PARTITION: _Rule(1, at_least=True, at_most=True),
    Problem.COVERAGE: _Rule(-1, at_least=False, at_most=False),
}
# An instance that names no problem is run for these two, and a solver that names none solves them.
DEFAULT_PROBLEMS = (Problem.COVER, Problem.PACKING)


def total_fault(data: Data, chosen: Chosen) -> str | None:
    """Describe how the chosen sets exceed the budget or miss the share, or return None."""
    mask = as_mask(data, chosen)
    if data.budget is not None and limits.excess(data.costs[mask], limits.allowed_cost(data)) > 0:
        cost = in_full(math.fsum(data.costs[mask].data))
        return f"the sets cost {cost}, which is more than the budget of {in_full(data.budget)}"
    if data.share is not None:
        profits = limits.profits_of(data)
        covered = profits[data.matrix @ mask > 0]
        if limits.excess(covered, limits.required_profit(data)) < 0:
            part, total = (in_full(math.fsum(values.data)) for values in (covered, profits))
            what = f"{part} of {total} elements are"
            what = what if data.profits is None else f"a profit of {part} out of {total} is"
            return f"only {what} covered, which is less than the share of {in_full(data.share)}"
    return None


def as_mask(data: HasSets, chosen: Chosen) -> NDArray[np.bool_]:
    if isinstance(chosen, np.ndarray) and chosen.dtype == bool:
        return np.asarray(chosen, bool)
    mask = np.zeros(len(data.costs), bool)
    mask[chosen] = True
    return mask


def _indivisible(instance: Instance) -> str | None:
    """A partition's sizes add up to the total demand, so their common divisor must divide it."""
    divisor = int(np.gcd.reduce(np.bincount(instance.matrix.indices, minlength=1)))
    total = sum(limits.demands_of(instance).tolist())
    if divisor < 2 or total % divisor == 0:
        return None
    what = "total demand" if limits.has_demands(instance) else "number of elements"
    return (
        f"no partition exists: the size of every set is a multiple of {divisor}, but the {what} is"
        f" {total:,}"
    )


def _elements_are(instance: Instance, mask: NDArray[np.bool_]) -> str:
    labels = [instance.element_labels[element] for element in np.flatnonzero(mask).tolist()]
    return f"element {labels[0]} is" if len(labels) == 1 else f"elements {some(labels, 20)} are"

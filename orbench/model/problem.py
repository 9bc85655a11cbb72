"""The two problems, cover and packing: how each compares objectives and checks solutions."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from orbench.model.errors import some, unknown

if TYPE_CHECKING:  # This import loads SciPy, which `report` does not need.
    from orbench.model.instance import Instance

ROUNDING = 1e-9  # A sum of fractional costs may have this relative error.


def are_whole(costs: NDArray[np.float64]) -> bool:
    return bool((costs == np.rint(costs)).all())


def sums_are_exact(costs: NDArray[np.float64]) -> bool:
    """Return whether every sum of these costs is a whole number that a float holds exactly."""
    return are_whole(costs) and bool(np.abs(costs).sum() < 2**53)


def round_up(bound: float) -> float:
    """Round a bound up to a whole number.

    A bound that is only slightly above a whole number is rounded down instead, because the excess
    may be a rounding error.
    """
    below = float(np.floor(bound))
    return below + (bound - below > min(1e-6 + ROUNDING * abs(bound), 0.5))


class Problem(StrEnum):
    """Set cover or set packing.

    Both problems minimise `sign · cost` subject to `sign · (coverage − 1) ≥ 0` for each element.
    The coverage of an element is the number of chosen sets that contain it. `sign` is 1 for cover
    and −1 for packing.
    """

    COVER = "cover"
    PACKING = "packing"

    @classmethod
    def _missing_(cls, value: object) -> Problem:
        raise unknown("problem", value, [problem.value for problem in cls])

    @property
    def sign(self) -> int:
        return 1 if self is Problem.COVER else -1

    def fault(self, instance: Instance, chosen: NDArray[np.integer] | list[int]) -> str | None:
        """Describe the elements that are uncovered or shared, or return None if there are none."""
        indicator = np.zeros(instance.n_sets)
        indicator[chosen] = 1
        broken = np.flatnonzero(self.sign * (instance.matrix @ indicator - 1) < 0)
        if not broken.size:
            return None
        names = some([instance.element_labels[element] for element in broken.tolist()], 20)
        subject = f"element {names} is" if broken.size == 1 else f"elements {names} are"
        return f"{subject} {'uncovered' if self is Problem.COVER else 'shared'}"

    def infeasibility(self, instance: Instance) -> str | None:
        """Explain why the instance has no feasible solution, or return None if it has one."""
        if self is Problem.PACKING or np.diff(instance.matrix.indptr).all():
            return None
        return f"no cover exists: {self.fault(instance, np.arange(instance.n_sets))} by every set"

    def beats(self, value: float, other: float) -> bool:
        """Return whether `value` is better than `other` by more than a rounding error."""
        whole = float(value).is_integer() and float(other).is_integer() and abs(other) < 2**53
        slack = 0 if whole else ROUNDING * min(abs(value), abs(other))
        return self.sign * (other - value) > slack

    def tighten(self, bound: float, costs: NDArray[np.float64]) -> float:
        """If all costs are whole numbers, round the bound to the next tighter whole number."""
        return self.sign * round_up(self.sign * bound) + 0.0 if are_whole(costs) else bound

    def proves(self, bound: float, objective: float, costs: NDArray[np.float64]) -> bool:
        """Return whether the bound proves that the objective is optimal.

        The comparison is exact if all costs are whole numbers. Otherwise it allows a rounding
        error.
        """
        if are_whole(costs):
            return self.sign * (bound - objective) >= 0
        return not self.beats(bound, objective)

    def gap(self, objective: float, reference: float) -> float | None:
        """Return how much worse `objective` is than `reference`, in percent of the reference.

        The result is None if the reference is zero and the objective is not.
        """
        if not (self.beats(objective, reference) or self.beats(reference, objective)):
            return 0.0
        return 100 * self.sign * (objective - reference) / abs(reference) if reference else None

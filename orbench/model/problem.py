"""Cover and packing: the direction of the objective, and what makes a solution feasible."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from orbench.model.errors import some, unknown

if TYPE_CHECKING:  # it imports SciPy, which `report` does without
    from orbench.model.instance import Instance

ROUNDING = 1e-9  # the relative error allowed to a sum of fractional costs


def are_whole(costs: NDArray[np.float64]) -> bool:
    return bool((costs == np.rint(costs)).all())


def sums_are_exact(costs: NDArray[np.float64]) -> bool:
    """Whether every sum of these costs is a whole number that floating point holds exactly."""
    return are_whole(costs) and bool(np.abs(costs).sum() < 2**53)


def round_up(bound: float) -> float:
    """The next whole number, unless floating point may have pushed `bound` just past one."""
    below = float(np.floor(bound))
    return below + (bound - below > min(1e-6 + ROUNDING * abs(bound), 0.5))


class Problem(StrEnum):
    """Minimise `sign · cost` subject to `sign · (times an element is chosen − 1) ≥ 0`."""

    COVER = "cover"
    PACKING = "packing"

    @classmethod
    def _missing_(cls, value: object) -> Problem:
        raise unknown("problem", value, [problem.value for problem in cls])

    @property
    def sign(self) -> int:
        return 1 if self is Problem.COVER else -1

    def fault(self, instance: Instance, chosen: NDArray[np.integer] | list[int]) -> str | None:
        """Which elements the chosen sets leave uncovered, or share; None if they are feasible."""
        indicator = np.zeros(instance.n_sets)
        indicator[chosen] = 1
        broken = np.flatnonzero(self.sign * (instance.matrix @ indicator - 1) < 0)
        if not broken.size:
            return None
        names = some([instance.element_labels[element] for element in broken.tolist()], 20)
        subject = f"element {names} is" if broken.size == 1 else f"elements {names} are"
        return f"{subject} {'uncovered' if self is Problem.COVER else 'shared'}"

    def infeasibility(self, instance: Instance) -> str | None:
        """Why the instance has no solution at all; None if it has one."""
        if self is Problem.PACKING or np.diff(instance.matrix.indptr).all():
            return None
        return f"no cover exists: {self.fault(instance, np.arange(instance.n_sets))} by every set"

    def beats(self, value: float, other: float) -> bool:
        """Whether `value` is better than `other` by more than rounding."""
        whole = float(value).is_integer() and float(other).is_integer() and abs(other) < 2**53
        slack = 0 if whole else ROUNDING * min(abs(value), abs(other))
        return self.sign * (other - value) > slack

    def tighten(self, bound: float, costs: NDArray[np.float64]) -> float:
        """The bound rounded to the next whole number if all costs are whole."""
        return self.sign * round_up(self.sign * bound) + 0.0 if are_whole(costs) else bound

    def proves(self, bound: float, objective: float, costs: NDArray[np.float64]) -> bool:
        """Whether the bound meets the objective: exactly if all costs are whole."""
        if are_whole(costs):
            return self.sign * (bound - objective) >= 0
        return not self.beats(bound, objective)

    def gap(self, objective: float, reference: float) -> float | None:
        """Percent by which `objective` is worse; None if that would divide by zero."""
        if not (self.beats(objective, reference) or self.beats(reference, objective)):
            return 0.0
        return 100 * self.sign * (objective - reference) / abs(reference) if reference else None

"""A fixed-point valuation by any method of `fixed_point`, with the thesis's shortcuts."""

from collections.abc import Callable

import numpy as np

from orbench.algorithms.fixed_point import Method, fixed_point, leader_is_clear
from orbench.algorithms.greedy.residual import Residual
from orbench.algorithms.incidence import Incidence, where
from orbench.algorithms.systems import System, normalised
from orbench.model.arrays import Floats


class Iterated:
    """Builds the residual instance's system anew for each pick."""

    def __init__(
        self,
        incidence: Incidence,
        residual: Residual,
        system: Callable[[Incidence, Floats], System],
        method: Method,
        iterations: int,
        warm: bool,
        early: bool,
    ) -> None:
        self.incidence, self.residual, self.system = incidence, residual, system
        self.method, self.iterations, self.warm, self.early = method, iterations, warm, early
        self.costs = normalised(residual.costs)  # once, so that warm starts keep their scale
        self.unknowns = residual.open if residual.covering else residual.live
        self.last: Floats | None = None

    def values(self) -> Floats:
        sets = where(self.residual.live)
        remaining = self.incidence.restricted(sets, self.residual.open)
        system = self.system(remaining, self.costs[sets])

        def is_clear(previous: Floats, current: Floats) -> bool:
            return leader_is_clear(system.valuations(previous), system.valuations(current))

        point = fixed_point(
            system,
            system.weights,
            method=self.method,
            start=None if self.last is None else self.last[self.unknowns],
            iterations=self.iterations,
            stop=is_clear if self.early else None,
        )
        if self.warm:
            self.last = np.zeros(len(self.unknowns))
            self.last[self.unknowns] = point.values
        values = np.zeros(self.incidence.n_sets)
        values[sets] = system.valuations(point.values)
        return values

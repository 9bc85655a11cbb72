"""The valuation of `newp`, computed only as exactly as the next pick needs.

Let q = max |cᵢ / vᵢ − (B v)ᵢ| / (ε vᵢ). Then no ratio of two values is wrong by more than a factor
1 − q; docs/solvers.md has the proof. The iteration stops when an error of that size could not
change which set has the highest value.
"""

import numpy as np

from orbench.algorithms.conflicts import Conflicts
from orbench.algorithms.greedy.residual import Residual
from orbench.algorithms.greedy.tournament import TIE
from orbench.algorithms.incidence import Incidence, where
from orbench.algorithms.runtime.compiled import kernel
from orbench.algorithms.systems import normalised
from orbench.model.arrays import Floats, Mask

REBUILD_BELOW = 0.8  # the matrix is built again when a smaller share of its sets is live
MAX_STEPS = 5000
CONVERGED = 1e-12
ROUGHEST = 0.02  # the largest error that is accepted, however clear the lead is
LEAST_FACTOR = 1e-12  # an error that rounds to −1 would otherwise make a value zero for ever


class NewpValuation:
    """Values a set by its weight divided by the total value of the sets that it meets.

    In that total, the set itself counts ε times.
    """

    def __init__(self, incidence: Incidence, residual: Residual, epsilon: float) -> None:
        self.incidence, self.residual, self.epsilon = incidence, residual, epsilon
        self.weights = normalised(residual.costs)
        self.current = self.weights / np.maximum(residual.sizes, 1)
        self._rebuild()

    def values(self) -> Floats:
        live = self.residual.live
        if np.count_nonzero(live) < REBUILD_BELOW * len(self.sets):
            del self.conflicts  # frees its memory before the next matrix is built
            self._rebuild()
        self.current[~live] = 0
        values, weights, alive = self.current[self.sets], self.weights[self.sets], live[self.sets]
        errors, pace = np.zeros(len(values)), np.ones(1)
        for _ in range(MAX_STEPS):
            loads = self.conflicts.times(values)
            if _step(values, loads, weights, alive, self.epsilon, errors, pace):
                break
        self.current[self.sets] = values
        return self.current

    def _rebuild(self) -> None:
        self.sets = where(self.residual.live)
        self.conflicts = Conflicts.of(self.incidence.restricted(self.sets, self.residual.open))


@kernel
def _step(
    v: Floats, loads: Floats, c: Floats, live: Mask, epsilon: float, errors: Floats, pace: Floats
) -> bool:
    """Return true if v is exact enough. Otherwise move v towards c / (B v).

    First v is scaled so that Σ vᵢ (B v)ᵢ = Σ cᵢ, which removes the error that makes the naive
    iteration cycle. The step length `pace` is the one that would have been best for the previous
    step.
    """
    wanted = reached = 0.0
    for s in range(len(v)):
        if live[s]:
            loads[s] = max(loads[s] - v[s], 0.0) + epsilon * v[s]
            wanted, reached = wanted + c[s], reached + v[s] * loads[s]
    scale = np.sqrt(wanted / reached)

    first = second = largest = doubt = before = overlap = 0.0
    for s in range(len(v)):
        if live[s]:
            v[s] *= scale
            error = c[s] / (v[s] * loads[s] * scale) - 1
            largest = max(largest, abs(error))
            doubt = max(doubt, abs(error) * loads[s] * scale / (epsilon * v[s]))
            before, overlap = before + c[s] * errors[s] ** 2, overlap + c[s] * errors[s] * error
            errors[s] = error
            first, second = max(first, v[s]), max(second, min(first, v[s]))
    if largest < CONVERGED or doubt < min(1 - second / first, ROUGHEST) - TIE:
        return True

    pace[0] = min(max(pace[0] * before / (before - overlap), 0.5), 1.0) if before > overlap else 0.9
    for s in range(len(v)):
        v[s] *= max(1 + pace[0] * errors[s], LEAST_FACTOR)
    return False

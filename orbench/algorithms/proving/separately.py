"""A prover that solves each connected component alone.

One tree for all components would be as large as the product of their own trees.
"""

import math
from collections.abc import Callable

import numpy as np

from orbench.algorithms.components import Components
from orbench.algorithms.exact.certification import TOLERANCE
from orbench.algorithms.proving.prover import CALL_EFFORT, Finding, Prover
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.arrays import Indices

START_EFFORT = 10 * CALL_EFFORT  # of making a component and its prover, besides reading the lists


class Separately:
    """Solves the components of a feasible subproblem from the smallest to the largest.

    `make` gives each component its prover. Only the last one can use the cutoff, and only that one
    gives solutions and bounds. `unit` is the least by which two values can differ. If it is zero,
    the cutoff must lie below each solution by over a quarter of the tolerance.
    """

    _best: Indices | None  # of the current component
    _cutoff: float

    def __init__(self, make: Callable[[Subproblem], Prover], part: Subproblem, unit: float) -> None:
        self._make, self._part, self._unit = make, part, unit
        self._alone, self._components = part.standalone(), Components.of(part.incidence)
        self._sizes = self._components.sets.lengths()
        self._waiting = np.argsort(-self._sizes, kind="stable").tolist()
        self._solved = [NO_SETS]  # the best solution of each finished component
        self._slack = 0.0  # how much better than these solutions the components' optima may be
        self._spent = self._n_begun = 0
        self._begin()

    def advance(self, cutoff: float, effort: int) -> Finding:
        limit = self._cutoff if self._waiting else cutoff + self._slack
        spent, lower_bound, done, solution, _ = self._prover.advance(limit, effort)
        self._spent += spent
        # A component is taken to be nearly done while it has cost far less than the earlier ones.
        done = max(done, self._spent_before / (1 + self._spent))
        done *= self._n_begun / len(self._part.sets)
        if not self._waiting:
            return Finding(spent, lower_bound - self._slack, done, solution)
        if solution is not None:
            self._best, cost = solution, float(self._part.costs[solution].sum())
            # The cutoff must also fall below an empty packing, whose cost is zero.
            self._tolerance = 0.0 if self._unit else TOLERANCE / 4 * cost + math.ulp(cost)
            self._cutoff = self._part.problem.sign * cost - self._unit - self._tolerance
            return Finding(spent + CALL_EFFORT, -math.inf, done)
        if lower_bound <= limit and lower_bound < math.inf:
            return Finding(spent, -math.inf, done)
        if self._best is None:
            return Finding(spent, math.inf, 1.0)
        self._solved.append(self._best)
        self._slack += self._tolerance
        self._begin()
        effort = START_EFFORT + len(self._part.sets) + len(self._part.elements)
        return Finding(spent + effort, -math.inf, done)

    def _begin(self) -> None:
        """Start on the next component. The last one holds the solutions of all the others."""
        i, components = self._waiting.pop(), self._components
        if self._waiting:
            piece = components.piece(self._alone, i)
        else:
            piece = components.piece(self._part, i, take=np.concatenate(self._solved))
        self._prover, self._spent_before = self._make(piece), self._spent
        self._n_begun += int(self._sizes[i])
        self._best, self._cutoff, self._tolerance = None, math.inf, 0.0

"""The linear relaxation, which gives a lower bound and a dual value for each element.

Let s be the problem's sign, and d the demands. Any duals u give the reduced costs r = s (c − Aᵀu)
and the Lagrangian bound s·objective ≥ s d·u + Σ min(r, 0). So the bound is valid however roughly
the relaxation is solved. Only a partition may have negative duals.

The relaxation is solved by the primal-dual hybrid gradient method on a core: a small selection of
sets with low reduced costs. The core is chosen again after each batch of steps.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import Incidence, Lists, at, where
from orbench.algorithms.runtime.compiled import kernel
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Floats, Index, Indices, Integers, Mask
from orbench.model.problem import Problem

CORE_WIDTH = 5  # the sets for each element in the core, as in Caprara, Fischetti and Toth
BATCH_NONZEROS = 25_000_000  # the most that a batch reads; under a second even without the cache
CHEAP_RATIO = 1.5  # a set is cheap if it costs less than this many times the cheapest set
CHEAP_SHARE = 0.95  # near-unicost means that cheap sets hold this share of the primal solution

MOST_EXTRA = 50  # with higher demands, ranking the sets would take longer than using them all
MOST_RANKED = 2**25  # limits the memory for the table of each element's best sets
EPSILON = 2.0**-52  # twice the relative error of one floating-point operation
PAIRWISE_ERROR = 32 * EPSILON  # more than that of NumPy's pairwise sum of 20 million numbers
STILL = 1e-12  # a smaller squared distance is rounding noise, and must not change the balance


class Point(NamedTuple):
    """A primal and a dual vector."""

    primal: Floats  # x: how much of each set is chosen
    duals: Floats  # u


@dataclass(frozen=True)
class Relaxation:
    """An approximate solution of a subproblem's linear relaxation."""

    part: Subproblem
    primal: Floats
    duals: Floats
    reduced_costs: Floats
    lower_bound: float  # on sign · objective, including the sets that are already taken
    balance: float  # the size of a dual step, relative to a primal step

    @staticmethod
    def at(part: Subproblem, point: Point, balance: float) -> Relaxation:
        """The relaxation at a point. The reduced costs and the bound are rounded downwards."""
        sign, elements_of = part.problem.sign, part.incidence.elements_of
        load_error = EPSILON * (2 + elements_of.lengths().max(initial=0))
        loads = elements_of.sums(point.duals + sign * load_error * np.abs(point.duals))
        reduced_costs = sign * (part.costs - loads)
        terms, negative = part.demands * point.duals, np.minimum(reduced_costs, 0).sum()
        error = PAIRWISE_ERROR * (abs(part.offset) + np.abs(terms).sum() - negative)
        lower_bound = sign * (part.offset + terms.sum()) + negative - error
        return Relaxation(part, *point, reduced_costs, float(lower_bound), balance)

    @staticmethod
    def start(part: Subproblem) -> Relaxation:
        """The starting point: each dual is the best cost per element among its sets."""
        incidence, sign = part.incidence, part.problem.sign
        rates = part.costs / incidence.elements_of.lengths()
        duals = rates[best_sets(incidence.sets_of, sign * rates, 1)[:, 0]]
        balance = float(duals.mean())
        return Relaxation.at(part, Point(np.zeros(incidence.n_sets), duals), balance)

    def within(self, part: Subproblem) -> Relaxation:
        """The same point, restricted to a smaller subproblem of the same instance."""
        primal = self.primal[np.searchsorted(self.part.sets, part.sets)]
        duals = self.duals[np.searchsorted(self.part.elements, part.elements)]
        return Relaxation.at(part, Point(primal, duals), self.balance)

    @cached_property
    def cheap(self) -> Mask:
        return self.part.costs < CHEAP_RATIO * self.part.costs.min()

    @cached_property
    def is_near_unicost(self) -> bool:
        """Whether nearly all sets in the primal solution cost about as much as the cheapest set."""
        used = self.primal[self.cheap].sum()
        return bool(self.cheap.all() or used > CHEAP_SHARE * self.primal.sum())

    def relative_duals(self) -> Floats:
        return self.duals / (self.duals.mean() or 1)

    def core_sets(self, width: int) -> Mask:
        """A mask of each element's `width` sets of least reduced cost, and of the sets in use.

        Each further unit of the highest demand adds two sets for each element.
        """
        incidence, chosen = self.part.incidence, self.primal > 0
        extra = 2 * (int(self.part.demands.max()) - 1)
        width = extra + min(width, 1 + MOST_RANKED // incidence.n_elements)
        if width >= incidence.sets_of.lengths().max() or extra > MOST_EXTRA:
            return np.ones_like(chosen)
        chosen[best_sets(incidence.sets_of, self.reduced_costs, width)] = True
        return chosen

    def core(self, width: int) -> Subproblem:
        sets = self.core_sets(width)
        return self.part if sets.all() else self.part.keep(where(sets))

    def improved(self, steps: int, seconds: float = math.inf) -> Relaxation:
        """Choose a core, make a batch of steps on it, and adapt the balance of the step sizes.

        The batch is shortened if it would take too long for the `seconds` that are left.
        """
        sets, sign = where(self.core_sets(CORE_WIDTH)), self.part.problem.sign
        core, costs = self.part.incidence, self.part.costs[sets]
        core = core.restricted(sets) if len(sets) < core.n_sets else core
        steps = min(steps, 1 + int(BATCH_NONZEROS * min(seconds, 1) / core.nonzeros))
        sizes, degrees = core.elements_of.lengths(), core.sets_of.lengths()
        rates = Point(sign / (self.balance * sizes), sign * self.balance / degrees)
        anchor = Point(self.primal[sets], self.duals)
        current, result = (Point(anchor.primal.copy(), anchor.duals.copy()) for _ in range(2))
        least = -np.inf if self.part.problem is Problem.PARTITION else 0.0
        _iterate(
            core,
            costs,
            self.part.demands,
            least,
            rates,
            anchor,
            current,
            result,
            np.empty(len(degrees)),
            steps,
        )

        balance = self.balance
        moved_primal = sizes @ (result.primal - anchor.primal) ** 2
        moved_duals = degrees @ (result.duals - anchor.duals) ** 2
        if moved_primal > STILL and moved_duals > STILL * balance**2:
            balance = float(balance**0.5 * (moved_duals / moved_primal) ** 0.25)
        primal = np.zeros_like(self.primal)
        primal[sets] = result.primal
        return Relaxation.at(self.part, Point(primal, result.duals), balance)


def best_sets(sets_of: Lists, scores: Floats, width: int) -> Indices:
    """A table with a row for each element, which lists its `width` sets of lowest score.

    If an element has fewer sets, its best set is repeated.
    """
    best = np.zeros((len(sets_of.start) - 1, width), Index)
    _rank(sets_of, scores, best)
    return best


@kernel
def _rank(sets_of: Lists, scores: Floats, best: Indices) -> None:
    n_elements, width = best.shape
    for element in range(n_elements):
        count, worst = 0, np.inf
        for s in at(sets_of, element):
            if scores[s] < worst:
                count = min(count + 1, width)
                place = count - 1
                # An insertion sort, in which `place` falls at each pass.
                while place > 0 and scores[best[element, place - 1]] > scores[s]:
                    best[element, place] = best[element, place - 1]
                    place -= 1
                best[element, place] = s
                if count == width:
                    worst = scores[best[element, width - 1]]
        for place in range(count, width):
            best[element, place] = best[element, 0]


@kernel
def _iterate(
    core: Incidence,
    costs: Floats,
    demands: Integers,
    least_dual: float,
    rates: Point,
    anchor: Point,
    current: Point,
    result: Point,
    load: Floats,
    steps: int,
) -> None:
    """Reflected steps, each drawn back towards the anchor by Halpern's weight 1 / (step + 2).

    x⁺ = clip(x − τ (c − Aᵀu), 0, 1) and u⁺ = max(u + σ (d − A (2x⁺ − x)), least_dual), with the
    rates τ and σ carrying the problem's sign.
    """
    for step in range(steps):
        pull = 1.0 / (step + 2)
        for element in range(len(load)):
            load[element] = 0.0
        for s in range(len(costs)):
            reduced = costs[s]
            for element in at(core.elements_of, s):
                reduced -= current.duals[element]
            result.primal[s] = min(max(current.primal[s] - rates.primal[s] * reduced, 0.0), 1.0)
            reflected = 2 * result.primal[s] - current.primal[s]
            current.primal[s] = reflected + pull * (anchor.primal[s] - reflected)
            if reflected != 0:
                for element in at(core.elements_of, s):
                    load[element] += reflected
        for element in range(len(load)):
            dual, step_size = current.duals[element], rates.duals[element]
            result.duals[element] = max(
                dual + step_size * (demands[element] - load[element]), least_dual
            )
            reflected = 2 * result.duals[element] - dual
            current.duals[element] = reflected + pull * (anchor.duals[element] - reflected)

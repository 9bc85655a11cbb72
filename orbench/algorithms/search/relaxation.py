"""Duals for the elements, from the linear relaxation.

With s = +1 for cover and −1 for packing, any duals u ≥ 0 give reduced costs r = s (c − Aᵀu) and
the Lagrangian bound s·objective ≥ s Σu + Σ min(r, 0). So the bound is valid however roughly the
relaxation is solved. It is solved by the primal-dual hybrid gradient method on a small core of
sets, and the core is priced again after each batch of steps.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import Incidence, Lists, at, where
from orbench.algorithms.runtime.compiled import Floats, Index, Indices, Mask, kernel
from orbench.algorithms.search.parameters import SETTINGS
from orbench.algorithms.subproblem import Subproblem

MOST_RANKED = 2**25  # entries of a table of each element's best sets
EPSILON = 2.0**-52  # twice the relative error of one floating-point operation
PAIRWISE_ERROR = 32 * EPSILON  # more than that of NumPy's pairwise sum of 20 million numbers
STILL = 1e-12  # a squared distance that is rounding, and says nothing of the balance


class Point(NamedTuple):
    primal: Floats  # x: how much of each set is chosen
    duals: Floats  # u


@dataclass(frozen=True)
class Relaxation:
    """An approximate solution of a part's linear relaxation."""

    part: Subproblem
    primal: Floats
    duals: Floats
    reduced_costs: Floats
    lower_bound: float  # on sign · objective, with what the part has taken
    balance: float  # the size of a dual step against a primal one

    @staticmethod
    def at(part: Subproblem, point: Point, balance: float) -> Relaxation:
        """The relaxation at a point. The reduced costs and the bound are rounded downwards."""
        sign, elements_of = part.problem.sign, part.incidence.elements_of
        load_error = EPSILON * (2 + elements_of.lengths().max(initial=0))
        loads = elements_of.sums(point.duals * (1 + sign * load_error))
        reduced_costs = sign * (part.costs - loads)
        positive, negative = part.taken_cost + point.duals.sum(), np.minimum(reduced_costs, 0).sum()
        lower_bound = sign * positive + negative - PAIRWISE_ERROR * (abs(positive) - negative)
        return Relaxation(part, *point, reduced_costs, float(lower_bound), balance)

    @staticmethod
    def start(part: Subproblem) -> Relaxation:
        """Set each dual to the best cost per element among its sets."""
        incidence, sign = part.incidence, part.problem.sign
        rates = part.costs / incidence.elements_of.lengths()
        duals = rates[best_sets(incidence.sets_of, sign * rates, 1)[:, 0]]
        balance = float(duals.mean())
        return Relaxation.at(part, Point(np.zeros(incidence.n_sets), duals), balance)

    def within(self, part: Subproblem) -> Relaxation:
        """The same point in a smaller part of the same whole."""
        primal = self.primal[np.searchsorted(self.part.sets, part.sets)]
        duals = self.duals[np.searchsorted(self.part.elements, part.elements)]
        return Relaxation.at(part, Point(primal, duals), self.balance)

    @cached_property
    def cheap(self) -> Mask:
        return self.part.costs < SETTINGS.even_spread * self.part.costs.min()

    @cached_property
    def is_near_unicost(self) -> bool:
        """Whether nearly all the sets that the primal solution uses cost about the least."""
        used = self.primal[self.cheap].sum()
        return bool(self.cheap.all() or used > SETTINGS.even_share * self.primal.sum())

    def relative_duals(self) -> Floats:
        return self.duals / (self.duals.mean() or 1)

    def core_sets(self, width: int) -> Mask:
        """For each element the `width` sets of least reduced cost, and all sets in use."""
        incidence, chosen = self.part.incidence, self.primal > 0
        if width >= incidence.sets_of.lengths().max():
            return np.ones_like(chosen)
        width = min(width, 1 + MOST_RANKED // incidence.n_elements)
        chosen[best_sets(incidence.sets_of, self.reduced_costs, width)] = True
        return chosen

    def core(self, width: int) -> Subproblem:
        sets = self.core_sets(width)
        return self.part if sets.all() else self.part.keep(where(sets))

    def improved(self, steps: int, seconds: float = math.inf) -> Relaxation:
        """Price the core, take so many steps on it, and weigh how far primal and duals moved."""
        sets, sign = where(self.core_sets(SETTINGS.pricing_width)), self.part.problem.sign
        core, costs = self.part.incidence, self.part.costs[sets]
        core = core.restricted(sets) if len(sets) < core.n_sets else core
        nonzeros = min(SETTINGS.batch_nonzeros, SETTINGS.batch_nonzeros_per_second * seconds)
        steps = min(steps, 1 + int(nonzeros / core.nonzeros))
        sizes, degrees = core.elements_of.lengths(), core.sets_of.lengths()
        rates = Point(sign / (self.balance * sizes), sign * self.balance / degrees)
        anchor = Point(self.primal[sets], self.duals)
        current, result = (Point(anchor.primal.copy(), anchor.duals.copy()) for _ in range(2))
        _iterate(core, costs, rates, anchor, current, result, np.empty(len(degrees)), steps)

        balance = self.balance
        moved_primal = sizes @ (result.primal - anchor.primal) ** 2
        moved_duals = degrees @ (result.duals - anchor.duals) ** 2
        if moved_primal > STILL and moved_duals > STILL * balance**2:
            balance = float(balance**0.5 * (moved_duals / moved_primal) ** 0.25)
        primal = np.zeros_like(self.primal)
        primal[sets] = result.primal
        return Relaxation.at(self.part, Point(primal, result.duals), balance)


def best_sets(sets_of: Lists, scores: Floats, width: int) -> Indices:
    """For each element, a row of its `width` sets of least score. Short rows repeat their first."""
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
    rates: Point,
    anchor: Point,
    current: Point,
    result: Point,
    load: Floats,
    steps: int,
) -> None:
    """Reflected steps, each drawn back towards the anchor by Halpern's weight 1 / (step + 2).

    x⁺ = clip(x − τ (c − Aᵀu), 0, 1) and u⁺ = max(u + σ (1 − A (2x⁺ − x)), 0), with the rates τ
    and σ carrying the problem's sign.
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
            dual = current.duals[element]
            result.duals[element] = max(dual + rates.duals[element] * (1 - load[element]), 0.0)
            reflected = 2 * result.duals[element] - dual
            current.duals[element] = reflected + pull * (anchor.duals[element] - reflected)

"""The linear relaxation, which limits the profit that each budget can reach.

Take any duals 0 ≤ u ≤ p and any price λ ≥ 0, and let r = λc − Aᵀu be the reduced costs. Then every
choice of sets has

    profit − λ · cost ≤ Σ(p − u) + Σ max(−r, 0).

This line bounds the profit within a budget, and the cost of a share. It is valid however roughly
the duals are found. They come from the primal-dual hybrid gradient method.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from orbench.algorithms.coverage.part import Part, Target
from orbench.algorithms.incidence import at, where
from orbench.algorithms.relaxation import EPSILON, PAIRWISE_ERROR, STILL, Point
from orbench.algorithms.runtime.compiled import helper, kernel
from orbench.model.arrays import Floats, Indices, Mask

BISECTIONS = 30  # these find the price to nine digits


class Line(NamedTuple):
    """The inequality profit ≤ intercept + price · cost. All rounding is to the safe side."""

    intercept: float
    price: float
    reduced_costs: Floats

    def most_profit(self, budget: float) -> float:
        return (self.intercept + self.price * budget) * (1 + 2 * EPSILON)

    def least_cost(self, needed: float) -> float:
        return (needed - self.intercept) / self.price * (1 - 2 * EPSILON) if self.price else 0.0

    def useful(self, target: Target) -> Mask:
        """A mask without the sets whose reduced cost shows that they cannot reach the target."""
        return ~(self.reduced_costs > self.most_profit(target.budget) - target.needed)


@dataclass(frozen=True)
class Relaxation:
    """An approximate solution of the linear relaxation."""

    part: Part
    point: Point
    balance: float  # the size of a dual step, relative to a primal step

    @staticmethod
    def start(part: Part) -> Relaxation:
        point = Point(np.zeros(len(part.costs)), part.profits)
        return Relaxation(part, point, float(part.profits.mean()))

    @np.errstate(over="ignore", invalid="ignore")
    def line(self, target: Target) -> Line:
        """The line of these duals that is lowest where it first meets a limit of the target.

        Its price is that of a fractional knapsack: the rate of the set that reaches the limit.
        """
        (incidence, costs, profits), duals = self.part, self.point.duals
        error = EPSILON * (4 + incidence.elements_of.lengths().max())
        loads, rest = incidence.elements_of.sums(duals) * (1 + error), (profits - duals).sum()
        order = np.argsort(-loads / costs)
        reached = (costs[order].cumsum() > target.budget) | (
            rest + loads[order].cumsum() >= target.needed
        )
        last = order[reached.argmax()]
        price = float(loads[last] / costs[last]) if reached.any() else 0.0
        reduced_costs = price * costs * (1 - 2 * EPSILON) - loads
        intercept = (rest - np.minimum(reduced_costs, 0).sum()) * (1 + PAIRWISE_ERROR)
        return Line(float(intercept), price, reduced_costs)

    @np.errstate(over="ignore", invalid="ignore")
    def improved(self, budget: float, steps: int, in_time: Callable[[], bool]) -> Relaxation:
        """Make a batch of steps for this budget, and adapt the balance of the step sizes."""
        incidence, anchor, balance = self.part.incidence, self.point, self.balance
        sizes, degrees = incidence.elements_of.lengths(), incidence.sets_of.lengths()
        rates = Point(1 / (balance * sizes), balance / degrees)
        current, result = (Point(anchor.primal.copy(), anchor.duals.copy()) for _ in range(2))
        load = np.empty(len(degrees))
        for step in takewhile(lambda _: in_time(), range(steps)):
            _step(self.part, budget, rates, anchor, current, result, load, 1 / (step + 2))
        moved_primal = (sizes * (result.primal - anchor.primal) ** 2).sum()
        moved_duals = (degrees * ((result.duals - anchor.duals) / balance) ** 2).sum()
        if moved_primal > STILL and moved_duals > STILL:
            balance *= float(moved_duals / moved_primal) ** 0.25
        return Relaxation(self.part, result, balance)

    def rounded(self, budget: float) -> Indices:
        """The sets of highest primal value, as far as the budget reaches."""
        used = where(self.point.primal > 0)
        order = used[np.argsort(-self.point.primal[used], kind="stable")]
        return order[self.part.costs[order].cumsum() <= budget]


@kernel
def _step(
    part: Part,
    budget: float,
    rates: Point,
    anchor: Point,
    current: Point,
    result: Point,
    load: Floats,
    pull: float,
) -> None:
    """A reflected step, which is drawn back towards the anchor by Halpern's weight `pull`.

    x⁺ = clip(x + τ (Aᵀu − λc), 0, 1), with the least λ at which x⁺ keeps the budget, and
    u⁺ = clip(u + σ (1 − A (2x⁺ − x)), 0, p).
    """
    for s in range(len(part.costs)):
        total = 0.0
        for element in at(part.incidence.elements_of, s):
            total += current.duals[element]
        result.primal[s] = current.primal[s] + rates.primal[s] * total
    _project(result.primal, rates.primal, part.costs, budget)
    for element in range(len(load)):
        load[element] = 0.0
    for s in range(len(part.costs)):
        reflected = 2 * result.primal[s] - current.primal[s]
        current.primal[s] = reflected + pull * (anchor.primal[s] - reflected)
        if reflected != 0:
            for element in at(part.incidence.elements_of, s):
                load[element] += reflected
    for element in range(len(load)):
        dual = current.duals[element]
        raised = max(dual + rates.duals[element] * (1 - load[element]), 0.0)
        result.duals[element] = min(raised, part.profits[element])
        reflected = 2 * result.duals[element] - dual
        current.duals[element] = reflected + pull * (anchor.duals[element] - reflected)


@helper
def _project(primal: Floats, rates: Floats, costs: Floats, budget: float) -> None:
    """Replace x by clip(x − τλc, 0, 1), and find by bisection the least λ that keeps the budget."""
    low = high = 0.0
    for s in range(len(costs)):
        high = max(high, primal[s] / (rates[s] * costs[s]))
    for _ in range(BISECTIONS):
        price, spent = (low + high) / 2, 0.0
        for s in range(len(costs)):
            spent += costs[s] * min(max(primal[s] - price * rates[s] * costs[s], 0.0), 1.0)
        low, high = (price, high) if spent > budget else (low, price)
    for s in range(len(costs)):
        primal[s] = min(max(primal[s] - high * rates[s] * costs[s], 0.0), 1.0)

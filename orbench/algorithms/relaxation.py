"""The linear relaxation, which gives a lower bound and a dual value for each element.

Let s be the problem's sign, and d the demands. Any duals u give the reduced costs r = s (c − Aᵀu)
and the Lagrangian bound s·objective ≥ s d·u + Σ min(r, 0). So the bound is valid however roughly
the relaxation is solved. Only a partition may have negative duals.

With a budget or a share, take any duals 0 ≤ u ≤ p and any price λ ≥ 0, and let r = λc − Aᵀu. Then
every choice of sets has profit − λ · cost ≤ Σ(p − u) − Σ min(r, 0). This line bounds the profit
within a budget, and the cost of a share.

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
from orbench.algorithms.runtime.compiled import helper, kernel
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Floats, Index, Indices, Integers, Mask, Stacked
from orbench.model.problem import Problem

EPSILON = 2.0**-52  # twice the relative error of one floating-point operation
PAIRWISE_ERROR = 32 * EPSILON  # more than that of NumPy's pairwise sum of 20 million numbers
BISECTIONS = 30  # these find a price to nine digits
STILL = 1e-12  # a smaller squared distance is rounding noise, and must not change the balance


@dataclass(frozen=True)
class RelaxationParameters:
    """The tuned numbers of the relaxation."""

    core_width: int = 5  # the sets for each element, as in Caprara, Fischetti and Toth
    batch_steps: int = 64  # a batch is short, because the first cores are poor
    batch_nonzeros: int = 25_000_000  # the most that it reads: under a second, even uncached
    first_batches: int = 10  # these bring the first duals within about 0.1% of the optimum
    partition_batches: int = 40  # a partition's first cores are often infeasible
    settled_change: float = 1e-5  # those further batches end once the bound changes by less
    later_batches: int = 2  # these start from good duals
    cheap_ratio: float = 1.5  # a cheap set costs less than this many times the cheapest set
    cheap_share: float = 0.95  # near-unicost means that cheap sets hold this share of the primal
    most_extra: int = 50  # with higher demands, ranking the sets takes longer than using them all
    most_ranked: int = 2**25  # limits the memory for the table of each element's best sets


TUNED = RelaxationParameters()


class Point(NamedTuple):
    """A primal and a dual vector."""

    primal: Floats  # x: how much of each set is chosen
    duals: Floats  # u


class Limits(NamedTuple):
    """The limits that the steps keep. A finite budget takes the place of the costs as objective."""

    demands: Integers
    least_dual: float
    most_duals: Floats
    budget: float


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
        if part.has_total:
            return Relaxation(part, *point, *_line(part, point.duals), balance)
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
        """The starting point: each dual is the profit, or the best cost per element of a set."""
        incidence, duals = part.incidence, part.profits
        if not part.has_total:
            rates = part.costs / incidence.elements_of.lengths()
            duals = rates[best_sets(incidence.sets_of, part.problem.sign * rates, 1)[:, 0]]
        balance = float(duals.mean())
        return Relaxation.at(part, Point(np.zeros(incidence.n_sets), duals), balance)

    def within(self, part: Subproblem) -> Relaxation:
        """The same point, restricted to a smaller subproblem of the same instance."""
        primal = self.primal[np.searchsorted(self.part.sets, part.sets)]
        duals = self.duals[np.searchsorted(self.part.elements, part.elements)]
        return Relaxation.at(part, Point(primal, duals), self.balance)

    @cached_property
    def cheap(self) -> Mask:
        return self.part.costs < TUNED.cheap_ratio * self.part.costs.min()

    @cached_property
    def is_near_unicost(self) -> bool:
        """Whether nearly all sets in the primal solution cost about as much as the cheapest set."""
        used = self.primal[self.cheap].sum()
        return bool(self.cheap.all() or used > TUNED.cheap_share * self.primal.sum())

    def is_close_to(self, earlier: Relaxation) -> bool:
        return math.isclose(self.lower_bound, earlier.lower_bound, rel_tol=TUNED.settled_change)

    def relative_duals(self) -> Floats:
        return self.duals / (self.duals.mean() or 1)

    def core_sets(self, width: int) -> Mask:
        """A mask of each element's `width` sets of least reduced cost, and of the sets in use.

        Each further unit of the highest demand adds two sets for each element.
        """
        incidence, chosen = self.part.incidence, self.primal > 0
        extra = 2 * (int(self.part.demands.max()) - 1)
        width = extra + min(width, 1 + TUNED.most_ranked // incidence.n_elements)
        if width >= incidence.sets_of.lengths().max() or extra > TUNED.most_extra:
            return np.ones_like(chosen)
        chosen[best_sets(incidence.sets_of, self.reduced_costs, width)] = True
        return chosen

    def core(self, width: int) -> Subproblem:
        sets = self.core_sets(width)
        return self.part if sets.all() else self.part.keep(where(sets))

    @np.errstate(over="ignore", invalid="ignore")
    def improved(self, seconds: float = math.inf) -> Relaxation:
        """Choose a core, make a batch of steps on it, and adapt the balance of the step sizes.

        The batch is shortened if it would take too long for the `seconds` that are left.
        """
        sets = where(self.core_sets(TUNED.core_width))
        sign = -1 if self.part.problem is Problem.PACKING else 1
        core, costs = self.part.incidence, self.part.costs[sets]
        core = core.restricted(sets) if len(sets) < core.n_sets else core
        steps = 1 + int(TUNED.batch_nonzeros * min(seconds, 1) / core.nonzeros)
        steps = min(steps, TUNED.batch_steps)
        sizes, degrees = core.elements_of.lengths(), core.sets_of.lengths()
        rates = Point(sign / (self.balance * sizes), sign * self.balance / degrees)
        anchor = Point(self.primal[sets], self.duals)
        current, result = (Point(anchor.primal.copy(), anchor.duals.copy()) for _ in range(2))
        load = np.empty(len(degrees))
        _iterate(core, costs, self._limits(), rates, anchor, current, result, load, steps)

        balance = self.balance
        moved_primal = sizes @ (result.primal - anchor.primal) ** 2
        moved_duals = degrees @ (result.duals - anchor.duals) ** 2
        if moved_primal > STILL and moved_duals > STILL * balance**2:
            balance = float(balance**0.5 * (moved_duals / moved_primal) ** 0.25)
        primal = np.zeros_like(self.primal)
        primal[sets] = result.primal
        return Relaxation.at(self.part, Point(primal, result.duals), balance)

    def _limits(self) -> Limits:
        """For a share, the budget is the bound so far. The batches are then steps of Newton's."""
        part = self.part
        least = -np.inf if part.problem is Problem.PARTITION else 0.0
        if not part.has_total:
            return Limits(part.demands, least, np.full(len(part.demands), np.inf), np.inf)
        cost = max(self.lower_bound - part.offset, float(part.costs.min()))
        budget = float(part.limit) if part.problem is Problem.COVERAGE else cost
        return Limits(part.demands, least, part.profits, budget)


@np.errstate(all="ignore")
def _line(part: Subproblem, duals: Floats) -> tuple[Floats, float]:
    """The reduced costs and the bound with a budget or a share, rounded to the safe side.

    The best price is that of a fractional knapsack: the rate of the set that reaches the limit.
    """
    (budget, needed), costs, duals = part.totals(), part.costs, np.minimum(duals, part.profits)
    error = EPSILON * (4 + part.incidence.elements_of.lengths().max())
    loads, rest = part.incidence.elements_of.sums(duals) * (1 + error), (part.profits - duals).sum()
    order = np.argsort(-loads / costs)
    reached = (costs[order].cumsum() > budget) | (rest + loads[order].cumsum() >= needed)
    last = order[reached.argmax()]
    price = loads[last] / costs[last] * reached.any()
    reduced_costs = price * costs * (1 - 2 * EPSILON) - loads
    intercept = (rest - np.minimum(reduced_costs, 0).sum()) * (1 + PAIRWISE_ERROR)
    if part.problem is Problem.COVERAGE:
        bound = -intercept - price * budget
    else:
        bound, reduced_costs = (needed - intercept) / price, reduced_costs / price
    if not np.isfinite(bound + reduced_costs.sum()):
        return np.zeros_like(costs), -math.inf
    error = PAIRWISE_ERROR * (abs(part.offset) + abs(bound))
    return reduced_costs, float(part.problem.sign * part.offset + bound - error)


def best_sets(sets_of: Lists, scores: Floats, width: int) -> Indices:
    """A table with a row for each element, which lists its `width` sets of lowest score.

    If an element has fewer sets, its best set is repeated.
    """
    best = np.zeros((len(sets_of.start) - 1, width), Index)
    _rank(sets_of, scores, best)
    return best


@kernel
def _rank(sets_of: Lists, scores: Floats, best: Stacked[Indices]) -> None:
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
    limits: Limits,
    rates: Point,
    anchor: Point,
    current: Point,
    result: Point,
    load: Floats,
    steps: int,
) -> None:
    """Reflected steps, each drawn back towards the anchor by Halpern's weight 1 / (step + 2).

    x⁺ = clip(x − τ (λc − Aᵀu), 0, 1) and u⁺ = clip(u + σ (d − A (2x⁺ − x))), where the rates τ and
    σ are negative in a packing. λ is 1, or else the least price at which x⁺ keeps the budget.
    """
    has_budget = limits.budget < np.inf
    for step in range(steps):
        pull = 1.0 / (step + 2)
        for element in range(len(load)):
            load[element] = 0.0
        for s in range(len(costs)):
            reduced = 0.0 if has_budget else costs[s]
            for element in at(core.elements_of, s):
                reduced -= current.duals[element]
            result.primal[s] = current.primal[s] - rates.primal[s] * reduced
        price = _price(result.primal, rates.primal, costs, limits.budget) if has_budget else 0.0
        for s in range(len(costs)):
            result.primal[s] = _clipped(result.primal[s] - price * rates.primal[s] * costs[s])
            reflected = 2 * result.primal[s] - current.primal[s]
            current.primal[s] = reflected + pull * (anchor.primal[s] - reflected)
            if reflected != 0:
                for element in at(core.elements_of, s):
                    load[element] += reflected
        for element in range(len(load)):
            dual = current.duals[element]
            moved = dual + rates.duals[element] * (limits.demands[element] - load[element])
            result.duals[element] = min(max(moved, limits.least_dual), limits.most_duals[element])
            reflected = 2 * result.duals[element] - dual
            current.duals[element] = reflected + pull * (anchor.duals[element] - reflected)


@helper
def _price(primal: Floats, rates: Floats, costs: Floats, budget: float) -> float:
    """The least λ at which clip(x − τλc, 0, 1) keeps the budget, by bisection."""
    low = high = 0.0
    for s in range(len(costs)):
        high = max(high, primal[s] / (rates[s] * costs[s]))
    for _ in range(BISECTIONS):
        price, spent = (low + high) / 2, 0.0
        for s in range(len(costs)):
            spent += costs[s] * _clipped(primal[s] - price * rates[s] * costs[s])
        low, high = (price, high) if spent > budget else (low, price)
    return high


@helper
def _clipped(value: float) -> float:
    return min(max(value, 0.0), 1.0)

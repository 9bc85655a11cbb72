"""Simulated annealing for a budget or a share, which looks for the most profit near a budget.

The candidate sets take turns. A set that is not chosen is offered alone, or in exchange for the
chosen set with which it gains most. In the turn of a chosen set, a random set is offered to leave.
The Metropolis rule accepts an offer by its change of

    profit − λ (x + stiffness · x² / 2c̄),

where x is the cost above the budget, and c̄ is the typical cost of a chosen set. The price λ rises
while x is positive and falls while x is negative, so the cost stays near the budget. For a
share, the budget is just below the incumbent's cost.
"""

import math
from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import at, where
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.runtime.randomness import Stream, below, log_uniform, new_stream, uniform
from orbench.algorithms.search.local import partial_cover
from orbench.algorithms.search.local.common import StartState, keep, next_move
from orbench.algorithms.search.local.partial_cover import BETTER, VACANT, PartialCover
from orbench.algorithms.search.parameters import Range
from orbench.model.arrays import Counts, Floats, Indices, Integers
from orbench.model.problem import ROUNDING, Problem, sums_are_exact


class CoverageParameters(NamedTuple):
    """The tuned numbers of annealing for a budget or a share."""

    # A run draws its first temperature from this range. The low end refines the incumbent, and the
    # high end starts afresh. The unit is the geometric mean of a set's loss and of a profit.
    heat: Range = (0.2, 0.7)
    # The candidates for each chosen set. Few are faster, but their reduced costs can mislead.
    width: Range = (10, 150)
    # One set too many raises the price by this share, so most moves are exchanges.
    stiffness: float = 0.5
    # The most that the price changes while each candidate has one turn.
    price_step: float = 0.1
    # An offer that loses this many temperatures is not worth a random draw.
    hopeless: float = 16
    # A candidate misses a turn for each further temperature that its offer loses, up to the longest
    # rest. The solution changes slowly, so the same offer would fail again.
    promising: float = 5
    longest_rest: float = 20


TUNED = CoverageParameters()


class Market(NamedTuple):
    """The candidates and their turns, the price of cost, and what the next solution must reach."""

    candidates: Indices
    rests: Counts  # how many turns each candidate will miss
    turn: Integers
    regained: Floats  # by slot: how much of its loss the offered set covers; zero between moves
    typical_cost: float
    price: Floats
    profit: Floats  # of the chosen sets
    target: Floats  # the most cost and the least profit
    has_budget: bool
    planned: int  # the move at which the temperature reaches zero


class CoverageAnnealing:
    """Annealing for a budget or a share. It starts from the incumbent."""

    @np.errstate(over="ignore")
    def __init__(self, start: StartState) -> None:
        self.part = part = start.region.part
        reduced_costs, rng = start.region.reduced_costs, start.rng
        first = part.project(start.incumbent)
        first[reduced_costs.argmin()] |= not first.any()
        size = min(int(len(start.incumbent) * log_uniform(rng, *TUNED.width)), len(first) - 1)
        most = min(np.partition(reduced_costs, size)[size], start.cutoff - start.region.lower_bound)
        candidates = where(first | (reduced_costs <= most))
        self.chosen = chosen = PartialCover.empty(part, part.profits, with_gains=False)
        partial_cover.add_all(chosen, where(first))
        self.work, self.stream, self._budget = chosen.work, new_stream(rng), start.budget
        loss, typical_cost = chosen.loss[1:].sum() / first.sum(), float(part.costs[first].mean())
        self._heat = log_uniform(rng, *TUNED.heat) * loss**0.5 * part.profits.mean() ** 0.5
        self._seconds, self._solution = start.budget.time_left(), part.taken
        has_budget, target = part.problem is Problem.COVERAGE, np.array(part.totals())
        target[int(has_budget)] = part.problem.sign * start.cutoff - part.offset
        # Rounded sums may hide a solution at the very limit, so such a limit is loosened.
        self._is_loose = not sums_are_exact(part.costs if has_budget else part.profits)
        target[int(not has_budget)] *= 1 - part.problem.sign * ROUNDING * self._is_loose
        self.market = Market(
            candidates,
            rests=np.zeros(len(candidates), np.int32),
            turn=counter(),
            regained=np.zeros_like(chosen.loss),
            typical_cost=typical_cost,
            price=np.full(1, loss / typical_cost),
            profit=np.full(1, part.profits[chosen.times > 0].sum()),
            target=target,
            has_budget=has_budget,
            planned=math.ceil(min(start.moves, start.budget.moves_left)),
        )

    def advance(self) -> bool:
        # In the second half of the time that was left, the run cools faster, so that it ends cold.
        warmth = 2 * self._budget.time_left() / self._seconds if 0 < self._seconds < math.inf else 1
        part, target, before = self.part, self.market.target, self.market.target.copy()
        if not _advance(self.chosen, self.market, self._heat, float(warmth), self.stream):
            return False
        sets = self.chosen.best.solution()
        if self._is_loose and not part.keeps_limit(sets):
            target[:] = before  # with a tighter limit, so that this solution does not hide others
            target[int(not self.market.has_budget)] *= 1 + 2 * part.problem.sign * ROUNDING
            return False
        self._solution = part.lift(sets)
        return True

    def collect(self) -> Indices:
        return self._solution


@kernel
def _advance(
    chosen: PartialCover, market: Market, heat: float, most_warmth: float, stream: Stream
) -> bool:
    """Each solution that reaches the target is saved, and the next one must be better."""
    work, price, target, found, weakest = chosen.work, market.price, market.target, False, 0
    while work.moves[0] < market.planned and next_move(work):
        temperature = heat * math.sqrt(max(min(1 - work.moves[0] / market.planned, most_warmth), 0))
        turn, excess = _next_turn(market), (chosen.cost[0] - target[0]) / market.typical_cost
        price[0] *= 1 + TUNED.price_step / len(market.rests) * min(max(excess, -1.0), 1.0)
        slope = price[0] * (1 + TUNED.stiffness * excess)
        penalty = slope, price[0] * TUNED.stiffness / (2 * market.typical_cost)
        s, slot = market.candidates[turn], 1 + below(stream, chosen.n_slots[0] - 1)
        change, enters = _change(chosen, slot, 0.0, penalty), not chosen.best.chosen[s]
        if change > _change(chosen, weakest, 0.0, penalty):
            weakest = slot
        if enters:
            change, slot = _best_offer(chosen, market.regained, s, weakest, penalty)
            rest = -change / temperature - TUNED.promising
            market.rests[turn] = int(min(rest, TUNED.longest_rest)) if rest > 0 else 0
        is_hopeful = change > -TUNED.hopeless * temperature
        if is_hopeful and change >= temperature * math.log(uniform(stream)):
            if slot:
                market.profit[0] -= chosen.loss[slot]
                partial_cover.drop(chosen, slot, 0)
            if enters:
                market.profit[0] += chosen.loss[partial_cover.add(chosen, s, 0)]
            if chosen.cost[0] <= target[0] and market.profit[0] >= target[1]:
                keep(chosen.best)
                found = True
                if market.has_budget:
                    target[1] = market.profit[0] / BETTER
                else:
                    target[0] = chosen.cost[0] * BETTER
    return found


@helper
def _next_turn(market: Market) -> int:
    """The position of the next candidate that does not rest."""
    turn = int(market.turn[0])
    while True:  # each pass shortens a rest
        turn = turn + 1 if turn + 1 < len(market.rests) else 0
        if not market.rests[turn]:
            market.turn[0] = turn
            return turn
        market.rests[turn] -= 1


@helper
def _change(
    chosen: PartialCover, slot: int, added_cost: float, penalty: tuple[float, float]
) -> float:
    """What the objective gains if the set in this slot leaves, and this cost is added.

    `penalty` holds the linear and the quadratic coefficient of a rise in cost.
    """
    rise = added_cost - chosen.costs[chosen.sets[slot]]
    change = -chosen.loss[slot] - rise * (penalty[0] + penalty[1] * rise)
    return -np.inf if chosen.held[slot] == VACANT else float(change)


@helper
def _best_offer(
    chosen: PartialCover, regained: Floats, s: np.uint32, weakest: int, penalty: tuple[float, float]
) -> tuple[float, int]:
    """The most that the objective gains if this set enters, and the slot whose set then leaves.

    In a large solution, only the sets that it overlaps and the `weakest` one are compared.
    """
    elements, cost = at(chosen.incidence.elements_of, s), chosen.costs[s]
    for element in elements:
        regained[chosen.sole[element]] += chosen.weights[element] * (chosen.times[element] <= 1)
    gain, regained[0] = regained[0], 0.0
    best, highest = 0, -cost * (penalty[0] + penalty[1] * cost)
    reads_all = chosen.n_slots[0] <= 2 * len(elements)
    for i in range(chosen.n_slots[0] if reads_all else len(elements) + 1):
        slot = i if reads_all else int(np.int64(chosen.sole[elements[i - 1]])) if i else weakest
        change, regained[slot] = regained[slot] + _change(chosen, slot, cost, penalty), 0.0
        if change > highest:
            best, highest = slot, change
    chosen.work.effort[0] += partial_cover.ENTRIES_PER_ELEMENT * len(elements)
    return gain + highest, best

"""Simulated annealing, which looks for the most profit near a budget.

The candidate sets take turns. A set that is not chosen is offered alone, or in exchange for the
chosen set with which it gains most. In the turn of a chosen set, a random set is offered to leave.
The Metropolis rule accepts an offer by its change of

    profit − λ (x + STIFFNESS · x² / 2c̄),

where x is the cost above the budget, and c̄ is the typical cost of a chosen set. The price λ rises
while x is positive and falls while x is negative, so the cost stays near the budget.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbench.algorithms.coverage.part import Part, Target
from orbench.algorithms.incidence import Lists, at
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.runtime.randomness import Stream, below, uniform
from orbench.algorithms.search.local.common import BestSolution, WorkCounter, flip, keep, next_move
from orbench.model.arrays import Counts, Floats, Index, Indices, Integers

STIFFNESS = 0.5  # one set too many raises the price by this share, so most moves are exchanges
PRICE_STEP = 0.1  # the most that the price changes while each candidate has one turn
HOPELESS = 16  # an offer that loses this many temperatures is not worth a random draw
# A candidate misses a turn for each temperature by which its offer loses more than PROMISING.
# The solution changes slowly, so the same offer would fail again.
PROMISING, LONGEST_REST = 5, 20


class Annealing(NamedTuple):
    """The state of one run. The chosen sets fill the slots from 1 on, and slot 0 means no set."""

    elements_of: Lists
    costs: Floats
    profits: Floats
    candidates: Indices
    rests: Counts  # how many turns each candidate will miss
    turn: Integers
    times: Counts  # how many chosen sets hold each element
    owners: Indices  # the exclusive or of their slots, which is the slot if there is only one
    stakes: Floats  # each element's profit, or zero if several chosen sets hold the element
    sets: Indices  # by slot
    slot_costs: Floats
    losses: Floats  # by slot: the profit that only this set covers
    regained: Floats  # by slot: how much of that the offered set covers; zero between moves
    n_chosen: Integers
    cost: Floats
    profit: Floats
    price: Floats
    best: BestSolution
    work: WorkCounter

    @staticmethod
    def of(part: Part, candidates: Indices, start: Indices) -> Annealing:
        """The state with the `start` sets chosen. The price starts at their loss per cost."""
        # The number of slots is a power of two, so that every exclusive or of slots is a slot.
        n_elements, n_slots = len(part.profits), 2 << len(candidates).bit_length()
        state = Annealing(
            elements_of=part.incidence.elements_of,
            costs=part.costs,
            profits=part.profits,
            candidates=candidates,
            rests=np.zeros(len(candidates), np.int32),
            turn=counter(),
            times=np.zeros(n_elements, np.int32),
            owners=np.zeros(n_elements, Index),
            stakes=part.profits.copy(),
            sets=np.zeros(n_slots, Index),
            slot_costs=np.zeros(n_slots),
            losses=np.zeros(n_slots),
            regained=np.zeros(n_slots),
            n_chosen=counter(),
            cost=np.zeros(1),
            profit=np.zeros(1),
            price=np.zeros(1),
            best=BestSolution.empty(len(part.costs)),
            work=WorkCounter.new(),
        )
        _add_all(state, start)
        state.price[0] = float(state.losses[1:].sum()) / float(state.cost[0])
        return state


@kernel
def anneal(
    state: Annealing,
    target: Target,
    step: Target,
    temperature: float,
    typical_cost: float,
    stream: Stream,
) -> bool:
    """Make the moves that `work` allows, and return whether one of them has reached the target.

    Each solution that reaches it is saved in `best`. The next one must be better by `step`.
    """
    (budget, needed), found, weakest = target, False, 1
    n_candidates = len(state.candidates)
    while next_move(state.work):
        turn = _next_turn(state)
        excess = (state.cost[0] - budget) / typical_cost
        state.price[0] *= 1 + PRICE_STEP / n_candidates * min(max(excess, -1.0), 1.0)
        slope = state.price[0] * (1 + STIFFNESS * excess)
        penalty = slope, state.price[0] * STIFFNESS / (2 * typical_cost)
        s, slot = state.candidates[turn], 1 + below(stream, state.n_chosen[0])
        change, enters = _change(state, slot, 0.0, penalty), not state.best.chosen[s]
        if weakest > state.n_chosen[0] or change > _change(state, weakest, 0.0, penalty):
            weakest = slot
        if enters:
            change, slot = _best_offer(state, s, weakest, penalty)
            rest = -change / temperature - PROMISING
            state.rests[turn] = int(min(rest, LONGEST_REST)) if rest > 0 else 0
        if change > -HOPELESS * temperature and change >= temperature * math.log(uniform(stream)):
            if slot:
                _drop(state, slot)
            if enters:
                _add(state, s)
            if state.cost[0] <= budget and state.profit[0] >= needed:
                keep(state.best)
                found = True
                budget = state.cost[0] - step.budget if step.budget else budget
                needed = state.profit[0] + step.needed if step.needed else needed
    return found


@helper
def _next_turn(state: Annealing) -> int:
    """The position of the next candidate that does not rest."""
    turn = int(state.turn[0])
    while True:  # each pass shortens a rest
        turn = turn + 1 if turn + 1 < len(state.rests) else 0
        if not state.rests[turn]:
            state.turn[0] = turn
            return turn
        state.rests[turn] -= 1


@helper
def _change(state: Annealing, slot: int, added_cost: float, penalty: tuple[float, float]) -> float:
    """What the objective gains if the set in this slot leaves, and this cost is added.

    `penalty` holds the linear and the quadratic coefficient of a rise in cost.
    """
    rise = added_cost - state.slot_costs[slot]
    return float(
        state.regained[slot] - state.losses[slot] - rise * (penalty[0] + penalty[1] * rise)
    )


@helper
def _best_offer(
    state: Annealing, s: np.uint32, weakest: int, penalty: tuple[float, float]
) -> tuple[float, int]:
    """The most that the objective gains if this set enters, and the slot whose set then leaves.

    In a large solution, only the sets that it overlaps and the `weakest` one are compared.
    """
    elements, cost = at(state.elements_of, s), state.costs[s]
    for element in elements:
        state.regained[state.owners[element]] += state.stakes[element]
    gain, state.regained[0] = state.regained[0], 0.0
    best, highest = 0, -cost * (penalty[0] + penalty[1] * cost)
    reads_all = state.n_chosen[0] <= 2 * len(elements)
    for i in range(state.n_chosen[0] if reads_all else len(elements) + 1):
        if reads_all:
            slot = i + 1
        else:
            slot = int(np.int64(state.owners[elements[i - 1]])) if i else weakest
        change, state.regained[slot] = _change(state, slot, cost, penalty), 0.0
        if change > highest and 0 < slot <= state.n_chosen[0]:
            best, highest = slot, change
    state.work.effort[0] += 2 * len(elements)
    return gain + highest, best


@kernel
def _add_all(state: Annealing, sets: Indices) -> None:
    for s in sets:
        _add(state, s)


@helper
def _add(state: Annealing, s: np.uint32) -> None:
    state.n_chosen[0] += 1
    slot = state.n_chosen[0]
    state.sets[slot], state.slot_costs[slot], state.losses[slot] = s, state.costs[s], 0.0
    _count(state, slot, 1)
    state.cost[0] += state.costs[s]
    state.profit[0] += state.losses[slot]


@helper
def _drop(state: Annealing, slot: int) -> None:
    """Drop the set in this slot, and move the last set into its place."""
    state.cost[0] -= state.slot_costs[slot]
    state.profit[0] -= state.losses[slot]
    _count(state, slot, -1)
    last = state.n_chosen[0]
    for element in at(state.elements_of, state.sets[last]):
        state.owners[element] ^= slot ^ last
    state.sets[slot], state.slot_costs[slot] = state.sets[last], state.slot_costs[last]
    state.losses[slot], state.n_chosen[0] = state.losses[last], last - 1


@helper
def _count(state: Annealing, slot: int, change: int) -> None:
    """Count the set in this slot once more, or once less, for each of its elements."""
    flip(state.best, state.sets[slot])
    elements = at(state.elements_of, state.sets[slot])
    state.work.effort[0] += 4 * len(elements)
    for element in elements:
        state.losses[state.owners[element]] -= state.stakes[element]
        state.times[element] += change
        state.owners[element] ^= slot
        state.stakes[element] = state.profits[element] * (state.times[element] <= 1)
        state.losses[state.owners[element]] += state.stakes[element]

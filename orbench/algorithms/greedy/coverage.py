"""The greedy rule for a budget or a share: take the set that adds the most profit per cost.

Costs and profits are rounded, by less than the last bit of the budget or of the total profit, so
that all their sums are exact. They are first rounded in the solution's favour, which lets a hundred
costs of 0.1 fit a budget of 10. If that solution is infeasible, they are rounded the other way.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from orbench.algorithms.greedy.tournament import BLOCK, Tournament, enter, locate, n_blocks
from orbench.algorithms.incidence import Incidence, at, where
from orbench.algorithms.runtime.compiled import helper, kernel
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Counts, Floats, Indices, Mask
from orbench.model.limits import exact_sum, excess
from orbench.model.problem import Problem, float_below

LEAST_RATE = math.ulp(0.0)  # a positive profit per cost must not underflow to zero


def greedy_within_total(part: Subproblem) -> Indices:
    """The greedy solution of a subproblem with a budget or a share."""
    data = part.incidence, part.costs, part.profits
    if part.problem is Problem.COVERAGE:
        return greedy_coverage(*data, float_below(part.limit))
    return greedy_partial_cover(*data, -float_below(-part.limit))


def greedy_coverage(incidence: Incidence, costs: Floats, profits: Floats, budget: float) -> Indices:
    """Sets whose costs add up to at most `budget`. No profit may be negative.

    The rule alone can be arbitrarily bad. If one set has more profit than the rule's solution, the
    rule starts again from that set. The result has at least (1 − 1/e) / 2 of the optimal profit, as
    Khuller, Moss and Naor show. All sets of negative cost are taken.
    """
    taken = costs < 0
    room = float_below(Fraction(budget) - exact_sum(costs[taken]))
    affordable = costs <= room
    counts = incidence.covered_by(where(affordable)) & ~incidence.covered_by(where(taken))
    profits = _rounded(profits * counts, math.fsum(profits[counts].data), upwards=False)
    singles = incidence.elements_of.sums(profits) * affordable
    for upwards in False, True:
        prices = np.where(affordable, _rounded(np.maximum(costs, 0), room, upwards), np.inf)
        selection = _greedy(incidence, prices, profits, taken, room, math.inf)
        if singles.max(initial=0) > profits[selection.times > 0].sum():
            first = taken | (np.arange(len(costs)) == singles.argmax())
            selection = _greedy(incidence, prices, profits, first, room, math.inf)
        if excess(costs[selection.chosen], budget) <= 0:
            break
    return where(selection.chosen)


def greedy_partial_cover(
    incidence: Incidence, costs: Floats, profits: Floats, needed: float
) -> Indices:
    """Sets that cover a profit of at least `needed`, or else all the profit that can be covered.

    A set's gain counts only up to the profit that is still needed, as in Wolsey's rule. Redundant
    sets are then dropped, the most expensive first. All sets of negative cost are taken.
    """
    counts = (profits > 0) & (incidence.sets_of.lengths() > 0)
    capped = np.minimum(profits * counts, 2 * max(needed, 0))  # so that no huge profit hides others
    for upwards in True, False:
        gains, goal = _rounded(capped, math.fsum(capped.data), upwards), needed
        if goal > gains.sum():
            gains, goal = counts.astype(float), float(counts.sum())
        selection = _greedy(incidence, np.maximum(costs, 0), gains, costs < 0, math.inf, goal)
        sets = where(selection.chosen & (costs >= 0))
        _drop_redundant(selection, sets[np.argsort(-costs[sets], kind="stable")], float(goal))
        if excess(profits[selection.times > 0], needed) >= 0:
            break
    return where(selection.chosen)


class Selection(NamedTuple):
    """An instance with the sets that are chosen so far."""

    incidence: Incidence
    costs: Floats
    profits: Floats
    chosen: Mask
    times: Counts  # how many chosen sets hold each element
    gains: Floats  # the profit of each set's uncovered elements


def _rounded(values: Floats, total: float, upwards: bool) -> Floats:
    """The values as whole multiples of the last bit of `total`."""
    remainders = np.fmod(values, math.ulp(total))
    return values - remainders + math.ulp(total) * (upwards & (remainders > 0))


def _greedy(
    incidence: Incidence, costs: Floats, profits: Floats, first: Mask, budget: float, needed: float
) -> Selection:
    """Take the `first` sets, and follow the rule until no set fits or no profit is needed."""
    chosen, times = np.zeros_like(first), np.zeros(incidence.n_elements, np.int32)
    gains = incidence.elements_of.sums(profits)
    selection = Selection(incidence, costs, profits, chosen, times, gains)
    _extend(selection, where(first), Tournament.sized(len(costs)), float(budget), float(needed))
    return selection


@kernel
def _extend(
    selection: Selection, first: Indices, tree: Tournament, budget: float, needed: float
) -> None:
    covered = 0.0
    for s in first:
        budget -= selection.costs[s]
        covered += _take(selection, int(np.int64(s)))
    for block in range(n_blocks(tree)):
        enter(tree, block, np.inf, 1)
    # Rates only fall. Each pass takes a set, or lowers the outdated rate of one block.
    while covered < needed and tree.highest[1] > 0:
        block, _ = locate(tree, 0, 1)
        best, highest = 0, 0.0
        for s in range(block * BLOCK, min((block + 1) * BLOCK, len(selection.costs))):
            if selection.gains[s] > 0 and selection.costs[s] <= budget and not selection.chosen[s]:
                rate = min(selection.gains[s], needed - covered) / abs(selection.costs[s])
                if max(rate, LEAST_RATE) > highest:
                    best, highest = s, max(rate, LEAST_RATE)
        if highest < tree.highest[n_blocks(tree) + block]:
            enter(tree, block, highest, 1)
        else:
            budget, covered = budget - selection.costs[best], covered + _take(selection, best)


@helper
def _take(selection: Selection, s: int) -> float:
    """Choose a set, and return the profit that it adds."""
    gain, selection.chosen[s] = selection.gains[s], True
    for element in at(selection.incidence.elements_of, s):
        selection.times[element] += 1
        if selection.times[element] == 1:
            for other in at(selection.incidence.sets_of, element):
                selection.gains[other] -= selection.profits[element]
    return float(gain)


@kernel
def _drop_redundant(selection: Selection, order: Indices, needed: float) -> None:
    """Drop each of these sets in turn, if the others still cover the needed profit."""
    covered = 0.0
    for element in range(len(selection.times)):
        covered += selection.profits[element] * (selection.times[element] > 0)
    for s in order:
        loss = 0.0
        for element in at(selection.incidence.elements_of, s):
            loss += selection.profits[element] * (selection.times[element] == 1)
        if covered - loss >= needed:
            covered, selection.chosen[s] = covered - loss, False
            for element in at(selection.incidence.elements_of, s):
                selection.times[element] -= 1

"""Row-weighting local search for covers.

The walk stays just below the cost of its best cover. A move covers one open element, drops the
sets that lose the least weight per cost until the cost fits again, and makes that element heavier.
"""

from typing import NamedTuple

import numpy as np

from orbench.algorithms.compiled import (
    Floats,
    Index,
    Indices,
    Integers,
    Words,
    below,
    counter,
    helper,
    kernel,
    log_uniform,
    new_dice,
)
from orbench.algorithms.incidence import at, where
from orbench.algorithms.part import Part
from orbench.algorithms.search import selection
from orbench.algorithms.search.relaxation import Relaxation
from orbench.algorithms.search.selection import VACANT, Selection

WINDOW = 512  # the most slots searched for a set to drop


class Style(NamedTuple):
    drop_first: bool  # make room before adding, not after
    ban: int  # a dropped set stays out for up to so many moves
    hold: int  # an added set stays in for up to so many moves, its own included
    shortlist: float  # sets with this share of the best gain are judged by what they let go


class Walk(NamedTuple):
    chosen: Selection
    style: Style
    banned: Integers  # the last move in which a set may not be added
    offers: Floats  # the gain per cost of each of an element's sets
    listed: Indices
    shared: Indices  # a candidate's elements that one chosen set covers
    relief: Floats  # for each slot; zero between uses
    move: Integers
    ceiling: Floats
    best: Indices
    n_best: Integers
    dice: Words


class Weighting:
    """One walk, on a core and in a style drawn at random.

    Reduced costs say little when all costs are alike, so the core is then wider, and the choice of
    a set more careful. Each step down in cost is then long, so the walk starts below `ceiling`
    and does not work its way there.
    """

    def __init__(self, relaxation: Relaxation, rng: np.random.Generator, ceiling: float) -> None:
        even = has_even_costs(relaxation.part)
        self.core = relaxation.part.keep(_core(relaxation, rng, even))
        incidence, n_sets = self.core.incidence, self.core.incidence.n_sets
        prices = relaxation.prices / max(relaxation.prices.mean(), 1e-300)
        if even:
            small_sets = incidence.nonzeros < 120 * n_sets  # large ones take too long to judge
            style = Style(
                False, int(rng.integers(4, 13)), 3, rng.uniform(0.65, 0.85) if small_sets else 1.0
            )
            weights = np.rint(20 + 10 * prices)
        else:
            style = Style(rng.random() < 0.5, int(rng.integers(2, 9)), int(rng.integers(1, 3)), 1.0)
            priced = max(0, rng.uniform(-0.95, 0.95))  # equal weights suit random instances best
            weights = np.ceil(80 * (1 - priced + priced * prices))
        self.walk = Walk(
            Selection.empty(incidence, self.core.costs, weights),
            style,
            banned=np.zeros(n_sets, np.int64),
            offers=np.zeros(n_sets),
            listed=np.zeros(n_sets, Index),
            shared=np.zeros(incidence.n_elements, Index),
            relief=np.zeros(n_sets + 1),
            move=counter(),
            ceiling=np.full(1, ceiling - self.core.taken_cost if even else np.inf),
            best=np.zeros(n_sets, Index),
            n_best=counter(),
            dice=new_dice(rng),
        )

    def advance(self, moves: int) -> Indices | None:
        """Make so many moves. Returns the walk's best cover if they improved it."""
        if _advance(self.walk, moves):
            return self.core.lift(self.walk.best[: self.walk.n_best[0]])
        return None


def _core(relaxation: Relaxation, rng: np.random.Generator, even: bool) -> Indices:
    width = log_uniform(rng, 60, 160) if even else log_uniform(rng, 5, 20)
    most = max(log_uniform(rng, 2400, 4000), 2 * relaxation.part.incidence.n_elements)
    while len(sets := where(relaxation.core(int(width)))) > most and width > 20:
        width *= 0.8  # a move takes time in proportion to the width
    return sets


def has_even_costs(part: Part) -> bool:
    return bool(part.costs.max() < 1.5 * part.costs.min())


@kernel
def _advance(walk: Walk, moves: int) -> bool:
    chosen, style, improved = walk.chosen, walk.style, False
    for _ in range(moves):
        walk.move[0] += 1
        element = chosen.open[below(walk.dice, chosen.n_open[0])]
        s, pending = _best_to_add(walk, element), True
        while True:
            if pending and not (style.drop_first and _over(walk, chosen.costs[s])):
                selection.add(
                    chosen, s, walk.move[0] + below(walk.dice, style.hold) + style.drop_first
                )
                pending = False
            if not pending and not _over(walk, 0.0):
                if chosen.n_open[0]:
                    break
                _record(walk)
                improved = True
            dropped = selection.drop(chosen, _best_to_drop(walk))
            walk.banned[dropped] = walk.move[0] + 1 + below(walk.dice, style.ban)
        selection.burden(chosen, element)
    return improved


@helper
def _over(walk: Walk, extra: float) -> bool:
    """Whether a set must go before the cost, plus `extra`, is below the ceiling."""
    any_chosen = walk.chosen.n_slots[0] - walk.chosen.n_free[0] > 1
    return any_chosen and walk.chosen.cost[0] + extra >= walk.ceiling[0]


@helper
def _record(walk: Walk) -> None:
    """Keep this cover, and sum its cost afresh so that rounding cannot build up."""
    chosen, count, cost = walk.chosen, 0, 0.0
    for slot in range(chosen.n_slots[0]):
        if chosen.held[slot] != VACANT:
            walk.best[count] = chosen.sets[slot]
            cost += chosen.costs[chosen.sets[slot]]
            count += 1
    walk.n_best[0], chosen.cost[0], walk.ceiling[0] = count, cost, cost * (1 - 1e-11)


@helper
def _best_to_add(walk: Walk, element: np.uint32) -> np.uint32:
    """The element's set of most gain per cost, less the loss per cost of the set it lets go."""
    candidates = at(walk.chosen.incidence.sets_of, element)
    count, threshold = 0, 0.0
    for s in candidates:
        offer = walk.chosen.gains[s] * walk.chosen.per_cost[s]
        if offer >= threshold and walk.banned[s] < walk.move[0]:
            walk.offers[count], walk.listed[count] = offer, s
            count, threshold = count + 1, max(threshold, walk.style.shortlist * offer)

    careful = walk.style.shortlist < 1 and count > 1
    least = _least_loss(walk, walk.move[0])[1] if careful else 0.0
    best, top = candidates[below(walk.dice, len(candidates))], -np.inf
    for place in range(count):
        s, offer = walk.listed[place], walk.offers[place]
        if offer >= threshold:
            offer -= min(least, _least_loss_beside(walk, s)) if careful else 0.0
            if offer > top or (offer == top and walk.banned[s] < walk.banned[best]):
                best, top = s, offer
    return best


@helper
def _least_loss_beside(walk: Walk, s: np.uint32) -> float:
    """The least loss per cost, were s added, among the chosen sets that s overlaps."""
    chosen, count, least = walk.chosen, 0, np.inf
    for element in at(chosen.incidence.elements_of, s):
        walk.shared[count] = element
        count += chosen.sole[element] != 0
    for element in walk.shared[:count]:
        walk.relief[chosen.sole[element]] += chosen.weights[element]
    for element in walk.shared[:count]:
        slot = chosen.sole[element]
        loss = (chosen.loss[slot] - walk.relief[slot]) * chosen.slot_per_cost[slot]
        loss += 1e300 * (chosen.held[slot] >= walk.move[0])  # no branch to mispredict
        least = loss if loss < least else least
        walk.relief[slot] = 0.0
    return least


@helper
def _best_to_drop(walk: Walk) -> int:
    """Held sets go only when the walk has a cover, or when no other set is left."""
    slot, move = 0, walk.move[0] if walk.chosen.n_open[0] else VACANT
    while slot == 0:
        slot, move = _least_loss(walk, move)[0], VACANT
    return slot


@helper
def _least_loss(walk: Walk, move: int) -> tuple[int, float]:
    """The slot of least loss per cost that is not held at this move; the oldest on a tie."""
    chosen, first, last = walk.chosen, 0, walk.chosen.n_slots[0]
    if last > WINDOW:
        first = below(walk.dice, last + WINDOW) - WINDOW
        first, last = max(first, 0), min(first + WINDOW, last)
    best, least = np.uint64(0), np.inf
    for slot in range(np.uint64(first), np.uint64(last)):
        loss = chosen.loss[slot] * chosen.slot_per_cost[slot]
        if loss <= least and chosen.held[slot] < (move if loss < least else chosen.held[best]):
            best, least = np.uint64(slot), loss
    return int(np.int64(best)), least

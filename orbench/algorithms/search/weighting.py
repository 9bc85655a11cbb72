"""Row-weighting local search for covers.

The walk stays just below the cost of its best cover. A move covers one open element, drops the
sets that lose the least weight per cost until the cost fits again, and makes that element heavier.
"""

from __future__ import annotations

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
    new_dice,
)
from orbench.algorithms.incidence import Incidence, at, where
from orbench.algorithms.part import Part
from orbench.algorithms.search.relaxation import Relaxation

VACANT = 2**62  # the `held` of a slot without a set
WINDOW = 512  # the most slots searched for a set to drop


class Slots(NamedTuple):
    """The chosen sets, side by side so that they are quick to scan. Slot 0 stays vacant."""

    sets: Indices
    loss: Floats  # the weight that only this set covers
    per_cost: Floats
    held: Integers  # the last move in which it may not be dropped
    relief: Floats  # zero between uses
    free: Indices
    n_free: Integers
    n_used: Integers


class Elements(NamedTuple):
    weights: Floats  # whole numbers, so that sums of them never drift
    times: Indices  # how many chosen sets cover it
    owners: Indices  # the XOR of their slots: the slot itself when there is one
    open: Indices  # the uncovered elements
    places: Indices  # where each stands in `open`
    n_open: Integers


class Style(NamedTuple):
    drop_first: bool  # make room before adding, not after
    ban: int  # a dropped set stays out for up to so many moves
    hold: int  # an added set stays in for up to so many moves, its own included
    shortlist: float  # sets with this share of the best gain are judged by what they let go


class Walk(NamedTuple):
    incidence: Incidence
    costs: Floats
    per_cost: Floats
    gains: Floats  # the open weight that each set would cover
    banned: Integers  # the last move in which it may not be added
    slots: Slots
    elements: Elements
    style: Style
    move: Integers
    cost: Floats
    ceiling: Floats
    best: Indices
    n_best: Integers
    dice: Words


class Weighting:
    """One walk, on a core and in a style drawn at random."""

    def __init__(self, relaxation: Relaxation, rng: np.random.Generator) -> None:
        costs = relaxation.part.costs
        even = costs.max() < 1.5 * costs.min()
        width = int(np.exp(rng.uniform(*np.log(TUNE["even_width"] if even else TUNE["width"]))))
        self.core: Part = relaxation.part.keep(where(relaxation.core(width)))
        if even:
            small = self.core.incidence.nonzeros < TUNE["small"] * self.core.incidence.n_sets
            style = Style(
                False,
                int(rng.integers(*TUNE["eban"])),
                int(rng.integers(*TUNE["hold"])),
                float(rng.choice(TUNE["short"])) if small else 1.0,
            )
        else:
            style = Style(
                bool(rng.random() < TUNE["pfirst"]),
                int(rng.integers(2, 9)),
                int(rng.integers(1, 3)),
                1.0,
            )
        prices = relaxation.prices / max(relaxation.prices.mean(), 1e-300)
        weights = np.rint(TUNE["init"] * prices + (TUNE["eflat"] if even else TUNE["flat"]))
        self.walk = _new_walk(self.core, weights, style, new_dice(rng))

    def advance(self, moves: int) -> Indices | None:
        """Make so many moves. Returns the walk's best cover if they improved it."""
        if _advance(self.walk, moves):
            return self.core.lift(self.walk.best[: self.walk.n_best[0]])
        return None


TUNE = dict(
    small=120,
    eban=(1, 5),
    hold=(3, 4),
    eflat=100,
    even_width=(20, 100),
    width=(5, 20),
    short=[0.6, 0.7, 0.8],
    pfirst=0.5,
    init=0,
    flat=100,
)


def _new_walk(core: Part, weights: Floats, style: Style, dice: Words) -> Walk:
    n_sets, n_elements = core.incidence.n_sets, core.incidence.n_elements
    room = n_sets + 1
    slots = Slots(
        np.zeros(room, Index), np.zeros(room), np.zeros(room), np.full(room, VACANT),
        np.zeros(room), np.zeros(room, Index), counter(), counter(1),
    )  # fmt: skip
    elements = Elements(
        weights, np.zeros(n_elements, Index), np.zeros(n_elements, Index),
        np.arange(n_elements, dtype=Index), np.arange(n_elements, dtype=Index), counter(n_elements),
    )  # fmt: skip
    return Walk(
        core.incidence, core.costs, 1 / core.costs, core.incidence.elements_of.sums(weights),
        np.zeros(n_sets, np.int64), slots, elements, style, counter(), np.zeros(1),
        np.full(1, np.inf), np.zeros(n_sets, Index), counter(), dice,
    )  # fmt: skip


@kernel
def _advance(walk: Walk, moves: int) -> bool:
    elements, improved = walk.elements, False
    for _ in range(moves):
        walk.move[0] += 1
        element = elements.open[below(walk.dice, elements.n_open[0])]
        chosen = _best_to_add(walk, element)
        pending = True
        while True:
            if pending and not (walk.style.drop_first and _over(walk, walk.costs[chosen])):
                _add(walk, chosen)
                pending = False
            if not pending and not _over(walk, 0.0):
                if elements.n_open[0]:
                    break
                _record(walk)
                improved = True
            _drop(walk, _best_to_drop(walk))
        _burden(walk, element)
    return improved


@helper
def _over(walk: Walk, extra: float) -> bool:
    """Whether a set must go before the cost, plus `extra`, is below the ceiling."""
    any_chosen = walk.slots.n_used[0] - walk.slots.n_free[0] > 1
    return any_chosen and walk.cost[0] + extra >= walk.ceiling[0]


@helper
def _record(walk: Walk) -> None:
    """Keep this cover, and sum its cost afresh so that rounding cannot build up."""
    count, cost = 0, 0.0
    for slot in range(walk.slots.n_used[0]):
        if walk.slots.held[slot] != VACANT:
            walk.best[count] = walk.slots.sets[slot]
            cost += walk.costs[walk.best[count]]
            count += 1
    walk.n_best[0], walk.cost[0], walk.ceiling[0] = count, cost, cost * (1 - 1e-11)


@helper
def _best_to_add(walk: Walk, element: np.uint32) -> np.uint32:
    """The element's set of most gain per cost, less the loss per cost of the set it would let go."""
    candidates = at(walk.incidence.sets_of, element)
    best, top = candidates[below(walk.dice, len(candidates))], -1.0
    for s in candidates:
        value = walk.gains[s] * walk.per_cost[s]
        if value >= top and _preferred(walk, s, best, value > top):
            best, top = s, value
    if walk.style.shortlist < 1 and top > 0:
        threshold, top = walk.style.shortlist * top, -np.inf
        least = _least_loss(walk.slots, walk.move[0], walk.dice)[1]
        for s in candidates:
            value = walk.gains[s] * walk.per_cost[s]
            if value >= threshold and walk.banned[s] < walk.move[0]:
                value -= min(least, _least_loss_beside(walk, s))
                if value >= top and _preferred(walk, s, best, value > top):
                    best, top = s, value
    return best


@helper
def _preferred(walk: Walk, s: np.uint32, rival: np.uint32, better: bool) -> bool:
    """Not banned, and better or else out for longer."""
    return walk.banned[s] < walk.move[0] and (better or walk.banned[s] < walk.banned[rival])


@helper
def _least_loss_beside(walk: Walk, s: np.uint32) -> float:
    """The least loss per cost, were s added, among the chosen sets that s overlaps."""
    slots, elements, least = walk.slots, walk.elements, np.inf
    for element in at(walk.incidence.elements_of, s):
        slot = elements.owners[element] * (elements.times[element] == 1)
        slots.relief[slot] += elements.weights[element]
    for element in at(walk.incidence.elements_of, s):
        slot = elements.owners[element] * (elements.times[element] == 1)
        loss = (slots.loss[slot] - slots.relief[slot]) * slots.per_cost[slot]
        loss += 1e300 * (slots.held[slot] >= walk.move[0])  # no branch to mispredict
        least = loss if loss < least else least
        slots.relief[slot] = 0.0
    return least


@helper
def _best_to_drop(walk: Walk) -> int:
    """Held sets go only when the walk has a cover, or when no other set is left."""
    slot, move = 0, walk.move[0] if walk.elements.n_open[0] else VACANT
    while slot == 0:
        slot, move = _least_loss(walk.slots, move, walk.dice)[0], VACANT
    return slot


@helper
def _least_loss(slots: Slots, move: int, dice: Words) -> tuple[int, float]:
    """The slot of least loss per cost that is not held at this move; the oldest on a tie."""
    first, last = 0, slots.n_used[0]
    if last > WINDOW:
        first = below(dice, last + WINDOW) - WINDOW
        first, last = max(first, 0), min(first + WINDOW, last)
    best, least = np.uint64(0), np.inf
    for slot in range(np.uint64(first), np.uint64(last)):
        loss = slots.loss[slot] * slots.per_cost[slot]
        if loss <= least and slots.held[slot] < (move if loss < least else slots.held[best]):
            best, least = slot, loss
    return np.int64(best), least


@helper
def _add(walk: Walk, s: np.uint32) -> None:
    slots, elements = walk.slots, walk.elements
    if slots.n_free[0]:
        slots.n_free[0] -= 1
        slot = slots.free[slots.n_free[0]]
    else:
        slot = np.uint32(slots.n_used[0])
        slots.n_used[0] += 1
    slots.sets[slot], slots.loss[slot], slots.per_cost[slot] = s, walk.gains[s], walk.per_cost[s]
    slots.held[slot] = walk.move[0] + below(walk.dice, walk.style.hold) + walk.style.drop_first
    walk.cost[0] += walk.costs[s]
    for element in at(walk.incidence.elements_of, s):
        weight, times = elements.weights[element], elements.times[element]
        if times == 0:
            _spread(walk, element, -weight)
            elements.n_open[0] -= 1
            last, place = elements.open[elements.n_open[0]], elements.places[element]
            elements.open[place], elements.places[last] = last, place
        slots.loss[elements.owners[element] * (times == 1)] -= weight
        elements.times[element] = times + 1
        elements.owners[element] ^= slot


@helper
def _drop(walk: Walk, slot: int) -> None:
    slots, elements, s = walk.slots, walk.elements, walk.slots.sets[slot]
    slots.held[slot], slots.free[slots.n_free[0]] = VACANT, slot
    slots.n_free[0] += 1
    walk.banned[s] = walk.move[0] + 1 + below(walk.dice, walk.style.ban)
    walk.cost[0] -= walk.costs[s]
    for element in at(walk.incidence.elements_of, s):
        weight, times = elements.weights[element], elements.times[element] - 1
        elements.times[element] = times
        elements.owners[element] ^= slot
        slots.loss[elements.owners[element] * (times == 1)] += weight
        if times == 0:
            _spread(walk, element, weight)
            elements.open[elements.n_open[0]], elements.places[element] = (
                element,
                elements.n_open[0],
            )
            elements.n_open[0] += 1


@helper
def _burden(walk: Walk, element: np.uint32) -> None:
    """Make an element one unit heavier."""
    walk.elements.weights[element] += 1
    if walk.elements.times[element] == 0:
        _spread(walk, element, 1.0)
    elif walk.elements.times[element] == 1:
        walk.slots.loss[walk.elements.owners[element]] += 1


@helper
def _spread(walk: Walk, element: np.uint32, change: float) -> None:
    for s in at(walk.incidence.sets_of, element):
        walk.gains[s] += change

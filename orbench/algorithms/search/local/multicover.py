"""Row weighting for demands: a local search for covers and packings whose demands exceed 1.

The moves are those of weighting.py. An element is short if fewer chosen sets hold it than it
demands. A packing is searched as a cover, by the sets that it leaves out: an element with k sets
and a capacity of d demands k − d of those.
"""

from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import Incidence, at, where
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.runtime.randomness import Stream, below, log_uniform, new_stream
from orbench.algorithms.search.local.common import (
    HOLD,
    SHORT_TENURE,
    BestSolution,
    StartState,
    WorkCounter,
    flip,
    keep,
    next_move,
)
from orbench.algorithms.search.local.partial_cover import BETTER
from orbench.algorithms.search.parameters import Range
from orbench.model.arrays import Floats, Index, Indices, Integers


class MulticoverParameters(NamedTuple):
    """The tuned numbers of row weighting for demands."""

    # The core has this many sets for each element, besides those that its demand adds.
    width: Range = (1, 6)
    # An element's mean weight at the start. Each move adds 1 to one weight.
    start_weight: Range = (20, 200)
    # The most chosen sets that are read to find one to drop.
    window: int = 2000


TUNED = MulticoverParameters()


class Members(NamedTuple):
    """A list of indices, in which one can be added or removed at once."""

    items: Indices
    places: Indices
    size: Integers

    @staticmethod
    def of(present: Indices, room: int) -> "Members":
        members = Members(np.zeros(room, Index), np.zeros(room, Index), counter(len(present)))
        members.items[: len(present)], members.places[present] = present, np.arange(len(present))
        return members


class Multicover(NamedTuple):
    """The chosen sets, with the gain of adding and the loss of dropping each set."""

    incidence: Incidence
    work: WorkCounter
    best: BestSolution
    chosen: Members
    short: Members
    cost: Floats
    cutoff: Floats  # a cover that costs less is kept
    costs: Floats
    gains: Floats  # for each set, the weight of its elements that are short
    losses: Floats  # and of those that have no surplus
    frozen: Integers  # the last move in which a set may not be added or dropped
    surplus: Integers  # for each element, its chosen sets less its demand
    weights: Floats


class DemandWeighting:
    """Row weighting for demands. It starts from the sets that the relaxation favours."""

    def __init__(self, start: StartState) -> None:
        region, rng = start.region, start.rng
        self.core = core = region.core(int(log_uniform(rng, *TUNED.width)))
        incidence, self._is_packing = core.incidence, core.problem.at_most
        chosen = (region.within(core).primal > 0.5) ^ self._is_packing
        demands = incidence.sets_of.lengths() - core.demands if self._is_packing else core.demands
        surplus = incidence.sets_of.sums(chosen.astype(float)).astype(np.int64) - demands
        share, mean = rng.random(), log_uniform(rng, *TUNED.start_weight)
        weights = np.ceil(mean * (1 - share + share * region.relative_duals()))  # partly the duals
        self.work, self.stream = WorkCounter.new(), new_stream(rng)
        self.state = Multicover(
            incidence,
            self.work,
            BestSolution.starting_from(np.flatnonzero(chosen), incidence.n_sets),
            Members.of(where(chosen), incidence.n_sets),
            Members.of(where(surplus < 0), incidence.n_elements),
            cost=np.full(1, core.costs @ chosen),
            cutoff=np.full(1, np.inf),
            costs=core.costs,
            gains=incidence.elements_of.sums(weights * (surplus < 0)),
            losses=incidence.elements_of.sums(weights * (surplus <= 0)),
            frozen=np.zeros(incidence.n_sets, np.int64),
            surplus=surplus,
            weights=weights,
        )
        self._tenure, self._hold = rng.uniform(*SHORT_TENURE), rng.uniform(*HOLD)

    def advance(self) -> bool:
        return _advance(self.state, self._tenure, self._hold, self.stream)

    def collect(self) -> Indices:
        return self.core.lift(where(self.state.best.kept ^ self._is_packing))


@kernel
def _advance(state: Multicover, tenure: float, hold: float, stream: Stream) -> bool:
    improved = False
    while next_move(state.work):
        move = state.work.moves[0]
        if state.short.size[0]:
            element = state.short.items[below(stream, state.short.size[0])]
            _flip(state, _best_to_add(state, element), move + 1 + below(stream, hold))
            _reweigh(state, element)
        while state.chosen.size[0]:  # each pass drops a set
            if state.cost[0] < state.cutoff[0]:
                if state.short.size[0]:
                    break
                keep(state.best)
                improved, state.cutoff[0] = True, BETTER * state.cost[0]
            _flip(state, _best_to_drop(state, stream), move + 1 + below(stream, tenure))
    return improved


@helper
def _best_to_add(state: Multicover, element: np.uint32) -> np.uint32:
    """The element's free set of highest gain per cost; on a tie, the one unchanged for longest."""
    best, top, sets = Index(0), -np.inf, at(state.incidence.sets_of, element)
    for s in sets:
        if not state.best.chosen[s]:
            offer = state.gains[s] / state.costs[s] * (state.frozen[s] < state.work.moves[0])
            if offer > top or (offer == top and state.frozen[s] < state.frozen[best]):
                best, top = s, offer
    state.work.effort[0] += 2 * len(sets)
    return best


@helper
def _best_to_drop(state: Multicover, stream: Stream) -> np.uint32:
    """The free set of least loss per cost, among a random window of the chosen sets."""
    size, window = state.chosen.size[0], TUNED.window
    end = below(stream, size + window - 1) + 1 if size > window else size
    sets = state.chosen.items[max(end - window, 0) : min(end, size)]
    best, least = sets[0], np.inf
    for s in sets:
        if state.losses[s] <= least * state.costs[s]:
            is_free = state.frozen[s] < state.work.moves[0] or not state.short.size[0]
            loss = state.losses[s] / state.costs[s]
            if is_free and (loss < least or state.frozen[s] < state.frozen[best]):
                best, least = s, loss
    state.work.effort[0] += 2 * len(sets)
    return best


@kernel
def _flip(state: Multicover, s: np.uint32, frozen: int) -> None:
    """Add a set or drop it."""
    step = -1 if state.best.chosen[s] else 1
    flip(state.best, s)
    _update(state.chosen, s, step > 0)
    state.cost[0] += step * state.costs[s]
    state.frozen[s] = frozen
    for element in at(state.incidence.elements_of, s):
        higher = state.surplus[element] + (step > 0)  # of the surpluses before and after
        state.surplus[element] += step
        state.work.effort[0] += 4
        if higher == 0:
            _update(state.short, element, step < 0)
            _spread(state, state.gains, element, -step * state.weights[element])
        elif higher == 1:
            _spread(state, state.losses, element, -step * state.weights[element])


@helper
def _reweigh(state: Multicover, element: np.uint32) -> None:
    state.weights[element] += 1
    _spread(state, state.losses, element, 1.0)
    if state.surplus[element] < 0:
        _spread(state, state.gains, element, 1.0)


@helper
def _spread(state: Multicover, scores: Floats, element: np.uint32, change: float) -> None:
    sets = at(state.incidence.sets_of, element)
    for s in sets:
        scores[s] += change
    state.work.effort[0] += len(sets)


@helper
def _update(members: Members, item: np.uint32, is_added: bool) -> None:
    members.size[0] += 1 if is_added else -1
    if is_added:
        members.items[members.size[0] - 1], members.places[item] = item, members.size[0] - 1
    else:
        last, place = members.items[members.size[0]], members.places[item]
        members.items[place], members.places[last] = last, place

"""Tabu search for packings: add the set that gains most, and drop the sets it meets.

The walk sees each weight less a share of its elements' duals. That makes an element left free
cost less, so the walk can cross between packings in which nearly every element is used.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbench.algorithms.conflicts import Conflicts
from orbench.algorithms.runtime.compiled import (
    Floats,
    Index,
    Indices,
    Integers,
    counter,
    helper,
    kernel,
)
from orbench.algorithms.runtime.randomness import Stream, below, log_uniform, new_stream, uniform
from orbench.algorithms.search.local.common import (
    BestSolution,
    StartState,
    WorkCounter,
    flip,
    keep,
    next_move,
)
from orbench.algorithms.search.parameters import SETTINGS
from orbench.algorithms.search.relaxation import Relaxation

# The scan packs a gain and a set's number into one 32-bit key, so that it is a single SIMD maximum.
SET_BITS = 12
MAX_CORE = 2**SET_BITS
TOP_WEIGHT = 2**17
LEAST_GAIN = 1 - 2 ** (31 - SET_BITS)
NO_KEY = -(2**31)
BETTER = 1 + 1e-11  # a weight above so many times another is more, in whatever order it is summed
CHOSEN = 2**31 - 1  # the `tabu` of a chosen set


class State(NamedTuple):
    meets: NDArray[np.uint8]  # the core's conflict matrix
    costs: Floats
    weights: NDArray[np.int32]  # discounted and rounded
    gains: NDArray[np.int32]  # a set's weight less that of the chosen sets it meets
    tabu: NDArray[np.int32]  # the last move in which it may not be added
    kick: float  # the share of moves that add a set at random
    tenure: int  # a dropped set stays out for between one and two times so many moves
    work: WorkCounter
    chosen: Indices
    n_chosen: Integers
    record: Floats
    best: BestSolution
    stream: Stream


class Tabu:
    def __init__(self, start: StartState) -> None:
        relaxation, rng = start.region, start.rng
        self.core = relaxation.part.keep(sets := _core(relaxation, rng))
        costs, count = self.core.costs, len(sets)
        duals = np.minimum(relaxation.reduced_costs[sets] + costs, SETTINGS.tabu_most_duals * costs)
        discounts = SETTINGS.even_discount if relaxation.is_near_unicost else SETTINGS.tabu_discount
        discounted = costs - max(0, rng.uniform(*discounts)) * duals
        weights = np.ceil(discounted * (TOP_WEIGHT / np.abs(discounted).max())).astype(np.int32)
        self.work = WorkCounter.new()
        self.state = State(
            Conflicts.of(self.core.incidence).dense(count),
            costs,
            weights,
            gains=weights.copy(),
            tabu=np.zeros(count, np.int32),
            tenure=int(rng.uniform(*SETTINGS.tabu_tenure)),
            kick=log_uniform(rng, *SETTINGS.tabu_kick),
            work=self.work,
            chosen=np.zeros(count, Index),
            n_chosen=counter(),
            record=np.zeros(1),
            best=BestSolution.empty(count),
            stream=new_stream(rng),
        )

    def advance(self) -> bool:
        return _advance(self.state)

    def collect(self) -> Indices:
        return self.core.lift(self.state.best.solution())


def _core(relaxation: Relaxation, rng: np.random.Generator) -> Indices:
    """A few sets for each element, by reduced cost. Half the time noise lets outsiders in."""
    part = relaxation.part
    width = log_uniform(rng, *SETTINGS.tabu_width)
    size = min(SETTINGS.tabu_least_core + int(width * part.incidence.n_elements), MAX_CORE)
    level = max(SETTINGS.tabu_tie_noise, rng.uniform(*SETTINGS.tabu_noise))
    noise = level * part.costs.mean() * rng.random(len(part.costs))
    if size >= len(noise):
        return np.arange(len(noise), dtype=Index)
    return np.sort(np.argpartition(relaxation.reduced_costs + noise, size)[:size]).astype(Index)


@kernel
def _advance(state: State) -> bool:
    improved = False
    while next_move(state.work):
        state.work.effort[0] += len(state.gains) // 2  # a few passes, by vectors
        s = _best_to_add(state)
        if state.tabu[s] == CHOSEN:
            continue
        total = _add(state, s)
        if total > state.record[0]:
            state.record[0], improved = total * BETTER, True
            keep(state.best)
    return improved


@helper
def _best_to_add(state: State) -> int:
    """The set of most gain that is not tabu. A salt in the keys breaks ties at random."""
    move, salt, top = (
        np.int32(state.work.moves[0]),
        np.int32(below(state.stream, MAX_CORE)),
        np.int32(NO_KEY),
    )
    for s in range(len(state.gains)):
        gain = max(state.gains[s], np.int32(LEAST_GAIN))
        key = np.int32(np.int32(gain << SET_BITS) | np.int32(np.int32(s) ^ salt))
        limit = np.int32((np.int32(state.tabu[s] - move) >> 31) ^ NO_KEY)  # NO_KEY if tabu
        top = max(top, min(key, limit))  # a condition here would keep the loop from vectorising
    if top == NO_KEY or uniform(state.stream) < state.kick:
        return below(state.stream, len(state.gains))
    return (top & (MAX_CORE - 1)) ^ salt


@helper
def _add(state: State, s: int) -> float:
    """Add a set and drop those it meets. Returns the packing's true weight."""
    count, total = 0, state.costs[s]
    for other in state.chosen[: state.n_chosen[0]]:
        if state.meets[s, other]:
            state.tabu[other] = (
                state.work.moves[0] + 1 + state.tenure + below(state.stream, state.tenure + 1)
            )
            _spread(state, other, state.weights[other])
            flip(state.best, other)
        else:
            state.chosen[count] = other
            count, total = count + 1, total + state.costs[other]
    state.chosen[count], state.n_chosen[0], state.tabu[s] = s, count + 1, CHOSEN
    _spread(state, np.uint32(s), np.int32(-state.weights[s]))
    flip(state.best, np.uint32(s))
    return total


@helper
def _spread(state: State, s: np.uint32, change: np.int32) -> None:
    for other in range(len(state.gains)):
        state.gains[other] += change if state.meets[s, other] else np.int32(0)

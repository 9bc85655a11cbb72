"""Tabu search for packings: add the set that gains most, and drop the sets that it meets.

The search sees each weight reduced by a share of the duals of the set's elements. Leaving an
element unused then costs less, so the search can pass between packings that use nearly all
elements.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbench.algorithms.conflicts import Conflicts
from orbench.algorithms.relaxation import Relaxation
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.runtime.randomness import Stream, below, log_uniform, new_stream, uniform
from orbench.algorithms.search.local.common import (
    LONG_TENURE,
    BestSolution,
    StartState,
    WorkCounter,
    flip,
    keep,
    next_move,
)
from orbench.algorithms.search.parameters import Range
from orbench.model.arrays import Floats, Index, Indices, Integers, Stacked

# The scan packs a gain and a set's number into one 32-bit key, so that it is a single SIMD maximum.
SET_BITS = 12
MAX_CORE = 2**SET_BITS
TOP_WEIGHT = 2**17
LEAST_GAIN = 1 - 2 ** (31 - SET_BITS)
NO_KEY = -(2**31)
BETTER = 1 + 1e-11  # a weight must exceed the record by this factor, since sums are rounded
CHOSEN = 2**31 - 1  # the `tabu` of a chosen set


@dataclass(frozen=True)
class TabuParameters:
    """The tuned numbers of the tabu search."""

    # The core has this many sets for each element. Good packings use sets of low reduced cost.
    width: Range = (1.3, 5)
    # The core has this many sets in addition, since one vector operation scans them all.
    extra_sets: int = 64
    # Noise of this size, relative to the mean weight, is added to the reduced costs. It lets tied
    # sets take turns in the core, and sometimes admits sets of higher reduced cost.
    noise: Range = (0.001, 0.5)
    # This share of its elements' duals is subtracted from a set's weight.
    discount: Range = (0.1, 0.85)
    # This share of the moves adds a random set. Without them the search stays in one area.
    kick: Range = (0.002, 0.03)


TUNED = TabuParameters()


class TabuState(NamedTuple):
    """The arrays and settings of one run."""

    meets: Stacked[NDArray[np.uint8]]  # the core's conflict matrix
    costs: Floats
    weights: NDArray[np.int32]  # discounted and rounded
    gains: NDArray[np.int32]  # a set's weight minus the weights of the chosen sets it meets
    tabu: NDArray[np.int32]  # the last move in which it may not be added
    kick: float  # the share of moves that add a set at random
    tenure: int  # a dropped set is tabu for between one and two times this many moves
    work: WorkCounter
    chosen: Indices
    n_chosen: Integers
    record: Floats
    best: BestSolution
    stream: Stream


class Tabu:
    """The tabu search. It starts with no set chosen."""

    def __init__(self, start: StartState) -> None:
        relaxation, rng = start.region, start.rng
        self.core = relaxation.part.keep(sets := _core(relaxation, rng))
        costs, count = self.core.costs, len(sets)
        # The duals are capped so that no weight becomes negative, and a poor set keeps a chance.
        duals = np.minimum(relaxation.reduced_costs[sets] + costs, costs / TUNED.discount[1])
        discount = rng.uniform(*TUNED.discount)
        if relaxation.is_near_unicost and rng.integers(2):
            discount = 0  # equal weights make plateaus, which the search needs
        discounted = costs - discount * duals
        weights = np.ceil(discounted * (TOP_WEIGHT / np.abs(discounted).max())).astype(np.int32)
        self.work = WorkCounter.new()
        self.state = TabuState(
            Conflicts.of(self.core.incidence).dense(count),
            costs,
            weights,
            gains=weights.copy(),
            tabu=np.zeros(count, np.int32),
            tenure=int(rng.uniform(*LONG_TENURE)),
            kick=log_uniform(rng, *TUNED.kick),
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
    """A few sets for each element, chosen by their reduced costs with random noise."""
    part = relaxation.part
    width = log_uniform(rng, *TUNED.width)
    size = min(TUNED.extra_sets + int(width * part.incidence.n_elements), MAX_CORE)
    level = log_uniform(rng, *TUNED.noise)
    noise = level * part.costs.mean() * rng.random(len(part.costs))
    if size >= len(noise):
        return np.arange(len(noise), dtype=Index)
    return np.sort(np.argpartition(relaxation.reduced_costs + noise, size)[:size]).astype(Index)


@kernel
def _advance(state: TabuState) -> bool:
    improved = False
    while next_move(state.work):
        state.work.effort[0] += len(state.gains) // 2  # a few vectorised passes
        s = _best_to_add(state)
        if state.tabu[s] == CHOSEN:
            continue
        total = _add(state, s)
        if total > state.record[0]:
            state.record[0], improved = total * BETTER, True
            keep(state.best)
    return improved


@helper
def _best_to_add(state: TabuState) -> int:
    """The set of highest gain that is not tabu. Random bits in the keys break ties."""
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
def _add(state: TabuState, s: int) -> float:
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
def _spread(state: TabuState, s: np.uint32, change: np.int32) -> None:
    for other in range(len(state.gains)):
        state.gains[other] += change if state.meets[s, other] else np.int32(0)

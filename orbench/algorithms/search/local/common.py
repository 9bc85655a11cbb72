"""What the local searches have in common."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.relaxation import Relaxation
from orbench.algorithms.runtime.compiled import counter, helper
from orbench.algorithms.search.budget import Budget
from orbench.model.arrays import Index, Indices, Integers, Mask

MOVE_EFFORT = 150  # the effort of a move, apart from the lists that it reads

# Ranges that several local searches draw from. A dropped set is tabu for a random number of moves,
# up to its tenure, and may not be added. An added set is held for a while, and may not be dropped.
SHORT_TENURE = (2, 6)  # for moves that examine the sets of one element
LONG_TENURE = (3, 10)  # for moves that examine all sets, and so return to a solution more easily
HOLD = (1.3, 3)  # without a hold, the set that was just added would often leave again
UNICOST_CORE = (2000, 4700)  # sets; reduced costs say little here, so the core must be large


@dataclass(frozen=True)
class StartState:
    """What a local search is given when it starts."""

    region: Relaxation
    incumbent: Indices  # by the sets' indices in the whole instance
    cutoff: float  # the highest value that is of interest
    gap: float  # the relative gap between the incumbent and the lower bound
    moves: int  # how many moves are planned
    is_first: bool  # whether no round of its kind has run before
    rng: np.random.Generator
    budget: Budget = field(default_factory=Budget)


class WorkCounter(NamedTuple):
    """The moves and the effort of a local search so far, and the limits at which it pauses."""

    moves: Integers
    effort: Integers
    last_move: Integers
    last_effort: Integers

    @staticmethod
    def new() -> WorkCounter:
        return WorkCounter(counter(), counter(), counter(), counter())

    def allow(self, moves: int, effort: int) -> None:
        self.last_move[0], self.last_effort[0] = self.moves[0] + moves, self.effort[0] + effort


class LocalSearch(Protocol):
    """A local search that runs in short slices, so that the time can be checked between them."""

    work: WorkCounter

    def advance(self) -> bool:
        """Make the moves that `work` allows. Returns whether there is a new solution.

        A search that has finished makes no move.
        """

    def collect(self) -> Indices:
        """The best solution since the last call, as a solution of the whole instance."""


class BestSolution(NamedTuple):
    """The current solution and the best one, as masks of the sets.

    The sets that have changed are listed, so saving the current solution copies only those.
    """

    chosen: Mask
    kept: Mask
    is_changed: Mask
    changed: Indices
    n_changed: Integers

    @staticmethod
    def empty(n_sets: int) -> BestSolution:
        chosen, kept, is_changed = np.zeros((3, n_sets), bool)
        return BestSolution(chosen, kept, is_changed, np.empty(n_sets + 1, Index), counter())

    @staticmethod
    def starting_from(sets: Integers, n_sets: int) -> BestSolution:
        best = BestSolution.empty(n_sets)
        best.chosen[sets] = best.kept[sets] = True
        return best

    def solution(self) -> Indices:
        return where(self.kept)


@helper
def next_move(work: WorkCounter) -> bool:
    """Count another move, if one is allowed. This bounds every `while next_move(work)` loop."""
    if work.moves[0] >= work.last_move[0] or work.effort[0] >= work.last_effort[0]:
        return False
    work.moves[0] += 1
    work.effort[0] += MOVE_EFFORT
    return True


@helper
def flip(best: BestSolution, s: np.uint32) -> None:
    """Add a set to the current solution, or drop it."""
    best.chosen[s] = not best.chosen[s]
    best.changed[best.n_changed[0]] = s  # overwritten later if it is listed already
    best.n_changed[0] += not best.is_changed[s]
    best.is_changed[s] = True


@helper
def keep(best: BestSolution) -> None:
    """Save the current solution as the best one."""
    for s in best.changed[: best.n_changed[0]]:
        best.kept[s], best.is_changed[s] = best.chosen[s], False
    best.n_changed[0] = 0

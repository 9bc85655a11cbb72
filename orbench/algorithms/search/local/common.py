"""What the local searches have in common."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.runtime.compiled import Index, Indices, Integers, Mask, counter, helper
from orbench.algorithms.search.parameters import SETTINGS
from orbench.algorithms.search.relaxation import Relaxation

MOVE_EFFORT = SETTINGS.move_effort


@dataclass(frozen=True)
class StartState:
    """What a walk starts from."""

    region: Relaxation
    incumbent: Indices  # as the whole numbers its sets
    cutoff: float  # the highest value that is of interest
    gap: float  # between the incumbent and the lower bound, relative
    moves: int  # as planned
    turn: int  # how many walks of its kind came before
    rng: np.random.Generator
    time_left: Callable[[], float] = lambda: math.inf


class WorkCounter(NamedTuple):
    """A walk's moves and effort so far, and where it must next pause."""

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
    work: WorkCounter

    def advance(self) -> bool:
        """Move as far as the work allows. Returns whether there is a new solution to collect."""

    def collect(self) -> Indices:
        """The best solution since the last one collected, as a solution of the whole."""


class BestSolution(NamedTuple):
    """The current solution and the last one kept. Keeping costs only as much as has changed."""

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
    best.chosen[s] = not best.chosen[s]
    best.changed[best.n_changed[0]] = s  # overwritten unless it is new
    best.n_changed[0] += not best.is_changed[s]
    best.is_changed[s] = True


@helper
def keep(best: BestSolution) -> None:
    for s in best.changed[: best.n_changed[0]]:
        best.kept[s], best.is_changed[s] = best.chosen[s], False
    best.n_changed[0] = 0

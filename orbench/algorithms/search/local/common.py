"""What the local searches have in common."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.runtime.compiled import Index, Indices, Integers, Mask, counter, helper
from orbench.algorithms.search.relaxation import Relaxation
from orbench.algorithms.search.settings import SETTINGS

MOVE_EFFORT = SETTINGS.move_effort


@dataclass(frozen=True)
class Outset:
    """What a walk starts from."""

    region: Relaxation
    incumbent: Indices  # as the whole numbers its sets
    cutoff: float  # the highest value that is of interest
    gap: float  # between the incumbent and the lower bound, relative
    moves: int  # as planned
    turn: int  # how many walks of its kind came before
    rng: np.random.Generator
    time_left: Callable[[], float] = lambda: math.inf


class Meter(NamedTuple):
    """A walk's moves and effort so far, and where it must next pause."""

    moves: Integers
    effort: Integers
    last_move: Integers
    last_effort: Integers

    @staticmethod
    def new() -> Meter:
        return Meter(counter(), counter(), counter(), counter())

    def allow(self, moves: int, effort: int) -> None:
        self.last_move[0], self.last_effort[0] = self.moves[0] + moves, self.effort[0] + effort


class Walk(Protocol):
    meter: Meter

    def advance(self) -> bool:
        """Move as far as the meter allows. Returns whether there is a new solution to collect."""

    def collect(self) -> Indices:
        """The best solution since the last one collected, as a solution of the whole."""


class Trail(NamedTuple):
    """The current solution and the last one kept. Keeping costs only as much as has changed."""

    chosen: Mask
    kept: Mask
    is_changed: Mask
    changed: Indices
    n_changed: Integers

    @staticmethod
    def empty(n_sets: int) -> Trail:
        chosen, kept, is_changed = np.zeros((3, n_sets), bool)
        return Trail(chosen, kept, is_changed, np.empty(n_sets + 1, Index), counter())

    def solution(self) -> Indices:
        return where(self.kept)


@helper
def tick(meter: Meter) -> bool:
    """Count another move, if one is allowed. This bounds every `while tick(meter)` loop."""
    if meter.moves[0] >= meter.last_move[0] or meter.effort[0] >= meter.last_effort[0]:
        return False
    meter.moves[0] += 1
    meter.effort[0] += MOVE_EFFORT
    return True


@helper
def flip(trail: Trail, s: np.uint32) -> None:
    trail.chosen[s] = not trail.chosen[s]
    trail.changed[trail.n_changed[0]] = s  # overwritten unless it is new
    trail.n_changed[0] += not trail.is_changed[s]
    trail.is_changed[s] = True


@helper
def keep(trail: Trail) -> None:
    for s in trail.changed[: trail.n_changed[0]]:
        trail.kept[s], trail.is_changed[s] = trail.chosen[s], False
    trail.n_changed[0] = 0

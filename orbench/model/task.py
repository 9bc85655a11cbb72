"""What a solver is given, and what it may say besides solutions."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from time import perf_counter

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.model.problem import Problem


class Clock:
    """A stopwatch for solver time. Pauses nest; `on_setup` hears long ones start and end."""

    def __init__(
        self, limit: float | None = None, on_setup: Callable[[bool], None] = lambda active: None
    ) -> None:
        self.limit = math.inf if limit is None else limit
        self.setup_seconds = 0.0
        self._on_setup = on_setup
        self._origin = self._paused_at = perf_counter()
        self._pauses = 0

    def elapsed(self) -> float:
        return (self._paused_at if self._pauses else perf_counter()) - self._origin

    @contextmanager
    def paused(self) -> Iterator[None]:
        if not self._pauses:
            self._paused_at = perf_counter()
        self._pauses += 1
        try:
            yield
        finally:
            self._pauses -= 1
            if not self._pauses:
                self._origin += perf_counter() - self._paused_at

    @contextmanager
    def setup(self) -> Iterator[None]:
        """A pause that is announced, and added to `setup_seconds`."""
        if self._pauses:
            yield
            return
        with self.paused():
            self._on_setup(True)
            try:
                yield
            finally:
                self.setup_seconds += perf_counter() - self._paused_at
                self._on_setup(False)


@dataclass(frozen=True)
class Task:
    """An instance without its name or best-known value, a problem, a seed and a deadline."""

    matrix: sparse.csr_array
    costs: NDArray[np.float64]
    problem: Problem
    rng: np.random.Generator
    seed: int = 0
    _clock: Clock = field(default_factory=Clock, repr=False)

    def time_left(self) -> float:
        """Seconds left, or infinity.

        It reaches zero 2% (at most 0.2 s) before the limit, so that a solver which works until
        then can still hand in its answer.
        """
        reserve = min(0.02 * self._clock.limit, 0.2)
        return max(0.0, self._clock.limit - reserve - self._clock.elapsed())

    def setup(self) -> AbstractContextManager[None]:
        """A block that is timed apart, as `setup_seconds`: for building another library's model."""
        return self._clock.setup()


@dataclass(frozen=True)
class Bound:
    """Yielded by a solver that has proved that no solution is better than `value`."""

    value: float

"""What a solver is given, and what it may say besides solutions."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from time import perf_counter

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.model.problem import Problem

MAX_SETUP_SHARE = 0.1  # of a limit: enough to load kernels, too little to starve a solver

_lock = threading.RLock()  # not a Clock's own, which would keep a Task from being copied


class Clock:
    """A stopwatch for solver time. Pauses nest, and any thread may make one.

    `on_setup` hears setting up start and end. A `punctual` clock takes its pauses out of the time
    left, so that a caller who waits for the solver waits no longer than the limit. With
    `until_solved`, a first solution counts even after the limit.
    """

    def __init__(
        self,
        limit: float | None = None,
        on_setup: Callable[[bool], None] = lambda active: None,
        punctual: bool = False,
        until_solved: bool = False,
    ) -> None:
        self.limit = math.inf if limit is None else limit
        self.until_solved = until_solved
        self.setup_seconds = self._paused_seconds = 0.0
        self._on_setup, self._punctual = on_setup, punctual
        self._origin = self._paused_at = self._setup_at = perf_counter()
        self._pauses = self._setups = 0

    def elapsed(self) -> float:
        with _lock:
            now = self._paused_at if self._pauses else perf_counter()
            return now - self._origin - self._paused_seconds

    def left(self) -> float:
        with _lock:
            if not self._punctual:
                return self.limit - self.elapsed()
            long_setup = max(self.setup_seconds - MAX_SETUP_SHARE * self.limit, 0)
            return self.limit - self.elapsed() - max(self._paused_seconds - long_setup, 0)

    @contextmanager
    def paused(self) -> Iterator[None]:
        with _lock:
            if not self._pauses:
                self._paused_at = perf_counter()
            self._pauses += 1
        try:
            yield
        finally:
            with _lock:
                self._pauses -= 1
                if not self._pauses:
                    self._paused_seconds += perf_counter() - self._paused_at

    @contextmanager
    def setup(self) -> Iterator[None]:
        """A pause that is announced, and added to `setup_seconds`."""
        with self.paused():
            with _lock:
                self._setups += 1
                if self._setups == 1:
                    self._setup_at = perf_counter()
                    self._on_setup(True)
            try:
                yield
            finally:
                with _lock:
                    self._setups -= 1
                    if not self._setups:
                        self.setup_seconds += perf_counter() - self._setup_at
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
        return max(0.0, self._clock.left() - reserve)

    def setup(self) -> AbstractContextManager[None]:
        """A block that is timed apart, as `setup_seconds`: for building another library's model."""
        return self._clock.setup()


@dataclass(frozen=True)
class Bound:
    """Yielded by a solver that has proved that no solution is better than `value`."""

    value: float


@dataclass(frozen=True)
class Unproved:
    """Yielded by a built-in solver whose arithmetic cannot prove its solution optimal."""

    reason: str

"""The task that a solver receives, and the messages that it may yield besides solutions."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.model.arrays import Indices
from orbench.model.problem import Problem
from orbench.model.side_rows import SideRows

if TYPE_CHECKING:  # This import is slow, and only side constraints need it.
    from scipy.optimize import LinearConstraint

# On a punctual clock, setup may use this share of the time limit. That is enough to load the
# kernels, and it leaves most of the time to the solver.
MAX_SETUP_SHARE = 0.1

# All clocks share one lock, because a Task could not be copied if its Clock held a lock.
_lock = threading.Condition()
# A thread waits no longer than this at a time, so that Ctrl-C cannot leave it waiting for ever.
LONGEST_WAIT = 1.0


class Clock:
    """A stopwatch that measures a solver's time. Any thread may pause it, and pauses may nest.

    No thread may work for free while the clock stands. So while orbench checks an answer or
    compiles a kernel, the solver's other threads wait as soon as they ask for the time.

    `limit` is the time limit in seconds. `on_setup` is called with True when a setup phase starts,
    and with False when the phase ends.

    A `punctual` clock subtracts its pauses from the time that is left, so a caller who waits for
    the solver does not wait longer than the limit. Only setup time beyond `MAX_SETUP_SHARE` of the
    limit is not subtracted.

    If `until_solved` is true, the first solution counts even if it arrives after the limit. Once
    `is_cancelled` returns true, no time is left.
    """

    def __init__(
        self,
        limit: float | None = None,
        on_setup: Callable[[bool], None] = lambda active: None,
        punctual: bool = False,
        until_solved: bool = False,
        is_cancelled: Callable[[], bool] = bool,
    ) -> None:
        self.limit = math.inf if limit is None else limit
        self.until_solved, self.is_cancelled = until_solved, is_cancelled
        self.setup_seconds = self._paused_seconds = 0.0
        self._on_setup, self._punctual = on_setup, punctual
        self._origin = self._paused_at = self._setup_at = perf_counter()
        self._pauses = self._setups = 0
        self._is_stopped, self._holders, self._waiting = False, list[int](), set[int]()
        self._bystanders = _threads() - {threading.get_ident()}  # they are not the solver's

    def elapsed(self) -> float:
        """Return the seconds since the start, not counting pauses."""
        with _lock:
            now = self._paused_at if self._is_stopped else perf_counter()
            return now - self._origin - self._paused_seconds

    def left(self) -> float:
        """Return the seconds until the limit. The result is negative after the limit."""
        if self.is_cancelled():
            return -math.inf
        with _lock:
            if self._holders and threading.get_ident() not in self._holders:
                self._wait()
            if not self._punctual:
                return self.limit - self.elapsed()
            long_setup = max(self.setup_seconds - MAX_SETUP_SHARE * self.limit, 0)
            return self.limit - self.elapsed() - max(self._paused_seconds - long_setup, 0)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock for the duration of a `with` block."""
        with _lock:
            self._pauses += 1
            self._start_or_stop()
        try:
            yield
        finally:
            with _lock:
                self._pauses -= 1
                self._start_or_stop()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Make the solver's other threads wait, and stop the clock as soon as all of them do.

        The clock therefore runs on beside a thread that never asks for the time, as HiGHS's does.
        """
        with _lock:
            self._holders.append(threading.get_ident())
            self._start_or_stop()
        try:
            yield
        finally:
            with _lock:
                self._holders.remove(threading.get_ident())
                self._start_or_stop()
                _lock.notify_all()

    @contextmanager
    def setup(self) -> Iterator[None]:
        """Pause the clock for setup. The pause is reported and added to `setup_seconds`."""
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

    def _wait(self) -> None:
        self._waiting.add(threading.get_ident())
        try:
            self._start_or_stop()
            _lock.wait_for(lambda: not self._holders, LONGEST_WAIT)
        finally:
            self._waiting.remove(threading.get_ident())
            self._start_or_stop()

    def _start_or_stop(self) -> None:
        idle = {*self._holders, *self._waiting, *self._bystanders}
        must_stop = bool(self._pauses or (self._holders and _threads() <= idle))
        if must_stop and not self._is_stopped:
            self._paused_at = perf_counter()
        elif self._is_stopped and not must_stop:
            self._paused_seconds += perf_counter() - self._paused_at
        self._is_stopped = must_stop


def _threads() -> set[int | None]:
    return {thread.ident for thread in threading.enumerate()}


@dataclass(frozen=True)
class Task:
    """Everything that a solver is given: the data, the problem, a seed and a deadline.

    orbench creates a task for each trial and passes it to the solver. The task does not include the
    instance's name or its best-known value, so a solver cannot rely on them.

    Attributes
    ----------
    matrix : scipy.sparse.csr_array
        The read-only 0/1 matrix, with a row for each element and a column for each set.
    costs : numpy.ndarray
        The read-only cost of each set.
    problem : {"cover", "packing", "partition", "coverage"}
        The problem to solve.
    rng : numpy.random.Generator
        The random number generator that the solver should use.
    seed : int
        The seed from which `rng` was created, for libraries that have their own generator.
    demands : numpy.ndarray or None
        How many chosen sets must, or may, contain each element. None means 1 for each element.
    profits : numpy.ndarray or None
        What each element is worth if it is covered. None means 1 for each element.
    budget : float or None
        For coverage, the most that the chosen sets may cost.
    share : float or None
        If it is set, a cover needs to cover only this share of all profit.
    constraints : scipy.optimize.LinearConstraint or None
        The side constraints `lb ≤ A · x ≤ ub`, where x is 1 for each chosen set and A is sparse.

    Examples
    --------
    A solver is a function that takes a task and returns the indices of the chosen sets.

    >>> def every_set(task):
    ...     return list(range(len(task.costs)))

    You can test a solver by calling it with a task of your own, which has no time limit.

    >>> import numpy as np
    >>> from orbench import Instance, Task
    >>> crews = Instance.from_sets([[1, 2], [2]], costs=[3, 1])
    >>> task = Task(crews.matrix, crews.costs, "cover", np.random.default_rng(0))
    >>> every_set(task)
    [0, 1]
    """

    matrix: sparse.csr_array
    costs: NDArray[np.float64]
    problem: Problem
    rng: np.random.Generator
    seed: int = 0
    _clock: Clock = field(default_factory=Clock, repr=False)
    _: KW_ONLY
    demands: NDArray[np.int64] | None = None
    profits: NDArray[np.float64] | None = None
    budget: float | None = None
    share: float | None = None
    constraints: "LinearConstraint | None" = None
    _start: Indices | None = field(default=None, repr=False)  # a solution to begin from

    @cached_property
    def _side_rows(self) -> SideRows | None:
        if (rows := self.constraints) is None:
            return None
        return SideRows(
            sparse.csr_array(rows.A, dtype=float), rows.lb, rows.ub, ("",) * len(rows.lb)
        )

    def time_left(self) -> float:
        """Return the number of seconds that the solver may still use.

        The result reaches zero a little before the time limit: 2% of the limit earlier, but at most
        0.2 s. A solver that works until then still has time to return its solution.

        Returns
        -------
        float
            The seconds that are left, or infinity if there is no time limit.

        Examples
        --------
        >>> import numpy as np
        >>> from orbench import Instance, Task
        >>> crews = Instance.from_sets([[1, 2], [2]], costs=[3, 1])
        >>> task = Task(crews.matrix, crews.costs, "cover", np.random.default_rng(0))
        >>> task.time_left()
        inf
        """
        reserve = min(0.02 * self._clock.limit, 0.2)
        return max(0.0, self._clock.left() - reserve)

    def setup(self) -> AbstractContextManager[None]:
        """Return a context manager for work that should not count as solving time.

        Use it to build the model of another library. The time spent in the `with` block is reported
        separately, as `setup_seconds`.

        Examples
        --------
        >>> import numpy as np
        >>> from orbench import Instance, Task
        >>> crews = Instance.from_sets([[1, 2], [2]], costs=[3, 1])
        >>> task = Task(crews.matrix, crews.costs, "cover", np.random.default_rng(0))
        >>> with task.setup():
        ...     model = task.matrix.toarray()
        """
        return self._clock.setup()


@dataclass(frozen=True)
class Bound:
    """A solver's claim that no solution is better than `value`.

    A solver may yield bounds between its solutions. A bound is a lower bound for cover and
    partition, and an upper bound for packing and coverage.

    Attributes
    ----------
    value : float
        The bound on the objective.

    Examples
    --------
    >>> from orbench import Bound
    >>> def solver(task):
    ...     yield Bound(task.costs.min())  # With positive costs, no cover is cheaper than this.
    ...     yield range(len(task.costs))
    >>> Bound(3.0).value
    3.0
    """

    value: float


@dataclass(frozen=True)
class Unproved:
    """A built-in solver yields this if its arithmetic is too inexact to prove optimality."""

    reason: str


@dataclass(frozen=True)
class Infeasible:
    """A built-in solver yields this if it has proved that there is no feasible solution."""

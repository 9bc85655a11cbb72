"""Run the solver of one trial, measure its time, and send its answers as events."""

import math
import os
import pickle
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from orbench.model.arrays import Indices
from orbench.model.errors import OrbenchError
from orbench.model.instance import Instance
from orbench.model.problem import Problem
from orbench.model.task import Bound, Clock, Infeasible, Task, Unproved
from orbench.solvers.own.interpreter import describe_error

MB = 2**20  # bytes; all memory sizes are kept in this unit

# An event is a message from the solver's process to the harness. It holds the kind of event, the
# time on the solver's clock, and a value. `Referee.handle` lists the kinds.
Event = tuple[str, float, Any]


@dataclass(frozen=True)
class Job:
    """Everything that a worker is told about a trial, apart from the instance.

    It contains no name or reference value that a solver could use to look up an answer. `payload`,
    `params`, `probe`, `grace` and `trusted` have the same meaning as in `Solver`.
    """

    problem: Problem
    payload: bytes
    params: Mapping[str, Any]
    seed: int
    time_limit: float | None
    probe: bytes | None
    memory_limit_mb: float | None = None
    grace: float = 0.0
    trusted: bool = False
    until_solved: bool = False  # whether the time limit is extended until the first solution
    # The solver is stopped once a solution reaches this value, or a bound shows that none can.
    target: float | None = None
    start: Indices | None = None  # a solution to begin from

    @property
    def cutoff(self) -> float:
        """The latest time on the solver's clock at which an answer still counts."""
        return (self.time_limit or math.inf) + self.grace


def run_job(
    job: Job,
    instance: Instance,
    send: Callable[[Event], None],
    punctual: bool = False,
    is_cancelled: Callable[[], bool] = bool,
) -> None:
    """Run the solver, and send each of its answers at once. The last event is `finished`.

    If `punctual` is true, the pauses for checking answers also reduce the solver's remaining time,
    so that a caller in the same process does not wait longer than the limit.
    """
    other_cpu = cpu_seconds()  # the CPU time that this process has spent outside the solver
    sending = threading.Lock()

    def announce_setup(active: bool) -> None:
        nonlocal other_cpu
        other_cpu += -cpu_seconds() if active else cpu_seconds()
        emit("paused" if active else "resumed", (other_cpu, clock.setup_seconds))

    def emit(kind: str, value: Any = None) -> None:
        with clock.held():
            event = kind, clock.elapsed(), value
            with sending:
                send(event)

    clock = Clock(job.time_limit, announce_setup, punctual, job.until_solved, is_cancelled)
    with ExitStack() as stack:
        stack.callback(lambda: emit("finished", cpu_seconds() - other_cpu))
        try:
            with clock.setup():
                function = pickle.loads(job.payload)
                task = _task(instance, job, clock)
                stack.enter_context(_untimed_compiling(clock, lambda: emit("compiling")))
            while _call_solver(function, task, job, emit) and not is_cancelled():
                # The clock keeps running, so the next call gets twice the time used so far.
                clock.limit = 3 * max(clock.limit, clock.elapsed())
        except TimeoutError as error:
            emit("gave_up", str(error))
        except (Exception, SystemExit) as error:
            kind = "memout" if isinstance(error, MemoryError) and job.memory_limit_mb else "error"
            emit(kind, str(error) if isinstance(error, OrbenchError) else describe_error(error))
        else:
            if job.probe:
                with clock.setup():
                    emit("residuals", pickle.loads(job.probe)(task, **job.params))


def cpu_seconds() -> float:
    """Return the CPU time of this process and of its finished children."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _task(instance: Instance, job: Job, clock: Clock) -> Task:
    constraints = None
    if rows := instance._side_rows:
        from scipy.optimize import LinearConstraint

        constraints = LinearConstraint(rows.matrix.copy(), rows.lower.copy(), rows.upper.copy())
    return Task(
        instance.matrix,
        instance.costs,
        job.problem,
        np.random.default_rng(job.seed),
        job.seed,
        clock,
        demands=instance.demands,
        profits=instance.profits,
        budget=instance.budget,
        share=instance.share,
        constraints=constraints,
        _start=job.start,
    )


def _call_solver(
    function: Callable[..., Any], task: Task, job: Job, emit: Callable[[str, Any], None]
) -> bool:
    """Call the solver once, and emit its answers. Return whether to call it again with more time.

    A solver is called again only under a default limit (`job.until_solved`), and only if it ran out
    of time before its first solution.
    """
    clock, awaiting_solution = task._clock, job.until_solved
    has_solution = is_decided = False
    try:
        with closing(_answers(function(task, **job.params))) as answers:
            for answer in answers:
                with clock.held():
                    kind, value = _as_event(answer)
                    emit(kind, value)
                awaiting_solution &= kind not in {"solution", "invalid", "infeasible"}
                has_solution |= kind == "solution"
                is_decided = is_decided or _decides(task, job.target, kind, value)
                if (has_solution and is_decided) or clock.is_cancelled():
                    return False
                if clock.elapsed() > job.cutoff and not awaiting_solution:
                    return False
    except TimeoutError:
        # More time would not help a solver that gave up before half of its time was used.
        if awaiting_solution and task.time_left() <= clock.limit / 2:
            return True
        raise
    out_of_time = task.time_left() <= 0
    if out_of_time and not awaiting_solution:
        emit("gave_up", "")
    return out_of_time and awaiting_solution


def _decides(task: Task, target: float | None, kind: str, value: Any) -> bool:
    """Return whether an answer shows that the target can be reached, or that it cannot."""
    problem = task.problem
    if target is None or kind not in {"solution", "bound"}:
        return False
    if kind == "bound":
        bound = problem.tighten(value, problem.weights(task)) if math.isfinite(value) else target
        return problem.sign * (bound - target) > 0
    chosen = np.isin(np.arange(len(task.costs)), value)
    return problem.sign * (problem.objective(task, chosen) - target) <= 0


def _answers(returned: Any) -> Generator[Any, None, None]:
    """Yield everything that a solver yields, followed by the value that it returns."""
    if isinstance(returned, Generator):
        returned = yield from returned
    if isinstance(returned, Iterator):  # an iterator such as map(...) holds one solution's sets
        returned = list(returned)
    if returned is not None:
        yield returned


def _as_event(answer: Any) -> tuple[str, Any]:
    """Convert an answer to the kind and the value of an event.

    The value is a number, a string or an array of numbers, so the harness can unpickle it safely.
    """
    try:
        if isinstance(answer, Bound):
            return "bound", float(answer.value)
        if isinstance(answer, Unproved):
            return "unproved", answer.reason
        if isinstance(answer, Infeasible):
            return "infeasible", None
        sets = answer if isinstance(answer, np.ndarray) else np.array(list(answer))
        if sets.ndim == 1 and sets.dtype.kind in "iuf":
            return "solution", np.asarray(sets)
    except (TypeError, ValueError):
        pass
    return "invalid", f"expected 0-based set indices or an orbench.Bound, but got {answer!r:.80}"


@contextmanager
def _untimed_compiling(clock: Clock, on_compile: Callable[[], None]) -> Iterator[None]:
    """Stop the solver's clock while any thread compiles a Numba kernel or loads it from disk."""
    if "numba" not in sys.modules:
        yield
        return
    from numba.core import event

    pauses = defaultdict[int, list[ExitStack]](list)

    class Pause(event.Listener):
        def on_start(self, notice: Any) -> None:
            pauses[threading.get_ident()].append(pause := ExitStack())
            pause.enter_context(clock.held())
            pause.enter_context(clock.setup())
            if notice.kind == "numba:compile":
                on_compile()

        def on_end(self, notice: Any) -> None:
            # A thread of the caller may have begun to compile before this listener was installed.
            # Such a thread has no pause to end.
            if begun := pauses[threading.get_ident()]:
                begun.pop().close()

    with (
        event.install_listener("numba:compiler_lock", Pause()),
        event.install_listener("numba:compile", Pause()),
    ):
        yield

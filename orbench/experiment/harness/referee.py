"""Check each answer of a trial against the original instance, and decide the trial's result."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from orbench.experiment.harness.checker import Checker
from orbench.experiment.plan import Trial
from orbench.experiment.stored.machine import cpu_name
from orbench.experiment.stored.result import Interrupted, Result, Status
from orbench.experiment.worker.job import Event, run_job
from orbench.model.advice import option
from orbench.model.arrays import Index, Indices
from orbench.model.instance import Instance
from orbench.model.numerals import in_full
from orbench.model.problem import Problem

log = logging.getLogger(__name__)


class Progress(NamedTuple):
    """The state of a running trial: the solver's time, best checked objective value and bound."""

    seconds: float
    objective: float | None
    bound: float | None
    solution: Indices | None = None  # a reusable set is repeated


# It is called repeatedly while a trial runs. It returns True if the gap is small enough to stop.
Observer = Callable[[Progress], bool | None]
RunTrial = Callable[[Trial, Observer | None], Result]


class Referee:
    """Receives the events of one trial, checks each answer, and builds the `Result`.

    An answer does not count if it arrives after the time or the memory has run out.
    """

    def __init__(self, trial: Trial, observer: Observer | None = None) -> None:
        self.trial, self.instance, self.problem = trial, trial.instance, trial.job.problem
        self.observer, self._checker = observer, Checker(self.instance, self.problem)
        self.seconds = self.setup_seconds = self.other_cpu = 0.0
        self.cpu_seconds: float | None = None
        self.peak_mb: float | None = None
        self.best: np.ndarray | None = None  # the best solution, as a mask of the sets
        self.trace: list[list[float]] = []
        self.bounds: list[list[float]] = []
        self.residuals: list[float] = []
        self.message = self.problem.infeasibility(self.instance, advise=True) or ""
        self.why_unproved = ""
        # The status is set as soon as the trial can no longer succeed.
        self.status: Status | None = "infeasible" if self.message else None
        self.running = self.finished = self.out_of_time = self.out_of_memory = False
        self.proved_infeasible = self._is_within_gap = False
        if trial.job.start is not None and self.status is None:
            self._on_solution(trial.job.start)

    def is_stopped(self) -> bool:
        """Whether the caller wants no more answers."""
        return self._is_within_gap or self.trial.is_cancelled()

    @property
    def wants_events(self) -> bool:
        """Whether more events are needed. After an error, one more event gives the CPU time."""
        failing = self.status == "error" and not self.finished
        return (self.status is None or failing) and not (self.out_of_memory or self.is_stopped())

    @property
    def cutoff(self) -> float:
        """The latest time on the solver's clock at which an answer still counts."""
        job = self.trial.job
        if not job.until_solved:
            return job.cutoff
        return max(job.cutoff, self.trace[0][0] if self.trace else math.inf)

    def handle(self, event: Event) -> None:
        """Update the state of the trial with one event from the solver's process."""
        kind, self.seconds, value = event
        match kind:
            case "solution" | "bound" | "invalid" | "infeasible" if (
                self.is_stopped() or self.seconds > self.cutoff
            ):
                self.out_of_time = True
            case "solution":
                self._on_solution(value)
            case "bound":
                self._on_bound(value)
            case "infeasible":
                self.proved_infeasible = True
            case "invalid" | "error":
                self.fail(kind, value)
            case "gave_up":
                self.give_up(value)
            case "unproved":
                self.why_unproved = value
            case "memory":
                self.record_memory(value)
            case "memout":
                self._on_memout(value)
            case "paused":
                self.running = False
            case "resumed":
                self.running, (self.other_cpu, self.setup_seconds) = True, value
            case "compiling":
                warn_of_compiling()
            case "residuals":
                self.residuals = [residual for residual in value if math.isfinite(residual)]
            case "finished":
                self.finished, self.cpu_seconds = True, value

    def notify_observer(self, seconds: float) -> None:
        if self.observer:
            solution = None if self.best is None else np.flatnonzero(self.best).astype(Index)
            progress = Progress(seconds, _last(self.trace), _last(self.bounds), solution)
            self._is_within_gap |= bool(self.observer(progress))

    def fail(self, status: Status, message: str) -> None:
        """Give the trial a status of failure, unless it already has one."""
        if self.status is None:
            self.status, self.message = status, message

    def give_up(self, message: str) -> None:
        """Record that the trial was cut short. A solution that was found earlier still counts."""
        self.out_of_time, self.message = True, self.message or message

    def exceeds_memory_limit(self, megabytes: float) -> bool:
        return megabytes > (self.trial.job.memory_limit_mb or math.inf)

    def record_memory(self, megabytes: float) -> None:
        self.peak_mb = max(self.peak_mb or 0, math.ceil(10 * megabytes) / 10)
        if self.exceeds_memory_limit(megabytes):
            self._on_memout(f"exceeded the memory limit of {self.trial.job.memory_limit_mb:g} MB")

    def result(self, output: str = "") -> Result:
        """Build the trial's result.

        `output` is the end of what the solver printed. It is added to the message if the trial
        failed.
        """
        planned, objective = self.trial.planned, _last(self.trace)
        seconds_to_best = self.trace[-1][0] if self.trace else None
        overrun = (seconds_to_best or 0) - (planned.time_limit or math.inf)
        bound, flags = self._judged_bound(objective)
        if self.trial.is_cancelled():
            self.give_up("stopped by the callback")
        if objective is None:
            self.fail(*self._why_no_solution())
        proved = (
            objective is not None
            and bound is not None
            and self.problem.proves(bound, objective, self._checker.weights)
        )
        if self._is_within_gap and not proved:
            self.give_up("stopped at the gap")
        if self.why_unproved and not proved:
            flags.append(self.why_unproved)
            self.message = self.message or self.why_unproved
        solution, labels = (None, None) if self.best is None else decode(self.best, self.instance)
        printed = f"\nits last output:\n{output}" if output and self.status else ""
        return replace(
            planned,
            status=self.status or ("optimal" if proved else "feasible"),
            objective=objective,
            bound=objective if proved else bound,
            seconds=round(self.seconds, 6),
            seconds_to_best=seconds_to_best,
            overrun_seconds=round(max(overrun, 0.0), 6),
            peak_mb=self.peak_mb,
            cpu_seconds=None if self.cpu_seconds is None else round(max(self.cpu_seconds, 0), 6),
            setup_seconds=round(self.setup_seconds, 6),
            message=(self.message + printed).encode(errors="replace").decode(),
            flags=flags,
            cpu=cpu_name(),
            solution=solution,
            labels=labels,
            trace=self.trace,
            bound_trace=self.bounds if bound is not None else [],
            residuals=self.residuals,
        )

    def _why_no_solution(self) -> tuple[Status, str]:
        if self.proved_infeasible and self.instance._side_rows:
            return "infeasible", f"no {self.problem} exists, as the solver has proved"
        if self.proved_infeasible:
            return "infeasible", (
                f"no {self.problem} exists, as the solver has proved. If an element may be covered"
                f" more often, give {option('problem', 'cover')}; if less often, give"
                f" {option('problem', 'packing')}"
            )
        if self.out_of_memory:
            return "memout", self.message
        if self.out_of_time:
            limit = self.trial.planned.time_limit or math.inf
            message = self.message or f"no solution within {limit:g} s"
            if self.problem is Problem.PARTITION:
                message += (
                    f". A partition may still exist: give a longer {option('time_limit')} or"
                    f" another {option('solver')}, or {option('problem', 'cover')} if an element"
                    " may be covered more often"
                )
            return "timeout", message
        return "error", "the solver ended without a solution"

    def _judged_bound(self, objective: float | None) -> tuple[float | None, list[str]]:
        """Return the best bound and its flags. A bound that the solution contradicts is dropped."""
        bound = _last(self.bounds)
        if self.proved_infeasible:
            refutation = f"the claim that no {self.problem} exists is contradicted by a solution"
            return None, [] if objective is None else [refutation]
        if bound is not None and objective is not None and self.problem.beats(objective, bound):
            refutation = f"is contradicted by its own solution, {in_full(objective)}"
            return None, [f"the bound {in_full(bound)} {refutation}"]
        return bound, []

    def _on_solution(self, sets: np.ndarray) -> None:
        if fault := self._checker.fault(sets):
            self.fail("invalid", fault)
            return
        objective = self._checker.objective()
        if self.best is None or self.problem.sign * (objective - self.trace[-1][1]) < 0:
            point = [round(self.seconds, 6), objective]
            # Python raises KeyboardInterrupt only at certain points, such as after a call. No call
            # comes between the next two updates, so Ctrl-C cannot leave `best` and `trace`
            # inconsistent.
            self.best = self._checker.chosen
            self.trace.append(point)
            self.notify_observer(self.seconds)
        elif objective == self.trace[-1][1] and self._checker.improves_on(self.best):
            self.best = self._checker.chosen

    def _on_bound(self, value: float) -> None:
        if math.isfinite(value):
            bound = self.problem.tighten(value, self._checker.weights)
            if not self.bounds or self.problem.sign * (bound - self.bounds[-1][1]) > 0:
                self.bounds.append([round(self.seconds, 6), bound])
                self.notify_observer(self.seconds)

    def _on_memout(self, message: str) -> None:
        self.out_of_memory = True
        # Running out of memory replaces an earlier error, because the error may only mean that one
        # of the solver's child processes was killed for using too much memory.
        if self.status != "invalid":
            self.status, self.message = None, message


@cache
def warn_of_compiling() -> None:
    log.warning("compiling kernels for their first use; this is not counted as solver time")


def _last(series: list[list[float]]) -> float | None:
    return series[-1][1] if series else None


def decode(chosen: np.ndarray, instance: Instance) -> tuple[list[int], list[Any]]:
    """Turn a mask of the sets into the indices and the labels of the chosen sets."""
    sets, labels = np.flatnonzero(chosen), instance.set_labels
    if isinstance(labels, range):
        return sets.tolist(), (labels.start + labels.step * sets).tolist()
    return sets.tolist(), list(compress(labels, chosen.tolist()))


def run_here(trial: Trial, observer: Observer | None = None) -> Result:
    """Run a trial in the caller's process, which saves the time of starting a worker.

    This is safe only for a trusted solver. Ctrl-C raises `Interrupted`.
    """
    referee = Referee(trial, observer)
    try:
        if referee.wants_events:
            run_job(trial.job, trial.instance, referee.handle, True, referee.is_stopped)
    except KeyboardInterrupt:
        referee.give_up("interrupted")
        raise Interrupted(referee.result()) from None
    return referee.result()

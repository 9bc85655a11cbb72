"""Monitor a trial in a worker process, and enforce its time limit and its memory limit."""

from collections import defaultdict
from contextlib import suppress
from time import monotonic, thread_time

import psutil

from orbench.experiment.harness.process import WorkerProcess
from orbench.experiment.harness.referee import Referee
from orbench.experiment.worker.job import MB, Event

POLL_SECONDS = 0.02  # the interval between checks of the clock and the memory
# A solver gets this long after its cutoff to return, so that its process can be reused.
KILL_SECONDS = 1.0
PUNCTUAL_KILL_SECONDS = 0.1  # if a caller waits for the answer
SETUP_SECONDS = 1800.0  # the time limit for loading, compiling or building a model
# The solver's clock stops while a solution is checked. A solver that keeps sending solutions that
# are no better is therefore killed after this multiple of its time limit, measured in real time.
STALL_FACTOR = 2
# The share of one core that sampling the memory may use, without and with a memory limit.
SAMPLING_SHARE, STRICT_SAMPLING_SHARE = 0.01, 0.05


class TrialMonitor:
    """Passes the events of one trial from a worker to the referee.

    It kills the worker if the trial exceeds its deadline or its memory limit.
    """

    def __init__(self, worker: WorkerProcess, referee: Referee, punctual: bool) -> None:
        self._patience = PUNCTUAL_KILL_SECONDS if punctual else KILL_SECONDS
        self.worker, self.referee, self.job = worker, referee, referee.trial.job
        self._origin = self._last_improvement = self._last_poll = self._next_sample = monotonic()
        self._deadline = self._origin + SETUP_SECONDS

    def follow(self) -> None:
        """Pass events to the referee until the trial ends.

        The worker stays alive only if it gave an answer and reports that it can be reused.
        """
        referee = self.referee
        while referee.wants_events and not self.worker.ended:
            arrival, event = self.worker.next_event(POLL_SECONDS)
            if event and event[0] == "idle":
                if not event[2] or (referee.best is None and not referee.proved_infeasible):
                    self.worker.end()
                return
            if event:
                self._handle(arrival, event)
            if not event and not self.worker.is_alive():
                self.stop()
                referee.fail("error", f"the solver's process {self.worker.end()}")
            elif arrival > self._deadline:
                self._time_out()
            elif monotonic() > self._last_poll + POLL_SECONDS:
                self._poll()
        if not self.worker.ended:
            self.stop()

    def stop(self) -> None:
        """Kill the worker, and pass on the events that it had already sent."""
        referee, seconds, cpu_seconds = self.referee, self._seconds(), self.worker.cpu_seconds()
        self.worker.end()
        for event in self.worker.last_events():
            if event[0] != "idle" and referee.wants_events:
                referee.handle(event)
        if referee.running and not referee.finished:
            referee.seconds = max(seconds, referee.seconds)
            referee.cpu_seconds = cpu_seconds - referee.other_cpu if cpu_seconds else None

    def _seconds(self) -> float:
        """Estimate the current time on the solver's clock."""
        return monotonic() - self._origin if self.referee.running else self.referee.seconds

    def _handle(self, arrival: float, event: Event) -> None:
        """Pass an event to the referee, and update the deadline.

        The deadline moves because the solver's clock stops while its answers wait to be checked.
        """
        solutions = len(self.referee.trace)
        self.referee.handle(event)
        cutoff = self.referee.cutoff
        self._origin = arrival - self.referee.seconds
        if event[0] == "resumed" or len(self.referee.trace) > solutions:
            self._last_improvement = arrival
        end = min(self._origin + cutoff, self._last_improvement + STALL_FACTOR * cutoff)
        self._deadline = end + self._patience if self.referee.running else arrival + SETUP_SECONDS

    def _time_out(self) -> None:
        referee, setting_up = self.referee, not self.referee.running
        self.stop()
        if setting_up:
            referee.fail("error", f"setting up took longer than {SETUP_SECONDS:g} s")
        else:
            referee.give_up("" if referee.best is None else "ended at the time limit")

    def _poll(self) -> None:
        """Report progress, and sample the memory if the next sample is due."""
        self._last_poll = monotonic()
        self.referee.notify_observer(self._seconds())
        if self._last_poll < self._next_sample:
            return
        started = thread_time()
        megabytes = _megabytes_of(self.worker.process_tree())
        share = STRICT_SAMPLING_SHARE if self.job.memory_limit_mb else SAMPLING_SHARE
        self._next_sample = monotonic() + (thread_time() - started) / share
        if self.referee.exceeds_memory_limit(megabytes):
            if self.job.grace:  # only an external program has a grace period
                self._collect_last_answers()
            self.stop()
        self.referee.record_memory(megabytes)

    def _collect_last_answers(self) -> None:
        """Kill an external program, and let the worker send what the program had written."""
        self.worker.kill_descendants()
        end = monotonic() + self.job.grace
        while monotonic() < end and self.referee.wants_events and not self.referee.finished:
            if event := self.worker.next_event(POLL_SECONDS)[1]:
                self.referee.handle(event)


def _megabytes_of(processes: list[psutil.Process]) -> float:
    """Return the total memory of the processes. Those with equal command lines count as forks."""
    by_command = defaultdict[tuple[str, ...], list[psutil.Process]](list)
    for process in processes:
        with suppress(psutil.Error):
            by_command[tuple(process.cmdline())].append(process)
    return sum(map(_bytes_of_forks, by_command.values())) / MB


def _bytes_of_forks(forks: list[psutil.Process]) -> int:
    """Return the total memory of a process and its forks.

    Forks share pages, so on Linux each counts with its proportional set size (PSS).
    """
    total, parent = 0, None
    for process in forks:
        with suppress(psutil.Error):
            memory = process.memory_info()
            # A child that is about to start another program (between vfork and exec) uses its
            # parent's memory and reports the same figures. Such a child is not counted.
            if memory != parent:
                shares = psutil.LINUX and len(forks) > 1
                total += process.memory_full_info().pss if shares else memory.rss
            parent = parent or memory
    return total

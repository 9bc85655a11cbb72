"""Following a trial in a worker process, and holding it to its time and memory."""

from collections import defaultdict
from contextlib import suppress
from time import monotonic, thread_time

import psutil

from orbench.experiment.harness.process import WorkerProcess
from orbench.experiment.harness.referee import Referee
from orbench.experiment.worker.job import MB, Event

POLL_SECONDS = 0.02  # between looks at the clock and the memory
KILL_SECONDS = 1.0  # after the cutoff, for a solver to end by itself and spare its process
SETUP_SECONDS = 1800.0  # the longest that loading, compiling or building a model may take
STALL_FACTOR = 2  # times its limit that a solver may spend handing in nothing better
SAMPLING_SHARE, STRICT_SAMPLING_SHARE = 0.01, 0.05  # of a core; the second under a memory limit


class TrialMonitor:
    def __init__(self, worker: WorkerProcess, referee: Referee) -> None:
        self.worker, self.referee, self.job = worker, referee, referee.trial.job
        self._origin = self._last_improvement = self._last_poll = self._next_sample = monotonic()
        self._deadline = self._origin + SETUP_SECONDS

    def follow(self) -> None:
        """Pass the trial's events to the referee. Only a process that did well is left alive."""
        referee = self.referee
        while referee.wants_events and not self.worker.ended:
            arrival, event = self.worker.next_event(POLL_SECONDS)
            if event and event[0] == "idle":
                if not event[2] or referee.best is None:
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
        """End the process, and handle what it had sent by then."""
        referee, seconds, cpu_seconds = self.referee, self._seconds(), self.worker.cpu_seconds()
        self.worker.end()
        for event in self.worker.last_events():
            if event[0] != "idle" and referee.wants_events:
                referee.handle(event)
        if referee.running and not referee.finished:
            referee.seconds = max(seconds, referee.seconds)
            referee.cpu_seconds = cpu_seconds - referee.other_cpu if cpu_seconds else None

    def _seconds(self) -> float:
        """The solver's clock, as near as the harness can tell."""
        return monotonic() - self._origin if self.referee.running else self.referee.seconds

    def _handle(self, arrival: float, event: Event) -> None:
        """Pass an event on, and move the deadline: the clock stands while answers await a check."""
        solutions = len(self.referee.trace)
        self.referee.handle(event)
        cutoff = self.referee.cutoff
        self._origin = arrival - self.referee.seconds
        if event[0] == "resumed" or len(self.referee.trace) > solutions:
            self._last_improvement = arrival
        end = min(self._origin + cutoff, self._last_improvement + STALL_FACTOR * cutoff)
        self._deadline = end + KILL_SECONDS if self.referee.running else arrival + SETUP_SECONDS

    def _time_out(self) -> None:
        referee, setting_up = self.referee, not self.referee.running
        self.stop()
        if setting_up:
            referee.fail("error", f"setting up took longer than {SETUP_SECONDS:g} s")
        else:
            referee.give_up("" if referee.best is None else "ended at the time limit")

    def _poll(self) -> None:
        self._last_poll = monotonic()
        self.referee.notify_observer(self._seconds())
        if self._last_poll < self._next_sample:
            return
        started = thread_time()
        megabytes = _megabytes_of(self.worker.process_tree())
        share = STRICT_SAMPLING_SHARE if self.job.memory_limit_mb else SAMPLING_SHARE
        self._next_sample = monotonic() + (thread_time() - started) / share
        if self.referee.exceeds_memory_limit(megabytes):
            if self.job.grace:  # a program
                self._collect_last_answers()
            self.stop()
        self.referee.record_memory(megabytes)

    def _collect_last_answers(self) -> None:
        self.worker.kill_descendants()
        end = monotonic() + self.job.grace
        while monotonic() < end and self.referee.wants_events and not self.referee.finished:
            if event := self.worker.next_event(POLL_SECONDS)[1]:
                self.referee.handle(event)


def _megabytes_of(processes: list[psutil.Process]) -> float:
    by_command = defaultdict[tuple[str, ...], list[psutil.Process]](list)
    for process in processes:
        with suppress(psutil.Error):
            by_command[tuple(process.cmdline())].append(process)
    return sum(map(_bytes_of_forks, by_command.values())) / MB


def _bytes_of_forks(forks: list[psutil.Process]) -> int:
    """What they hold together. Forks share pages, so they count by proportional size."""
    total, parent = 0, None
    for process in forks:
        with suppress(psutil.Error):
            memory = process.memory_info()
            if memory != parent:  # or else it borrows its parent's, on its way to another program
                shares = psutil.LINUX and len(forks) > 1
                total += process.memory_full_info().pss if shares else memory.rss
            parent = parent or memory
    return total

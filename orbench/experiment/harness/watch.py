"""Following a trial in a worker process, and holding it to its time and memory."""

from time import monotonic

from orbench.experiment.harness.child import Child
from orbench.experiment.harness.gauge import Gauge
from orbench.experiment.harness.referee import Referee
from orbench.experiment.worker.job import Event

TICK_SECONDS = 0.02  # between looks at the clock and the memory
KILL_SECONDS = 1.0  # after the cutoff, for a solver to end by itself and spare its process
SETUP_SECONDS = 1800.0  # the longest that loading, compiling or building a model may take
FLOOD_FACTOR = 2  # times its limit that a solver may spend handing in nothing better
GAUGE_SHARE, STRICT_GAUGE_SHARE = 0.01, 0.05  # of a core; the second under a memory limit


class Watch:
    def __init__(self, child: Child, referee: Referee) -> None:
        self.child, self.referee, self.job = child, referee, referee.trial.job
        share = STRICT_GAUGE_SHARE if self.job.memory_limit_mb else GAUGE_SHARE
        self._gauge = Gauge(child.family, share)
        self._origin = self._last_news = self._last_look = monotonic()
        self._deadline = self._origin + SETUP_SECONDS

    def follow(self) -> None:
        """Pass the trial's events to the referee. Only a process that did well is left alive."""
        referee = self.referee
        while referee.undecided and not self.child.ended:
            arrival, event = self.child.next_event(TICK_SECONDS)
            if event and event[0] == "idle":
                if not event[2] or referee.best is None:
                    self.child.end()
                return
            if event:
                self._hear(arrival, event)
            if not event and not self.child.is_alive():
                self.stop()
                referee.fail("error", f"the solver's process {self.child.end()}")
            elif arrival > self._deadline:
                self._time_out()
            elif monotonic() > self._last_look + TICK_SECONDS:
                self._look()
        if not self.child.ended:
            self.stop()

    def stop(self) -> None:
        """End the process, and hear what it had sent by then."""
        referee, seconds, cpu_seconds = self.referee, self._seconds(), self.child.cpu_seconds()
        self.child.end()
        for event in self.child.last_events():
            if event[0] != "idle" and referee.undecided:
                referee.hear(event)
        if referee.running and not referee.finished:
            referee.seconds = max(seconds, referee.seconds)
            referee.cpu_seconds = cpu_seconds - referee.other_cpu if cpu_seconds else None

    def _seconds(self) -> float:
        """The solver's clock, as near as the harness can tell."""
        return monotonic() - self._origin if self.referee.running else self.referee.seconds

    def _hear(self, arrival: float, event: Event) -> None:
        """Pass an event on, and move the deadline: the clock stands while answers await a check."""
        solutions = len(self.referee.trace)
        self.referee.hear(event)
        cutoff = self.referee.cutoff
        self._origin = arrival - self.referee.seconds
        if event[0] == "resumed" or len(self.referee.trace) > solutions:
            self._last_news = arrival
        end = min(self._origin + cutoff, self._last_news + FLOOD_FACTOR * cutoff)
        self._deadline = end + KILL_SECONDS if self.referee.running else arrival + SETUP_SECONDS

    def _time_out(self) -> None:
        referee, setting_up = self.referee, not self.referee.running
        self.stop()
        if setting_up:
            referee.fail("error", f"setting up took longer than {SETUP_SECONDS:g} s")
        else:
            referee.give_up("" if referee.best is None else "ended at the time limit")

    def _look(self) -> None:
        """Report progress, and measure the memory."""
        self._last_look = monotonic()
        self.referee.report(self._seconds())
        peak = self._gauge.peak()
        if self.referee.is_too_much(peak):
            if self.job.grace:  # a program: its worker can still hand in what it has written
                self._await_last_words()
            self.stop()
        self.referee.measure(peak)

    def _await_last_words(self) -> None:
        self.child.kill_descendants()
        end = monotonic() + self.job.grace
        while monotonic() < end and self.referee.undecided and not self.referee.finished:
            if event := self.child.next_event(TICK_SECONDS)[1]:
                self.referee.hear(event)

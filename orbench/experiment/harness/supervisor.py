"""Run trials one after another in a worker process, and replace the worker when necessary."""

import threading
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

from orbench.experiment.harness.monitor import TrialMonitor
from orbench.experiment.harness.process import WorkerProcess
from orbench.experiment.harness.referee import Observer, Referee
from orbench.experiment.plan import Trial
from orbench.experiment.stored.result import Interrupted, Result
from orbench.model.instance import Instance


class Supervisor:
    """Owns one worker process at a time, and runs trials in it.

    The worker is replaced if a trial kills it or leaves it unfit for reuse. It is also replaced if
    the next trial belongs to another isolation group, because the changes that a solver's code
    makes to its process cannot be undone.
    """

    def __init__(self, punctual: bool = False) -> None:
        self._punctual = punctual  # whether a caller waits, so that a late solver is killed at once
        self._worker: WorkerProcess | None = None
        self._group: Hashable = None
        self._lock, self._closed = threading.Lock(), False

    def run(self, trial: Trial, observer: Observer | None = None) -> Result:
        """Run a trial and return its result. Ctrl-C raises `Interrupted`."""
        referee = Referee(trial, observer)
        if not referee.wants_events:
            return referee.result()
        worker, used = self._worker_for(trial.isolation_group)
        monitor = TrialMonitor(worker, referee, self._punctual)
        try:
            worker.send((Path.cwd(), trial.job, _anonymous(trial.instance)))
            monitor.follow()
        except KeyboardInterrupt:
            monitor.stop()
            referee.give_up("interrupted")
            raise Interrupted(referee.result()) from None
        # Earlier trials may have left memory allocated in a used worker, so try again in a new one.
        if referee.out_of_memory and used:
            return self.run(trial, observer)
        return referee.result(worker.output.decode(errors="replace").strip())

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._worker is not None:
                self._worker.end()

    def _worker_for(self, group: Hashable) -> tuple[WorkerProcess, bool]:
        """Return a worker that no other group has used, and whether it has already run a trial."""
        with self._lock:
            if self._closed:
                raise RuntimeError("the supervisor is closed")
            if self._worker is not None:
                if self._worker.is_alive() and group == self._group:
                    self._worker.output = b""
                    return self._worker, True
                self._worker.end()
            self._worker, self._group = WorkerProcess(), group
            return self._worker, False


def _anonymous(instance: Instance) -> Instance:
    """Remove the name and the labels, which a solver could use to look up a known answer."""
    sets, elements = range(instance.n_sets), range(instance.n_elements)
    if rows := instance._side_rows:
        rows = replace(rows, names=("",) * len(rows.names))
    return replace(instance, name="", set_labels=sets, element_labels=elements, _side_rows=rows)

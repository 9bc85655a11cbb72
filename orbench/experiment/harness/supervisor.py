"""Running trials in a worker process."""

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
    """Runs trials one after another in a process, which is replaced when a trial spoils it.

    It is also replaced when the next trial belongs to another isolation group.
    """

    def __init__(self) -> None:
        self._worker: WorkerProcess | None = None
        self._group: Hashable = None
        self._lock, self._closed = threading.Lock(), False

    def run(self, trial: Trial, observer: Observer | None = None) -> Result:
        """The trial's result. Ctrl-C raises `Interrupted`."""
        referee = Referee(trial, observer)
        if not referee.wants_events:
            return referee.result()
        worker, used = self._worker_for(trial.isolation_group)
        monitor = TrialMonitor(worker, referee)
        try:
            worker.send((Path.cwd(), trial.job, _anonymous(trial.instance)))
            monitor.follow()
        except KeyboardInterrupt:
            monitor.stop()
            referee.give_up("interrupted")
            raise Interrupted(referee.result()) from None
        if referee.out_of_memory and used:  # earlier trials may have left some of it behind
            return self.run(trial, observer)
        return referee.result(worker.output.decode(errors="replace").strip())

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._worker is not None:
                self._worker.end()

    def _worker_for(self, isolation_group: Hashable) -> tuple[WorkerProcess, bool]:
        """A process that only this isolation_group has used, and whether it has."""
        with self._lock:
            if self._closed:
                raise RuntimeError("the supervisor is closed")
            if self._worker is not None:
                if self._worker.is_alive() and isolation_group == self._group:
                    self._worker.output = b""
                    return self._worker, True
                self._worker.end()
            self._worker, self._group = WorkerProcess(), isolation_group
            return self._worker, False


def _anonymous(instance: Instance) -> Instance:
    sets, elements = range(instance.n_sets), range(instance.n_elements)
    return replace(instance, name="", set_labels=sets, element_labels=elements)

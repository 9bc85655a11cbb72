"""Which trial runs next, in which process, and how many at once."""

import logging
import threading
from collections import defaultdict, deque
from collections.abc import Generator, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from queue import LifoQueue
from time import monotonic

from orbench.experiment.harness.supervisor import Supervisor
from orbench.experiment.plan import Trial
from orbench.experiment.stored.machine import cores, cpu_quota
from orbench.experiment.stored.result import Result
from orbench.model.errors import counted

TURN_SECONDS = 60.0  # long beside a process's start, and short beside a run that gets interrupted


log = logging.getLogger(__name__)


def in_turns(trials: Sequence[Trial]) -> Iterator[Trial]:
    """Yield the trials so that the isolation groups take turns."""
    queues = defaultdict[Hashable, deque[int]](deque)
    for position, trial in enumerate(trials):
        queues[trial.isolation_group].append(position)
    while queue := min(filter(None, queues.values()), default=None):
        end = monotonic() + TURN_SECONDS
        yield trials[queue.popleft()]
        while queue and monotonic() < end:
            yield trials[queue.popleft()]


class CorePool:
    """A machine's cores, lent to trials. One with more threads than there are cores runs alone."""

    def __init__(self, count: int) -> None:
        self._count, self._free, self._lock = count, threading.Semaphore(count), threading.Lock()

    @contextmanager
    def reserved_for(self, trial: Trial) -> Iterator[None]:
        needed = min(trial.planned.threads, self._count)
        with self._lock:  # two trials that each held a part would wait for each other
            for _ in range(needed):
                self._free.acquire()
        try:
            yield
        finally:
            self._free.release(needed)


def run_locally(trials: Sequence[Trial], jobs: int) -> Generator[Result, None, None]:
    """Results as they arrive, from `jobs` cores. Closing the generator ends every worker."""
    _warn_of_too_few_cores(trials, jobs)
    waiting, choosing, pool = in_turns(trials), threading.Lock(), CorePool(jobs)
    supervisors, idle = [Supervisor() for _ in range(jobs)], LifoQueue[Supervisor]()
    for supervisor in supervisors:
        idle.put(supervisor)

    def run_next() -> Result:
        with choosing:
            trial = next(waiting)
        with pool.reserved_for(trial):
            supervisor = idle.get()
            try:
                return supervisor.run(trial)
            finally:
                idle.put(supervisor)

    threads = ThreadPoolExecutor(jobs)
    try:
        for future in as_completed([threads.submit(run_next) for _ in trials]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for supervisor in supervisors:
            supervisor.close()


def _warn_of_too_few_cores(trials: Sequence[Trial], jobs: int) -> None:
    threads = [trial.planned.threads for trial in trials]
    available = min(cores(), cpu_quota())
    needed = max([min(jobs, sum(threads)), *threads])
    if needed > available:
        log.warning(
            "the trials need %s at once, but only %g may be used here, so they will run slowly"
            " and their results under a time limit will be too weak",
            counted(needed, "core"),
            available,
        )

"""Decide which trial runs next and how many run at once, and run trials on this machine."""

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
from orbench.experiment.solving.conditioned import run_planned
from orbench.experiment.stored.machine import cores, cpu_quota
from orbench.experiment.stored.result import Result
from orbench.model.errors import counted

# The length of one isolation group's turn. It is much longer than starting a process, but short
# enough that an interrupted run has results for every solver.
TURN_SECONDS = 60.0

log = logging.getLogger(__name__)


def in_turns(trials: Sequence[Trial]) -> Iterator[Trial]:
    """Yield the trials in an order that seldom requires a new worker process.

    The trials of one isolation group are yielded for TURN_SECONDS. The next turn goes to the group
    whose next trial comes earliest in the plan.
    """
    queues = defaultdict[Hashable, deque[int]](deque)
    for position, trial in enumerate(trials):
        queues[trial.isolation_group].append(position)
    while queue := min(filter(None, queues.values()), default=None):
        end = monotonic() + TURN_SECONDS
        yield trials[queue.popleft()]
        while queue and monotonic() < end:
            yield trials[queue.popleft()]


class CorePool:
    """The cores of one machine. A trial reserves one core for each of its threads.

    A trial with more threads than the machine has cores reserves all of them, and so runs alone.
    """

    def __init__(self, count: int) -> None:
        self._count, self._free, self._lock = count, threading.Semaphore(count), threading.Lock()

    @contextmanager
    def reserved_for(self, trial: Trial) -> Iterator[None]:
        needed = min(trial.planned.threads, self._count)
        # Trials reserve their cores one trial at a time. Otherwise, two trials could each hold some
        # of the cores that they need, and wait for each other forever.
        with self._lock:
            for _ in range(needed):
                self._free.acquire()
        try:
            yield
        finally:
            self._free.release(needed)


def run_locally(trials: Sequence[Trial], jobs: int) -> Generator[Result, None, None]:
    """Run trials on `jobs` cores, and yield the results as they arrive.

    Closing the generator kills every worker.
    """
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
                return run_planned(trial, supervisor.run)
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
            "the trials need %s at once, but only %g may be used here, so they will run slowly,"
            " and solvers with a time limit will give worse results than they should",
            counted(needed, "core"),
            available,
        )

"""Running trials on this machine's cores."""

import logging
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from queue import LifoQueue

from orbench.experiment.harness.schedule import CorePool, in_turns
from orbench.experiment.harness.supervisor import Supervisor
from orbench.experiment.plan import Trial
from orbench.experiment.stored import machine
from orbench.experiment.stored.cpu_quota import cpu_quota
from orbench.experiment.stored.result import Result
from orbench.model.errors import counted

log = logging.getLogger(__name__)


def run_locally(trials: Sequence[Trial], jobs: int) -> Generator[Result, None, None]:
    """Results as they arrive, from `jobs` cores. Closing the generator ends every worker."""
    _warn_of_too_few_cores(trials, jobs)
    waiting, choosing, cores = in_turns(trials), threading.Lock(), CorePool(jobs)
    supervisors, idle = [Supervisor() for _ in range(jobs)], LifoQueue[Supervisor]()
    for supervisor in supervisors:
        idle.put(supervisor)

    def run_next() -> Result:
        with choosing:
            trial = next(waiting)
        with cores.reserved_for(trial):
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
    threads, available = (
        [trial.planned.threads for trial in trials],
        min(machine.cores(), cpu_quota()),
    )
    needed = max([min(jobs, sum(threads)), *threads])
    if needed > available:
        log.warning(
            "the trials need %s at once, but only %g may be used here, so they will run slowly"
            " and their results under a time limit will be too weak",
            counted(needed, "core"),
            available,
        )

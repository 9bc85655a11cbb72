"""Which trial runs next, in which process, and how many at once."""

import threading
from collections import defaultdict, deque
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic

from orbench.experiment.plan import Trial

TURN_SECONDS = 60.0  # long beside a process's start, and short beside a run that gets interrupted


def isolation_group(trial: Trial) -> Hashable:
    """Who may share a process: orbench's own solvers with each other, any other with itself."""
    return None if trial.job.trusted else (trial.planned.solver, trial.planned.code)


def in_turns(trials: Sequence[Trial]) -> Iterator[Trial]:
    """One isolation_group's trials for a while, then those of the isolation_group that is furthest behind."""
    queues = defaultdict[Hashable, deque[int]](deque)
    for position, trial in enumerate(trials):
        queues[isolation_group(trial)].append(position)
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

"""Measuring a worker's memory, with its children's, from outside."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from time import monotonic, thread_time

import psutil

from orbench.experiment.memory import MB


class MemorySampler:
    """Samples the memory of a process_tree of processes, using at most `share` of a core."""

    def __init__(self, process_tree: Callable[[], list[psutil.Process]], share: float) -> None:
        self._process_tree, self._share = process_tree, share
        self._peak, self._due = 0.0, 0.0

    def peak(self) -> float:
        if monotonic() >= self._due:
            started = thread_time()
            self._peak = max(self._peak, _megabytes_of(self._process_tree()))
            self._due = monotonic() + (thread_time() - started) / self._share
        return self._peak


def _megabytes_of(process_tree: list[psutil.Process]) -> float:
    alike = defaultdict[tuple[str, ...], list[psutil.Process]](list)
    for member in process_tree:
        with suppress(psutil.Error):
            alike[tuple(member.cmdline())].append(member)
    return sum(map(_bytes_of_forks, alike.values())) / MB


def _bytes_of_forks(forks: list[psutil.Process]) -> int:
    """What they hold together. Forks share pages, so they count by proportional size."""
    total, parent = 0, None
    for member in forks:
        with suppress(psutil.Error):
            memory = member.memory_info()
            if memory != parent:  # or else it borrows its parent's, on its way to another program
                shares = psutil.LINUX and len(forks) > 1
                total += member.memory_full_info().pss if shares else memory.rss
            parent = parent or memory
    return total

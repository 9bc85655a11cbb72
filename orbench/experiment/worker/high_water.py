"""A worker's peak memory in a trial, as the system has recorded it."""

import re
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from orbench.experiment.memory import MB


class HighWaterMark:
    """This process's most memory from now on. Only Linux keeps one; elsewhere it is a sample."""

    def __init__(self) -> None:
        self._exact, self._earlier_child = False, _largest_child()
        with suppress(OSError), Path("/proc/self/clear_refs").open("wb", buffering=0) as file:
            self._exact = bool(file.write(b"5"))

    def own(self) -> float:
        status = Path("/proc/self/status").read_bytes() if self._exact else b""
        match = re.search(rb"VmHWM:\s*(\d+) kB", status)
        return int(match[1]) / 1024 if match else psutil.Process().memory_info().rss / MB

    def with_children(self) -> float:
        """The mark, or an ended child's if that is higher: the MemorySampler may have missed it."""
        child = _largest_child()
        return max(self.own(), child if child > self._earlier_child else 0)


def _largest_child() -> float:
    if sys.platform != "linux":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024

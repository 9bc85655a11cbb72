"""The main loop of a worker process, which reads jobs from a pipe and writes events to another."""

import ctypes
import os
import pickle
import re
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import psutil

from orbench.algorithms.runtime.serving import claim_pipes
from orbench.experiment.worker.job import MB, Event, run_job

PR_SET_CHILD_SUBREAPER = 36
# A worker is replaced if its trials leave more memory than this allocated. Loading all of orbench's
# kernels needs less.
LEFTOVER_MB = 150


def serve() -> None:
    """Run jobs until the harness closes the input.

    After each job, an `idle` event tells the harness whether this process can be reused.
    """
    jobs, events = claim_pipes()
    # The harness needs this ID, because the process that it started may be only a launcher.
    pickle.dump(os.getpid(), events)
    events.flush()
    _adopt_orphans()
    # The baseline is the memory in use after the first solver has been loaded.
    process, baseline = psutil.Process(), None

    def send(event: Event) -> None:
        nonlocal baseline
        if event[0] == "resumed" and baseline is None:
            baseline = process.memory_info().rss
        pickle.dump(event, events, protocol=5)
        if event[0] != "memory":  # a memory event is always followed at once by another event
            events.flush()

    while jobs.peek(1):
        _serve_one(jobs, send)
        has_grown = process.memory_info().rss > (baseline or 0) + LEFTOVER_MB * MB
        send(("idle", 0.0, _is_clean() and not has_grown))


def _serve_one(jobs: BinaryIO, send: Callable[[Event], None]) -> None:
    mark = HighWaterMark()
    directory, job, instance = pickle.load(jobs)
    os.chdir(directory)

    def send_measured(event: Event) -> None:
        """Send an event, after the peak memory so far if the referee needs that to judge it."""
        kind, seconds, _ = event
        if kind in {"finished", "memout"}:
            send(("memory", seconds, mark.with_children()))
        elif kind == "solution" and job.memory_limit_mb:
            send(("memory", seconds, mark.own()))
        send(event)

    run_job(job, instance, send_measured)


def _adopt_orphans() -> None:
    """On Linux, adopt the solver's orphaned descendants, so that the harness can find them."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _is_clean() -> bool:
    """Return whether the solver left no thread or child process that could slow the next trial."""
    if threading.active_count() > 1:
        return False
    if os.name != "posix":
        return not psutil.Process().children()
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        return True
    return False


class HighWaterMark:
    """The peak memory of this process since the object was created, in MB.

    Only Linux records the peak. On other systems, the current memory is used instead.
    """

    def __init__(self) -> None:
        self._exact, self._earlier_child = False, _largest_child()
        with suppress(OSError), Path("/proc/self/clear_refs").open("wb", buffering=0) as file:
            self._exact = bool(file.write(b"5"))

    def own(self) -> float:
        status = Path("/proc/self/status").read_bytes() if self._exact else b""
        match = re.search(rb"VmHWM:\s*(\d+) kB", status)
        return int(match[1]) / 1024 if match else psutil.Process().memory_info().rss / MB

    def with_children(self) -> float:
        """Return the peak of this process, or the peak of a finished child if that is higher.

        The harness only samples the memory, so it may have missed a short-lived child.
        """
        child = _largest_child()
        return max(self.own(), child if child > self._earlier_child else 0)


def _largest_child() -> float:
    """Return the highest peak of any finished child process in MB, or 0 if it is unknown."""
    if sys.platform != "linux":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024

"""A worker process's main loop: jobs come in on standard input, and events go out."""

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

from orbench.experiment.worker.job import MB, Event, run_job
from orbench.solvers.own.interpreter import claim_pipes

PR_SET_CHILD_SUBREAPER = 36
LEFTOVER_MB = 150  # that trials may leave behind; loading every kernel takes less


def serve() -> None:
    jobs, events = claim_pipes()
    pickle.dump(os.getpid(), events)  # the process that the harness started may be a launcher
    events.flush()
    _adopt_orphans()
    process, baseline = psutil.Process(), None  # its size once the first solver was baseline

    def send(event: Event) -> None:
        nonlocal baseline
        if event[0] == "resumed" and baseline is None:
            baseline = process.memory_info().rss
        pickle.dump(event, events, protocol=5)
        if event[0] != "memory":  # another follows at once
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
        """Send an event behind the peak so far: a solution counts only within the memory limit."""
        kind, seconds, _ = event
        if kind in {"finished", "memout"}:
            send(("memory", seconds, mark.with_children()))
        elif kind == "solution" and job.memory_limit_mb:
            send(("memory", seconds, mark.own()))
        send(event)

    run_job(job, instance, send_measured)


def _adopt_orphans() -> None:
    """On Linux, become the parent of a solver's orphans, so that they can still be found."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _is_clean() -> bool:
    """Whether the solver left no thread or child process that could slow the next trial."""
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

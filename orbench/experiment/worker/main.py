"""A worker process's main loop: jobs come in on standard input, and events go out."""

import ctypes
import os
import pickle
import sys
import threading
from collections.abc import Callable
from typing import BinaryIO

import psutil

from orbench.experiment.memory import MB
from orbench.experiment.worker.high_water import HighWaterMark
from orbench.experiment.worker.job import Event, run_job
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

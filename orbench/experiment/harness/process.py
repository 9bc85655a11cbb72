"""A worker process as its parent holds it: started afresh, listened to, and ended with its kin."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from queue import Empty, Queue
from time import monotonic
from typing import Any

import psutil

from orbench.experiment.worker.job import Event
from orbench.solvers.own.interpreter import describe_exit, python_calling

OUTPUT_KEPT = 2000  # bytes
BACKLOG = 8  # unheard events; beyond them the worker waits, with its clock stopped
ONE_THREAD = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS", "VECLIB_MAXIMUM_THREADS",
)  # fmt: skip
TEMPORARY = ("TMPDIR", "TEMP", "TMP")

# Its input closes however the harness ends, kill -9 included. It is a process of its own because
# a solver stuck in C would keep a thread in the worker from ever running.
_GUARD = """
import os, shutil, subprocess, sys
sys.stdin.read()
if os.name == "posix":
    os.killpg(int(sys.argv[1]), 9)
else:
    subprocess.run(["taskkill", "/F", "/T", "/PID", sys.argv[1]])
shutil.rmtree(sys.argv[2], ignore_errors=True)
"""


class WorkerProcess:
    """The process that is started need not be the worker itself.

    On Windows a virtual environment's python.exe is a launcher, which runs the real Python as its
    child and ends with that child's status. So the worker's first message is its process ID.
    """

    def __init__(self) -> None:
        self.output, self.ended = b"", False
        self._events = Queue[tuple[float, Event]](BACKLOG)
        self._temp_dir = tempfile.mkdtemp(prefix="orbench-")
        settings = dict.fromkeys(ONE_THREAD, "1") | dict.fromkeys(TEMPORARY, self._temp_dir)
        self._popen = _start(
            python_calling("orbench.experiment.worker.main", "serve"),
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        self._worker: psutil.Process | None = None  # known once it has started
        self._guard = _start(
            [sys.executable, "-I", "-S", "-c", _GUARD, str(self._popen.pid), self._temp_dir],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self._ending = threading.Lock()
        self._output_reader = threading.Thread(target=self._read_output, daemon=True)
        self._event_reader = threading.Thread(target=self._read_events, daemon=True)
        self._output_reader.start()
        self._event_reader.start()

    def send(self, message: Any) -> None:
        assert self._popen.stdin is not None
        with suppress(OSError, ValueError):  # it has ended, which `is_alive` will tell
            pickle.dump(message, self._popen.stdin, protocol=5)
            self._popen.stdin.flush()

    def next_event(self, timeout: float) -> tuple[float, Event | None]:
        """When the next event arrived, and the event; or the present time and None."""
        try:
            return self._events.get(timeout=timeout)
        except Empty:
            return monotonic(), None

    def last_events(self) -> Iterator[Event]:
        """Those that were under way when it was ended."""
        deadline = monotonic() + 1  # a process that escaped may hold the pipe open
        while (
            self._event_reader.is_alive() and monotonic() < deadline
        ) or not self._events.empty():
            if event := self.next_event(0.001)[1]:
                yield event

    def is_alive(self) -> bool:
        return self._popen.poll() is None

    def process_tree(self) -> list[psutil.Process]:
        """The worker, then its descendants."""
        return _tree(self._worker) if self.is_alive() else []

    def kill_descendants(self) -> None:
        _kill_each(self.process_tree()[1:])

    def cpu_seconds(self) -> float:
        total = 0.0
        for process in self.process_tree():
            with suppress(psutil.Error):
                total += sum(process.cpu_times()[:4])
        return total

    def end(self) -> str:
        """Kill it and all that it started. Returns how it ended."""
        with self._ending:
            if not self.ended:
                self.ended = True
                self._kill()
        return describe_exit(self._popen.returncode)

    def _kill(self) -> None:
        living = [popen for popen in (self._popen, self._guard) if popen.poll() is None]
        roots = {self._worker, *(_process(popen.pid) for popen in living)}
        processes = [process for root in roots for process in _tree(root)]
        if os.name == "posix":
            with suppress(OSError):
                os.killpg(self._popen.pid, signal.SIGKILL)
        _kill_each(processes)
        for popen in (self._popen, self._guard):
            popen.kill()  # in case psutil may not see it
            popen.wait()
            with suppress(OSError):
                assert popen.stdin is not None
                popen.stdin.close()
        self._output_reader.join(timeout=1)
        shutil.rmtree(self._temp_dir, ignore_errors=True)

    def _read_events(self) -> None:
        assert self._popen.stdout is not None
        with self._popen.stdout as pipe, suppress(Exception):
            self._worker = _process(pickle.load(pipe))
            while True:
                event = pickle.load(pipe)
                self._events.put((monotonic(), event))

    def _read_output(self) -> None:
        assert self._popen.stderr is not None
        with self._popen.stderr as pipe:
            while piece := os.read(pipe.fileno(), 2**16):
                self.output = (self.output + piece)[-OUTPUT_KEPT:]


def _process(pid: int) -> psutil.Process | None:
    with suppress(psutil.Error):
        return psutil.Process(pid)
    return None


def _tree(root: psutil.Process | None) -> list[psutil.Process]:
    """A process, then its descendants; nothing if it has ended."""
    with suppress(psutil.Error):
        return [root, *root.children(recursive=True)] if root else []
    return []


def _kill_each(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _start(command: list[str], **options: Any) -> subprocess.Popen[bytes]:
    """A process that the terminal's Ctrl-C does not reach."""
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **options,
    )

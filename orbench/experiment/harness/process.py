"""Start a worker process, exchange messages with it, and kill it with all its descendants."""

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

from orbench.algorithms.runtime.processes import python_calling
from orbench.experiment.worker.job import Event
from orbench.solvers.own.interpreter import describe_exit

OUTPUT_KEPT = 2000  # how many bytes are kept from the end of what a worker prints
# At most this many events wait for the harness. After that, the worker blocks with its clock
# stopped.
BACKLOG = 8
ONE_THREAD = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS", "VECLIB_MAXIMUM_THREADS",
)  # fmt: skip
TEMPORARY = ("TMPDIR", "TEMP", "TMP")

# The guard is a small process that kills the worker if the harness dies. It waits until its
# standard input closes, which happens however the harness ends, even by kill -9. A thread in the
# worker could not do this job, because a solver that is stuck in C code may keep other threads from
# running.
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
    """The harness's handle on one worker process, its guard process and its temporary folder.

    The process that is started is not always the worker itself. On Windows, the python.exe of a
    virtual environment is a launcher, which runs the real Python as a child and exits with the
    child's status. For this reason, the worker sends its process ID as its first message.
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
        self._worker: psutil.Process | None = None  # set when the worker has sent its ID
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
        # If the worker has died, writing fails. The caller learns of the death from `is_alive`.
        with suppress(OSError, ValueError):
            pickle.dump(message, self._popen.stdin, protocol=5)
            self._popen.stdin.flush()

    def next_event(self, timeout: float) -> tuple[float, Event | None]:
        """Return the next event's arrival time and the event, or the current time and None."""
        try:
            return self._events.get(timeout=timeout)
        except Empty:
            return monotonic(), None

    def last_events(self) -> Iterator[Event]:
        """Yield the events that were still unread when the worker was killed."""
        # A descendant that escaped the kill may hold the pipe open, so the wait has a limit.
        deadline = monotonic() + 1
        while (
            self._event_reader.is_alive() and monotonic() < deadline
        ) or not self._events.empty():
            if event := self.next_event(0.001)[1]:
                yield event

    def is_alive(self) -> bool:
        return self._popen.poll() is None

    def process_tree(self) -> list[psutil.Process]:
        """Return the worker, followed by its descendants."""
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
        """Kill the worker and its descendants, and return a phrase that says how it ended."""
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
            popen.kill()  # in case psutil is not allowed to see this process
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
    """Return a process followed by its descendants, or an empty list if the process has ended."""
    with suppress(psutil.Error):
        return [root, *root.children(recursive=True)] if root else []
    return []


def _kill_each(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _start(command: list[str], **options: Any) -> subprocess.Popen[bytes]:
    """Start a process in a new process group, so that Ctrl-C in the terminal does not reach it."""
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **options,
    )

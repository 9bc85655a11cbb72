"""Start a Python process that calls a function, and talk to it through pipes."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from time import perf_counter
from typing import Any

import psutil

from orbench.algorithms.runtime.serving import unpickled
from orbench.algorithms.runtime.threads import Report


def python_calling(module: str, function: str) -> list[str]:
    """Return a command that starts Python with our `sys.path`, and calls `module.function()`."""
    # Imports create almost no garbage, so the collector is switched off while they run.
    code = (
        "import gc, sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:];"
        f"gc.disable(); import {module} as m; gc.freeze(); gc.enable();"
        f"m.{function}()"
    )
    search_path = [str(Path(entry).absolute()) for entry in sys.path]
    return [sys.executable, "-X", "faulthandler", "-c", code, *search_path]


class Apart:
    """Runs `call(report)` in a process of its own, and only while its owner waits for it.

    Unlike a thread, the process can be paused or ended at any moment.
    """

    def __init__(self, call: Callable[[Report], None]) -> None:
        self._child, self.has_ended = _server(subprocess.PIPE), False
        self._process = psutil.Process(self._child.pid)
        self._requests, self._reports = SimpleQueue[Any](), SimpleQueue[Any]()
        self._requests.put(call)
        self._threads = [Thread(target=relay, daemon=True) for relay in (self._write, self._read)]
        for thread in self._threads:
            thread.start()

    def send(self, message: Any) -> None:
        """Have the process pass a message to the call's method `receive`."""
        self._requests.put(message)

    def run(self, seconds: float) -> list[Any]:
        """Let the process work for this long, and return what it has reported."""
        end, reports = perf_counter() + seconds, []
        self._signal(psutil.Process.resume)
        with suppress(Empty):
            while (report := self._reports.get(timeout=max(end - perf_counter(), 0))) is not None:
                reports.append(report)
            self.has_ended = True
        self._signal(psutil.Process.suspend)
        return reports

    def close(self) -> None:
        self._signal(psutil.Process.kill)
        self._requests.put(None)
        for thread in self._threads:
            thread.join()
        with suppress(OSError), self._child:  # this closes the pipes, and waits for the process
            pass

    def _signal(self, send: Callable[[psutil.Process], None]) -> None:
        with suppress(psutil.Error):  # on Windows, a venv's Python is a launcher with a child
            for process in [*(self._process.children() if psutil.WINDOWS else ()), self._process]:
                send(process)

    def _write(self) -> None:
        assert self._child.stdin
        with suppress(OSError):
            while (message := self._requests.get()) is not None:
                pickle.dump(message, self._child.stdin)
                self._child.stdin.flush()

    def _read(self) -> None:
        assert self._child.stdout
        for report in unpickled(self._child.stdout):
            self._reports.put(report)
        self._reports.put(None)


@contextmanager
def alongside(call: Callable[[Report], None]) -> Iterator[None]:
    """Run a small `call` in a process of its own until the block ends. Its reports are ignored."""
    with _server(subprocess.DEVNULL) as child:
        try:
            assert child.stdin
            os.write(child.stdin.fileno(), pickle.dumps(call))
            yield
        finally:
            child.kill()


def _server(replies: int) -> "subprocess.Popen[bytes]":
    """Start a process that runs `serve`, in a process group of its own.

    It therefore does not get the terminal's Ctrl-C. If its parent dies while it is paused, the
    system ends it, as it ends any orphaned group with a stopped member.
    """
    command = python_calling("orbench.algorithms.runtime.serving", "serve")
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=replies, process_group=0)

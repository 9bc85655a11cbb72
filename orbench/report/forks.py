"""A parallel `map` that uses forked processes.

A forked process does not have to import Matplotlib again, and it already has the parent's data.
"""

import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryFile
from typing import BinaryIO, TypeVar

import psutil

Item = TypeVar("Item")
Value = TypeVar("Value")


def forked_map(function: Callable[[Item], Value], items: Sequence[Item], cores: int) -> list[Value]:
    """Return `function(item)` for each item, computed on up to `cores` cores.

    Side effects of the function are lost when it runs in a child process. If a child fails to
    deliver its values, this process computes them again. An exception therefore reaches the caller
    just as it would from a plain `map`.
    """
    workers = min(cores, len(items)) if _can_fork() else 1

    def compute_batch(index: int) -> dict[int, Value]:
        """Compute the item at `index`, and then further items that no process has taken yet."""
        values = {}
        while index < len(items):
            values[index] = function(items[index])
            # Forks share the position in an open file, so it can count the items that are taken.
            index = workers + os.lseek(counter.fileno(), 1, os.SEEK_CUR) - 1
        return values

    with TemporaryFile() as counter, ExitStack() as forks:
        pipes = []
        with suppress(OSError):  # the system may refuse to start another process
            for first in range(1, workers):
                pipes.append(forks.enter_context(_fork(compute_batch, first)))
        values = compute_batch(0) if pipes else {}
        for pipe in pipes:
            with suppress(EOFError, pickle.UnpicklingError):
                values |= pickle.load(pipe)
    return [values[i] if i in values else function(item) for i, item in enumerate(items)]


def _can_fork() -> bool:
    """Tell whether it is safe to fork.

    The system libraries of macOS do not allow it. It is also unsafe when there are other threads,
    because a lock that one of those threads holds would never be released in the child.
    """
    return sys.platform == "linux" and psutil.Process().num_threads() == 1


@contextmanager
def _fork(function: Callable[[int], object], argument: int) -> Iterator[BinaryIO]:
    """Run the function in a child process, and yield the pipe that carries its pickled value."""
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as pipe:
        with os.fdopen(writing, "wb") as sender:
            if not (pid := os.fork()):
                try:
                    # With this end closed, a write fails instead of blocking if the parent dies.
                    pipe.close()
                    pickle.dump(function(argument), sender)
                    sender.flush()
                finally:
                    os._exit(0)
        try:
            yield pipe
        finally:
            with suppress(OSError):  # if SIGCHLD is ignored, the child may already be gone
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)

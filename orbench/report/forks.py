"""`map` on several cores, in forks, which need neither import Matplotlib again nor be sent data."""

import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, TypeVar

import psutil

Item = TypeVar("Item")
Value = TypeVar("Value")


def forked_map(function: Callable[[Item], Value], items: Sequence[Item], cores: int) -> list[Value]:
    """The function's value for each item. It must have no other effect that the caller needs.

    What a fork fails to deliver is computed here, so an error is raised as from a plain `map`.
    """
    shares = min(cores, len(items)) if _can_fork() else 1

    def share(first: int) -> dict[int, Value]:
        return {index: function(items[index]) for index in range(first, len(items), shares)}

    with ExitStack() as forks:
        pipes = []
        with suppress(OSError):  # no room for another process
            for first in range(1, shares):
                pipes.append(forks.enter_context(_fork(share, first)))
        values = share(0) if pipes else {}
        for pipe in pipes:
            with suppress(EOFError, pickle.UnpicklingError):
                values |= pickle.load(pipe)
    return [values[i] if i in values else function(item) for i, item in enumerate(items)]


def _can_fork() -> bool:
    """Whether forking is safe. macOS's libraries forbid it, and other threads may hold locks."""
    return sys.platform == "linux" and psutil.Process().num_threads() == 1


@contextmanager
def _fork(function: Callable[[int], object], argument: int) -> Iterator[BinaryIO]:
    """Gives the pipe on which a fork sends the function's value, pickled."""
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as pipe:
        with os.fdopen(writing, "wb") as sender:
            if not (pid := os.fork()):
                try:
                    pipe.close()  # so that sending fails, and does not wait, if the parent is gone
                    pickle.dump(function(argument), sender)
                    sender.flush()
                finally:
                    os._exit(0)
        try:
            yield pipe
        finally:
            with suppress(OSError):  # where SIGCHLD is ignored, nothing is left to wait for
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)

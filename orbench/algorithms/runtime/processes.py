"""Start a Python process that calls a function, and talk to it through pipes."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from pathlib import Path
from typing import Any, BinaryIO

from orbench.algorithms.runtime.threads import POLL_SECONDS, Report, streamed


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


def claim_pipes() -> tuple[BufferedReader, BinaryIO]:
    """Take standard input and output for messages with the harness, and return the two pipes.

    Afterwards, a solver that reads standard input gets nothing, and what it prints goes to standard
    error.
    """
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return pipes


def streamed_apart(
    call: Callable[[Report], None], goes_on: Callable[[], bool]
) -> Generator[Any, None, None]:
    """Run `call(report)` in a process of its own, and yield what it reports, as it comes.

    Unlike a thread, the process can be ended at any moment. It is ended once `goes_on` returns
    false, and however this generator ends.
    """
    child = _server(subprocess.PIPE)

    def relay(report: Report) -> None:
        assert child.stdin and child.stdout
        with suppress(OSError, EOFError, pickle.UnpicklingError):  # the child has ended
            pickle.dump(call, child.stdin)
            child.stdin.flush()
            while (message := pickle.load(child.stdout)) is not None:
                report(message)
        child.kill()

    def watch(report: Report) -> None:
        while child.poll() is None and goes_on():
            with suppress(subprocess.TimeoutExpired):
                child.wait(POLL_SECONDS)
        child.kill()

    with suppress(BrokenPipeError), child:
        yield from streamed([relay, watch], child.kill)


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
    """Start `serve`. In a session of its own, the child does not get the terminal's Ctrl-C."""
    command = python_calling(__name__, "serve")
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=replies, start_new_session=True)


def serve() -> None:
    """Run the call that the parent sends. The process ends if its parent does."""
    requests, replies = claim_pipes()
    call = pickle.load(requests)
    threading.Thread(target=lambda: (requests.read(), os._exit(0)), daemon=True).start()

    def report(message: Any) -> None:
        pickle.dump(message, replies)
        replies.flush()

    try:
        call(report)
    except Exception as error:
        report(error)
    report(None)

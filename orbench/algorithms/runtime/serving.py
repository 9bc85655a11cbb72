"""The child's side of the pipes. This module imports little, so that a child starts quickly."""

import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from io import BufferedReader
from threading import Thread
from typing import IO, Any, BinaryIO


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


def unpickled(pipe: IO[bytes]) -> Iterator[Any]:
    """Yield the messages in a pipe, until the process at its other end has ended."""
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def serve() -> None:
    """Run the call that the parent sends, and pass it all further messages.

    The process ends when the call does, or when the parent does.
    """
    requests, replies = claim_pipes()
    call = pickle.load(requests)

    def listen() -> None:
        for message in unpickled(requests):
            call.receive(message)
        os._exit(0)

    def report(message: Any) -> None:
        pickle.dump(message, replies)
        replies.flush()

    Thread(target=listen, daemon=True).start()
    try:
        call(report)
    finally:
        os._exit(0)

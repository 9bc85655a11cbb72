"""Start a Python process that calls a function, and talk to it through pipes."""

import os
import sys
from io import BufferedReader
from pathlib import Path
from typing import BinaryIO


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

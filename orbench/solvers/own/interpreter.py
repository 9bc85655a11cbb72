"""Support for the Python processes in which a user's code runs.

These functions start such a process, protect its pipes, tell the user's code from installed code,
and describe failures.
"""

import os
import signal
import site
import sys
import sysconfig
import traceback
from io import BufferedReader
from pathlib import Path
from typing import BinaryIO

INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parents[2]),
)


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


def own_file(module: object) -> Path | None:
    """Return a module's source file if it is the user's own, or None if it is installed."""
    name = str(getattr(module, "__dict__", {}).get("__file__") or "")
    is_own = name and not name.startswith(INSTALLED) and Path(name).is_file()
    return Path(name) if is_own else None


def describe_error(error: BaseException) -> str:
    """Describe an exception in one line, with the innermost place in the user's own code."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith((*INSTALLED, "<frozen"))]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}"[:2000] + place


def describe_exit(status: int) -> str:
    """Say how a process ended, given its return code."""
    if status >= 0:
        return f"exited with status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"

"""Support for the Python processes in which a user's code runs.

These functions tell the user's code from installed code, and describe failures.
"""

import signal
import site
import sysconfig
import traceback
from pathlib import Path

INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parents[2]),
)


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

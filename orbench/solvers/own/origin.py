"""Telling the user's own code from installed code."""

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
    """The source of a module that is neither installed nor the standard library's."""
    name = str(getattr(module, "__dict__", {}).get("__file__") or "")
    is_own = name and not name.startswith(INSTALLED) and Path(name).is_file()
    return Path(name) if is_own else None


def describe_error(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's own code that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith((*INSTALLED, "<frozen"))]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}"[:2000] + place

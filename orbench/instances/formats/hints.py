"""Write the formats that messages offer, and try them before they are offered."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from orbench.model.advice import option
from orbench.model.errors import InputError
from orbench.model.spec import written

COORDINATES = (
    "orbench reads distances, but not coordinates. Make a table of the distances, with a row for"
    " each element and a column for each set, and read it as the format matrix[radius=R]. In"
    " Python, use orbench.Instance.from_matrix(scipy.spatial.distance.cdist(towns, sites) <= R)"
)

Value = TypeVar("Value")

_kept = ContextVar[Mapping[str, Any] | None]("kept", default=None)
_is_trying = ContextVar("is_trying", default=False)


def format_option(name: str, **options: Any) -> str:
    """Return the option that names this format with these options."""
    kept = {key: value for key, value in (_kept.get() or {}).items() if key not in options}
    return option("format", written(name, options | kept))


@contextmanager
def keeping(options: Mapping[str, Any]) -> Iterator[None]:
    """Add these options, such as the sheet that is being read, to every offer in the block."""
    token = _kept.set({**(_kept.get() or {}), **options})
    try:
        yield
    finally:
        _kept.reset(token)


def attempt(read: Callable[..., Value], *arguments: Any, **options: Any) -> Value | None:
    """Return what a reader makes of a whole file, or None if it refuses. Its notes are dropped."""
    for name in list(logging.root.manager.loggerDict):
        if name.startswith("orbench."):
            logging.getLogger(name).addFilter(_is_wanted)
    token = _is_trying.set(True)
    try:
        return read(*arguments, **options)
    except InputError:
        return None
    finally:
        _is_trying.reset(token)


def _is_wanted(record: logging.LogRecord) -> bool:
    return not _is_trying.get()

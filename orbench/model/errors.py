"""The errors a user can put right, and the wording they share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class OrbenchError(Exception):
    """Something the user can put right. The message says what, where and how."""


class InputError(OrbenchError, ValueError):
    """A file, a name or an option is wrong."""


class FetchError(OrbenchError):
    """No source delivered a good copy of an instance."""


class Unreachable(FetchError):
    """No connection to the source can be made, so it is not worth asking for other files."""


class Missing(FetchError):
    """The source has no such file."""


def line_error(source: object, line: object, message: object) -> InputError:
    """Return the error for a fault on one line of a file."""
    return InputError(f"{source}, line {line}: {message}")


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is none of `choices`, with the nearest one suggested."""
    choices = list(choices)
    if near := get_close_matches(str(name), choices, n=1):
        return InputError(f"unknown {kind} {name!r}; did you mean {near[0]!r}?")
    return InputError(f"unknown {kind} {name!r}; choose from {some(choices, 20)}")


def some(items: Sequence[object], most: int = 10) -> str:
    """The first few items in words: `1, 2, 3 and 40 more`."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    """`1 set`, `2 sets`."""
    plural = "vertices" if noun == "vertex" else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"

"""The errors that a user can correct, and helpers for writing their messages."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class OrbenchError(Exception):
    """The base class of the errors that a user can correct, such as a faulty file or option.

    The message says what is wrong, where it is wrong, and what to do about it.

    Examples
    --------
    >>> import orbench
    >>> try:
    ...     orbench.Instance.from_matrix([[1, 2]])
    ... except orbench.OrbenchError as error:
    ...     print(error)
    the matrix may hold only 0 and 1, but holds 2.0
    """


class InputError(OrbenchError, ValueError):
    """A file, a name or an option that the user gave is wrong."""


class CallError(InputError, TypeError):
    """A function of the library was called with an argument that it does not have."""


class FetchError(OrbenchError):
    """No source delivered a valid copy of a published instance."""


class Unreachable(FetchError):
    """No connection to a source can be made, so the source is not asked for other files."""


class Busy(FetchError):
    """A source keeps answering that it gets too many requests."""


class Missing(FetchError):
    """A source can be reached, but it does not have the requested file."""


def line_error(source: object, line: object, message: object) -> InputError:
    """Return the error for a fault on one line of a file."""
    return InputError(f"{source}, line {line}: {message}")


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """Return the error for a name that is not in `choices`. It suggests the closest choice."""
    choices = list(choices)
    if near := get_close_matches(str(name), choices, n=1):
        return InputError(f"unknown {kind} {name!r}; did you mean {near[0]!r}?")
    return InputError(f"unknown {kind} {name!r}; choose from {some(choices, 30)}")


def some(items: Sequence[object], most: int = 10) -> str:
    """List at most `most` items and count the rest, as in `1, 2, 3 and 40 more`."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def quoted(label: object) -> str:
    """Return a label for a list on a terminal, in quotes if it could be mistaken otherwise."""
    text = str(label)
    is_plain = text.isprintable() and not re.search(r"""^$|,|^['" ]| $""", text)
    return text if is_plain or not isinstance(label, str) else repr(text)


def printable(text: str) -> str:
    """Escape the characters that a terminal would obey. Line breaks and tabs stay."""
    return "".join(c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun in the singular or the plural, as in `1 set` or `2 sets`."""
    plural = "vertices" if noun == "vertex" else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"

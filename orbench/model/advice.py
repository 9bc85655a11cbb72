"""Name an option in a message, in the form in which the user would type it.

By default, that is a keyword argument. The command line installs its own spelling while it runs.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Spelling = Callable[[str, str | bool | None], str]


def _as_keyword(name: str, value: str | bool | None) -> str:
    return f"{name}=" if value is None else f"{name}={value!r}"


_spellings: list[Spelling] = [_as_keyword]


def option(name: str, value: str | bool | None = None) -> str:
    """Return the option with this keyword, alone or with a value. A switch has the value True."""
    return _spellings[-1](name, str(value) if isinstance(value, str) else value)


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    _spellings.append(spelling)
    try:
        yield
    finally:
        _spellings.pop()

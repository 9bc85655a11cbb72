"""Between a library call's arguments and the one object of options that they make."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Fields = ParamSpec("Fields")
Options = TypeVar("Options")
Answer = TypeVar("Answer")


def takes_fields_of(
    kind: Callable[Fields, Options],
) -> Callable[[Callable[[Options], Answer]], Callable[Fields, Answer]]:
    """Make a function of one dataclass take that class's fields as its own arguments."""
    parameters = inspect.signature(kind).parameters.values()
    signature = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])

    def decorate(function: Callable[[Options], Answer]) -> Callable[Fields, Answer]:
        @wraps(function)
        def call(*arguments: Fields.args, **keywords: Fields.kwargs) -> Answer:
            return function(kind(*arguments, **keywords))

        vars(call)["__signature__"] = signature
        return call

    return decorate


def listed(given: Any) -> list[Any]:
    """An argument that may be one thing or several."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def call_as_text(function: str, options: Any) -> str:
    """The call that gives these options, without those left at their defaults."""
    changed = [
        f"{field.name}={text}"
        for field in sorted(fields(options), key=lambda field: field.kw_only is True)
        if (text := _shown(getattr(options, field.name))) != _shown(field.default)
    ]
    return f"{function}({', '.join(changed)})"


def _shown(value: Any) -> str:
    """An argument as it might be typed again."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_shown(item)}" for key, item in value.items()) + "}"
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    return getattr(value, "__name__", None) or repr(value)

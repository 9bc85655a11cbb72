"""Convert between the arguments of a library call and the dataclass that holds its options."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from orbench.model.errors import CallError, unknown

Fields = ParamSpec("Fields")
Options = TypeVar("Options")
Answer = TypeVar("Answer")


def takes_fields_of(
    kind: Callable[Fields, Options],
) -> Callable[[Callable[[Options], Answer]], Callable[Fields, Answer]]:
    """Decorate a function of one dataclass, so that callers pass the dataclass's fields instead."""
    parameters = inspect.signature(kind).parameters.values()
    signature = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])

    def decorate(function: Callable[[Options], Answer]) -> Callable[Fields, Answer]:
        @wraps(function)
        def call(*arguments: Fields.args, **keywords: Fields.kwargs) -> Answer:
            if stray := next((key for key in keywords if key not in signature.parameters), None):
                fault = unknown("keyword", stray, signature.parameters)
                raise CallError(f"{function.__name__}(): {fault}")
            try:
                signature.bind(*arguments, **keywords)
            except TypeError as error:
                raise CallError(f"{function.__name__}(): {error}") from None
            return function(kind(*arguments, **keywords))

        vars(call)["__signature__"] = signature
        return call

    return decorate


def listed(given: Any) -> list[Any]:
    """Return an argument as a list. The argument may be a single value or several values."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def call_as_text(function: str, options: Any) -> str:
    """Return the Python call that gives these options. Options with default values are omitted."""
    changed = [
        f"{field.name}={text}"
        for field in sorted(fields(options), key=lambda field: field.kw_only is True)
        if (text := _shown(getattr(options, field.name))) != _shown(field.default)
    ]
    return f"{function}({', '.join(changed)})"


def _shown(value: Any) -> str:
    """Return an argument as the user would type it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_shown(item)}" for key, item in value.items()) + "}"
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    return getattr(value, "__name__", None) or repr(value)

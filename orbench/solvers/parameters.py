"""Check a solver's parameters against its signature before any trial runs."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from orbench.model.errors import InputError, unknown


@dataclass(frozen=True)
class Rule:
    """An annotation that says which values a parameter of a built-in solver accepts.

    `wanted` describes these values in an error message, and `accepts` tests one value.
    """

    wanted: str
    accepts: Callable[[Any], bool]


def _is_real(value: Any) -> bool:
    return type(value) in {int, float} and math.isfinite(value)


Real = Annotated[float, Rule("a number", _is_real)]
Positive = Annotated[float, Rule("a number above 0", lambda x: _is_real(x) and x > 0)]
NonNegative = Annotated[float, Rule("a number of at least 0", lambda x: _is_real(x) and x >= 0)]
Count = Annotated[int, Rule("a whole number from 1", lambda x: type(x) is int and x >= 1)]
Flag = Annotated[bool, Rule("true or false", lambda x: type(x) is bool)]


def _one_of(literal: Any) -> Rule:
    return Rule(f"one of {', '.join(get_args(literal))}", get_args(literal).__contains__)


def check_names(label: str, function: Callable[..., Any], params: Mapping[str, Any]) -> None:
    """Raise an error if the function cannot be called with a task and these parameters."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # a compiled function may have no signature
        return
    try:
        signature.bind(None, **params)
    except TypeError as error:
        known = list(signature.parameters)[1:]
        stray = next((key for key in params if key not in known), None)
        reason = unknown("parameter", stray, known) if stray and known else error
        raise InputError(f"solver {label}: {reason}") from None


def check_values(label: str, function: Callable[..., Any], params: Mapping[str, Any]) -> None:
    """Raise an error if a value breaks the `Rule` or `Literal` that annotates its parameter."""
    hints = get_type_hints(function, include_extras=True)
    for key, value in params.items():
        hint = hints[key]
        if type(None) in get_args(hint):
            hint = get_args(hint)[0]
        rule = _one_of(hint) if get_origin(hint) is Literal else get_args(hint)[1]
        if not rule.accepts(value):
            raise InputError(f"solver {label}: {key} must be {rule.wanted}, not {value!r}")

"""Parse and write SPECs, the strings that name a solver or a format with its parameters.

A SPEC has the form `name`, `name[key=value,...]` or `path.py:function[key=value,...]`.
"""

import ast
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from typing import Any

from orbench.model.errors import InputError

_WORDS = {"true": True, "false": False}
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ONE = rf"""(?:{_QUOTED}|[^,\[\]'"=\s][^,\[\]'"=]*)"""
_PARAMETER = re.compile(rf"\s*(\w+)\s*=\s*({_ONE}|\[\s*{_ONE}\s*(?:,\s*{_ONE}\s*)*\])\s*(?:,|$)")


def parse(spec: str, kind: str = "solver") -> tuple[str, list[dict[str, Any]]]:
    """Return the name in a SPEC, and a dict of parameters for each combination of their values.

    A parameter may list several values, as in `newc[gamma=[-2,-3]]`. `kind` is the word that error
    messages use for the SPEC.
    """
    name, choices = listed_values(spec, kind)
    return name, [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]


def listed_values(spec: str, kind: str = "solver") -> tuple[str, dict[str, list[Any]]]:
    """Return the name in a SPEC, and the list of values of each parameter."""
    match = re.fullmatch(r"((?:.+\.py:)?[^\[\]]+)(?:\[(.*)\])?", spec.strip())
    if not match:
        raise InputError(f"the {kind} {spec!r} is not of the form name[key=value,...]")
    rest = (match[2] or "").strip()
    choices: dict[str, list[Any]] = {}
    while rest:
        if not (parameter := _PARAMETER.match(rest)):
            raise InputError(f"in the {kind} {spec!r}, {rest!r} is not of the form key=value")
        if parameter[1] in choices:
            raise InputError(f"the {kind} {spec!r} sets {parameter[1]} twice")
        choices[parameter[1]] = [_value(word.strip()) for word in re.findall(_ONE, parameter[2])]
        rest = rest[parameter.end() :]
    return match[1].strip(), choices


def named(text: str) -> tuple[str | None, str]:
    """Split `NAME=SPEC` into its two parts. A plain SPEC has no name.

    An equals sign in the path of an existing file belongs to the path.
    """
    match = re.fullmatch(r"((?:[^\[\]=]|\[[^\[\]]*\])*)=(.*)", text, re.DOTALL)
    if not match or os.path.isfile(text.partition(".py:")[0] + ".py"):  # noqa: PTH113
        return None, text
    name, rest = match[1].strip(), match[2].strip()
    if not name or not rest:
        raise InputError(f"the solver {text!r} needs text on both sides of its =")
    return name, rest


def canonical(name: str, params: Mapping[str, Any]) -> str:
    """Return the SPEC with its keys sorted, in a form that `parse` can read."""
    return written(name, dict(sorted(params.items())))


def written(name: str, params: Mapping[str, Any]) -> str:
    """Return the SPEC with its keys in the given order."""
    listed = ",".join(f"{key}={_text(value)}" for key, value in params.items())
    return f"{name}[{listed}]" if listed else name


def _value(word: str) -> Any:
    """Read a word as a Python literal if possible, and otherwise as a string."""
    if word.lower() in _WORDS:
        return _WORDS[word.lower()]
    with suppress(ValueError, SyntaxError, TypeError):
        return ast.literal_eval(word)
    return word


def _text(value: Any) -> str:
    """Write a value so that `_value` reads it back, with quotes only where they are needed."""
    if isinstance(value, str) and re.fullmatch(r"[\w.+\-/]+", value) and _value(value) == value:
        return value
    return str(value).lower() if isinstance(value, bool) else repr(value)

"""A digest of all that goes into a kernel's machine code, so that no other edit compiles it again.

Numba's own cache checks only the date of the kernel's file. After an edit or an upgrade, it could
run machine code that still contains an old helper, constant or layout of a tuple.
"""

import hashlib
import inspect
import sys
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from orbench.model.imports import source_at


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


@cache
def code_digest(function: FunctionType) -> str:
    """A digest of a function's bytecode without its docstring, and of the values that it uses."""
    codes, names = [function.__code__], function.__globals__
    for code in codes:  # the list grows during the loop, by the nested functions
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    parts: list[Any] = [function.__name__, function.__defaults__]
    for code in codes:
        constants = [c for c in code.co_consts if not isinstance(c, CodeType)]
        constants = [None if c is function.__doc__ else c for c in constants]
        used = [_described(names[name], code) for name in code.co_names if name in names]
        parts += [code.co_code, code.co_names, constants, used]
    return digest(parts)


def layout(kinds: Any) -> list[Any]:
    """Numba's types with the names of their fields, which their own names leave out."""
    return [(str(k), getattr(k, "fields", ()), layout(getattr(k, "types", ()))) for k in kinds]


def _described(value: Any, code: CodeType) -> Any:
    """What the machine code depends on, if `code` uses this global value."""
    if isinstance(value, ModuleType):
        members = vars(value) if value.__name__.startswith("orbench.") else {}
        return value.__name__, [_described(members[n], code) for n in code.co_names if n in members]
    if hasattr(value, "py_func"):  # a helper or another kernel
        return code_digest(value.py_func), value.targetoptions.get("inline")
    if isinstance(value, type):
        return value.__qualname__, getattr(value, "_fields", None)
    if callable(value) and getattr(value, "__module__", "").startswith("orbench."):  # an intrinsic
        return source_at(Path(inspect.getfile(sys.modules[value.__module__])))
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return repr(value)

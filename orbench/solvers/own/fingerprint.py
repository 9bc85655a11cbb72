"""Detect changes in a solver's code, so that results of the old code are not reused."""

import ast
import hashlib
import inspect
import pickle
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from orbench.solvers.own.interpreter import own_file


def digest_of(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()[:12]


def fingerprint(value: Any, seen: dict[int, Any] | None = None) -> Iterator[bytes]:
    """Yield byte strings that describe everything on which a callable's behaviour depends.

    Details that vary between runs, such as memory addresses and the names of notebook cells, are
    left out. `seen` collects the visited objects, so that cycles end.
    """
    seen = {} if seen is None else seen
    if isinstance(value, FunctionType | ModuleType | type | list | dict):
        if id(value) in seen:
            return
        seen[id(value)] = value
    for part in _parts(getattr(value, "py_func", value)):
        yield from [part] if isinstance(part, bytes) else fingerprint(part, seen)


def own_sources(value: Any) -> dict[Path, bytes]:
    """Return the content of each of the user's files on which a callable or a module depends."""
    seen: dict[int, Any] = {}
    sources: dict[Path, bytes] = {}
    digest_of(fingerprint(value, seen))
    for part in seen.values():
        module = sys.modules.get(part.__module__) if isinstance(part, FunctionType | type) else part
        if path := own_file(module):
            _collect_sources(path, sources)
    return sources


def _parts(value: Any) -> list[Any]:
    """Return the direct parts of a value. A part is bytes, or another value to fingerprint."""
    if isinstance(value, ModuleType):
        if (path := own_file(value)) is None:
            return [f"{value.__name__} {getattr(value, '__version__', '')}".encode()]
        return list(_collect_sources(path, {}).values())
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, FunctionType | type):
        module = sys.modules.get(value.__module__ or "")
        if module and module.__name__ != "__main__" and not own_file(module):
            return [value.__qualname__.encode(), module]
        return _function_parts(value) if isinstance(value, FunctionType) else _class_parts(value)
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, list | tuple | dict):
        return [b"(", *(value.items() if isinstance(value, dict) else value), b")"]
    if isinstance(value, set | frozenset):
        return sorted(repr(item).encode() for item in value)
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    with suppress(Exception):
        return [type(value), pickle.dumps(value)] if callable(value) else [pickle.dumps(value)]
    return [type(value), getattr(value, "__dict__", None)]


def _function_parts(function: FunctionType) -> list[Any]:
    names, codes = set[str](), [function.__code__]
    while codes:
        names.update((code := codes.pop()).co_names)
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    used = [function.__globals__[name] for name in sorted(names) if name in function.__globals__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the closure's variable has no value yet
            used.append(cell.cell_contents)
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *used]


def _class_parts(kind: type) -> list[Any]:
    members = vars(kind).items()
    wanted = [value for name, value in members if not name.startswith("_") or callable(value)]
    return [*kind.__bases__, *(getattr(value, "__func__", value) for value in wanted)]


def _collect_sources(path: Path, sources: dict[Path, bytes]) -> dict[Path, bytes]:
    """Add a file to `sources`, with all the user's files that it imports directly or indirectly."""
    if path in sources or not path.is_file():
        return sources
    sources[path] = path.read_bytes()
    names: list[str] = []
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(sources[path])):
            if isinstance(node, ast.Import | ast.ImportFrom):
                package = getattr(node, "module", None) or ""
                names += [package, *(f"{package}.{alias.name}" for alias in node.names)]
    parents = [name[:dot] for name in names for dot, mark in enumerate(name) if mark == "."]
    for name in filter(None, names + parents):
        base, loaded = path.parent.joinpath(*name.split(".")), sys.modules.get(name.strip("."))
        candidates = base.with_suffix(".py"), base / "__init__.py", own_file(loaded)
        for other in filter(None, candidates):
            _collect_sources(other, sources)
    return sources

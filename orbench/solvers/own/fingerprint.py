"""Detect changes in a solver's code, so that results of the old code are not reused."""

import ast
import dis
import hashlib
import inspect
import pickle
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import takewhile
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from orbench.solvers.own.interpreter import INSTALLED, own_file

DECLARATIONS = {"problems", "features"}  # these attributes of a solver do not change its results


class Source(bytes):
    """The content of one of the user's files."""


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


def without_comments(part: bytes) -> bytes:
    """Return a part of a fingerprint in a form that comments, docstrings and layout do not change.

    Docstrings are kept in a file that may read them.
    """
    if not isinstance(part, Source) or (tree := _parsed(part)) is None:
        return part
    for node in ast.walk(tree) if b"__doc__" not in part else ():
        has_docstring = ast.Module | ast.ClassDef | ast.FunctionDef
        if isinstance(node, has_docstring) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.dump(tree).encode()


def own_sources(value: Any) -> dict[Path, Source]:
    """Return the content of each of the user's files on which a callable or a module depends."""
    sources: dict[Path, Source] = {}
    for path in filter(None, map(own_file, _modules_of(value))):
        sources_from(path, sources)
    return sources


def relative(files: Mapping[Path, bytes]) -> dict[str, bytes]:
    """Name each file by its path within the deepest folder that holds all the files."""
    parts = {path: path.resolve().parts[1:] for path in files}
    levels = zip(*(own[:-1] for own in parts.values()), strict=False)
    depth = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return {"/".join(parts[path][depth:]): bytes(files[path]) for path in files}


def libraries_of(value: Any) -> set[str]:
    """Return the top-level names that a callable or a module imports, other than the user's own."""
    sources = own_sources(value)
    names = [name for source in sources.values() for name in _imports(source)]
    names += [module.__name__ for module in _modules_of(value) if not own_file(module)]
    names += [name for part in _visited(value) for name in _imported_inside(part)]
    own = {name for path in sources for name in (path.stem, path.parent.name)} - {"orbench"}
    return {name.strip(".").partition(".")[0] for name in names} - own - {"", "__main__"}


def sources_from(path: Path, sources: dict[Path, Source] | None = None) -> dict[Path, Source]:
    """Add a file to `sources`, with all the user's files that it imports directly or indirectly."""
    sources = {} if sources is None else sources
    if path in sources or not path.is_file():
        return sources
    sources[path] = Source(path.read_bytes())
    names = _imports(sources[path])
    parents = [name[:dot] for name in names for dot, mark in enumerate(name) if mark == "."]
    for name in filter(None, names + parents):
        base, loaded = path.parent.joinpath(*name.split(".")), sys.modules.get(name.strip("."))
        candidates = base.with_suffix(".py"), base / "__init__.py", own_file(loaded)
        for other in filter(None, candidates):
            sources_from(other, sources)
    return sources


def _visited(value: Any) -> list[Any]:
    seen: dict[int, Any] = {}
    digest_of(fingerprint(value, seen))
    return list(seen.values())


def _modules_of(value: Any) -> list[ModuleType]:
    """Return the modules that a value uses, and those that define its functions and classes."""
    found = [
        sys.modules.get(part.__module__) if isinstance(part, FunctionType | type) else part
        for part in _visited(value)
    ]
    return [module for module in found if isinstance(module, ModuleType)]


def _parts(value: Any) -> list[Any]:
    """Return the direct parts of a value. A part is bytes, or another value to fingerprint."""
    if isinstance(value, ModuleType):
        if (path := own_file(value)) is None:
            return [f"{value.__name__} {getattr(value, '__version__', '')}".encode()]
        return list(sources_from(path).values())
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, FunctionType | type):
        if not _is_own(value):
            return [value.__qualname__.encode(), sys.modules[value.__module__]]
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
        return [type(value)] * (callable(value) or _is_own(type(value))) + [pickle.dumps(value)]
    return [type(value), getattr(value, "__dict__", None)]


def _is_own(defined: FunctionType | type) -> bool:
    module = sys.modules.get(defined.__module__ or "")
    return not module or module.__name__ == "__main__" or bool(own_file(module))


def _function_parts(function: FunctionType) -> list[Any]:
    names = {name for code in _codes_in(function) for name in code.co_names}
    used = [function.__globals__[name] for name in sorted(names) if name in function.__globals__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the closure's variable has no value yet
            used.append(cell.cell_contents)
    used += [item for item in vars(function).items() if item[0] not in DECLARATIONS]
    for path in filter(None, map(_own_module, _imported_inside(function))):
        used += sources_from(path).values()
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *used]


def _class_parts(kind: type) -> list[Any]:
    internal = "__", "_abc_"
    members = vars(kind).items()
    wanted = [value for name, value in members if not name.startswith(internal) or callable(value)]
    wanted = [value.fget if isinstance(value, property) else value for value in wanted]
    return [*kind.__bases__, *(getattr(value, "__func__", value) for value in wanted)]


def _codes_in(function: FunctionType) -> list[CodeType]:
    codes = [function.__code__]
    for code in codes:  # the list grows during the loop, by the nested functions
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return codes


def _imported_inside(value: Any) -> list[str]:
    """Return the modules that one of the user's functions imports when it is called."""
    codes = _codes_in(value) if isinstance(value, FunctionType) and _is_own(value) else []
    steps = (step for code in codes for step in dis.get_instructions(code))
    return [step.argval for step in steps if step.opname == "IMPORT_NAME"]


def _own_module(name: str) -> Path | None:
    """Return the file of one of the user's modules, without importing the module."""
    for folder in map(Path, sys.path):
        base = folder.absolute().joinpath(*name.split("."))
        for path in (base.with_name(f"{base.name}.py"), base / "__init__.py"):
            if path.is_file():
                return None if str(path).startswith(INSTALLED) else path
    return None


def _imports(source: bytes) -> list[str]:
    names: list[str] = []
    for node in ast.walk(_parsed(source) or ast.Module([], [])):
        if isinstance(node, ast.Import | ast.ImportFrom):
            package = getattr(node, "module", None) or ""
            names += [package, *(f"{package}.{alias.name}" for alias in node.names)]
    return names


def _parsed(source: bytes) -> ast.Module | None:
    with suppress(SyntaxError, ValueError):
        return ast.parse(source)
    return None

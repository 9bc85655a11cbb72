"""Users' Python solvers: loading them, shipping them to a worker, and telling when they change."""

import hashlib
import inspect
import pickle
import site
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from orbench.instances.files import read_bytes
from orbench.model.errors import InputError, unknown

_INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parents[1]),
)


@dataclass(frozen=True)
class Script:
    """A function in a file. It travels as source, and is unpickled as the function itself."""

    path: Path
    source: bytes
    name: str

    @staticmethod
    def read(path: str, name: str) -> "Script":
        return Script(Path(path).expanduser().absolute(), read_bytes(Path(path).expanduser()), name)

    def __reduce__(self) -> tuple[Any, ...]:
        return _function_in, (str(self.path), self.source, self.name)

    def module(self) -> ModuleType:
        return _module(str(self.path), self.source)

    def load(self) -> Callable[..., Any]:
        try:
            with redirect_stdout(sys.stderr):
                return _function_in(str(self.path), self.source, self.name)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot load {self.path.name}: {describe(error)}") from error


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's own code that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith((*_INSTALLED, "<frozen"))]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}"[:2000] + place


def pack(function: Callable[..., Any]) -> bytes:
    """Pickled by value unless it is installed, so that a worker needs none of the user's files."""
    module = inspect.getmodule(getattr(function, "func", function))
    by_value = module is not None and _own_file(module) is not None
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise InputError(f"the solver cannot be sent to a worker: {describe(error)}") from error
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)


def digest_of(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()[:12]


def fingerprint(thing: Any, seen: set[int] | None = None) -> Iterator[bytes]:
    """What a callable's behaviour rests on, without the names and addresses that vary by run."""
    seen = set() if seen is None else seen
    if isinstance(thing, FunctionType | ModuleType | type | list | dict):
        if id(thing) in seen:
            return
        seen.add(id(thing))
    for part in _parts(getattr(thing, "py_func", thing)):
        yield from [part] if isinstance(part, bytes) else fingerprint(part, seen)


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, ModuleType):
        if (path := _own_file(thing)) is None:
            return [f"{thing.__name__} {getattr(thing, '__version__', '')}".encode()]
        imported = map(inspect.getmodule, vars(thing).values())
        return [path.read_bytes(), *(module for module in imported if module and _own_file(module))]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_names, thing.co_consts]
    if isinstance(thing, FunctionType | type):
        module = sys.modules.get(thing.__module__ or "")
        if module and module.__name__ != "__main__" and not _own_file(module):
            return [thing.__qualname__.encode(), module]
        return _function_parts(thing) if isinstance(thing, FunctionType) else _class_parts(thing)
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, list | tuple | dict):
        return [b"(", *(thing.items() if isinstance(thing, dict) else thing), b")"]
    if isinstance(thing, set | frozenset):
        return sorted(repr(item).encode() for item in thing)
    if inspect.ismethod(thing):
        return [thing.__func__, thing.__self__]
    with suppress(Exception):
        return [type(thing), pickle.dumps(thing)] if callable(thing) else [pickle.dumps(thing)]
    return [type(thing), getattr(thing, "__dict__", None)]


def _function_parts(function: FunctionType) -> list[Any]:
    names, codes = set[str](), [function.__code__]
    while codes:
        names.update((code := codes.pop()).co_names)
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    used = [function.__globals__[name] for name in sorted(names) if name in function.__globals__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not assigned yet
            used.append(cell.cell_contents)
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *used]


def _class_parts(kind: type) -> list[Any]:
    members = vars(kind).items()
    wanted = [value for name, value in members if not name.startswith("_") or callable(value)]
    return [*kind.__bases__, *(getattr(value, "__func__", value) for value in wanted)]


def _own_file(module: ModuleType) -> Path | None:
    """The source of a module that is neither installed nor the standard library's."""
    name = vars(module).get("__file__")
    is_own = name and not name.startswith(_INSTALLED) and Path(name).is_file()
    return Path(name) if name and is_own else None


def _function_in(path: str, source: bytes, name: str) -> Callable[..., Any]:
    members = vars(_module(path, source))
    if not callable(members.get(name)):
        functions = [key for key, value in members.items() if inspect.isfunction(value)]
        raise InputError(f"{Path(path).name}: {unknown('function', name, functions)}")
    return members[name]


@cache
def _module(path: str, source: bytes) -> ModuleType:
    module = ModuleType(f"_orbench_script_{digest_of([source])}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    sys.path.append(str(Path(path).parent))
    exec(compile(source, path, "exec"), vars(module))
    return module

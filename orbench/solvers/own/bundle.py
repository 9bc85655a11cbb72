"""Pack a user's Python solver, so that a worker runs exactly the code that was fingerprinted."""

import inspect
import pickle
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.abc import SourceLoader
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from orbench.model.errors import InputError, unknown
from orbench.solvers.own.fingerprint import digest_of, own_sources
from orbench.solvers.own.interpreter import describe_error, own_file

Function = Callable[..., Any]


@dataclass(frozen=True)
class Script:
    """A function in a file. It is pickled as the file's source, and unpickled as the function."""

    path: Path
    source: bytes
    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return _function_in, (str(self.path), self.source, self.name)

    def module(self) -> ModuleType:
        return _module(str(self.path), self.source)

    def load(self) -> Function:
        return _function_in(str(self.path), self.source, self.name)


def pack(solver: Function | Script) -> bytes:
    """Pickle a solver together with the current source of the user's modules that it needs."""
    files = own_sources(solver.module() if isinstance(solver, Script) else solver)
    sources = {str(path): bytes(text) for path, text in files.items() if path.suffix == ".py"}
    loaded = {name: str(own_file(module)) for name, module in sys.modules.copy().items()}
    paths = {name: path for name, path in loaded.items() if path in sources}
    return pickle.dumps(SolverBundle(_by_value(solver), sources, paths))


def _by_value(solver: Function | Script) -> bytes:
    """Pickle a solver. A function in one of the user's modules is stored as code, not by name."""
    module = inspect.getmodule(getattr(solver, "func", solver))
    is_own = module is not None and own_file(module) is not None
    try:
        if is_own:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(solver))
    except Exception as error:
        message = f"the solver cannot be sent to a worker: {describe_error(error)}"
        raise InputError(message) from error
    finally:
        if is_own:
            cloudpickle.unregister_pickle_by_value(module)


@dataclass
class SolverBundle(SourceLoader):
    """A pickled solver, with the source of the user's modules that the solver needs.

    Unpickling a bundle gives the solver itself. It also installs the bundle as an importer, so that
    the worker imports these modules from the bundle and not from its own disk.
    """

    pickled: bytes
    sources: dict[str, bytes]  # the content of each file, by its path
    paths: dict[str, str]  # the path of each module, by the module's name

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (self.pickled, self.sources, self.paths)

    def find_spec(self, name: str, path: Sequence[str] | None, *_: Any) -> ModuleSpec | None:
        file = self.paths.get(name) or getattr(PathFinder.find_spec(name, path), "origin", "")
        if file not in self.sources:
            return None
        self.paths[name] = file
        return spec_from_file_location(name, file, loader=self)

    def get_filename(self, name: str) -> str:
        return self.paths[name]

    def get_data(self, path: str) -> bytes:
        return self.sources[path] if path in self.sources else Path(path).read_bytes()


def _unpack(pickled: bytes, sources: dict[str, bytes], paths: dict[str, str]) -> Function:
    finders: list[Any] = sys.meta_path
    # A worker serves only one of the user's solvers, so it needs only one bundle.
    if not any(isinstance(finder, SolverBundle) for finder in finders):
        finders.insert(finders.index(PathFinder), SolverBundle(pickled, sources, paths))
    return pickle.loads(pickled)


def _function_in(path: str, source: bytes, name: str) -> Function:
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

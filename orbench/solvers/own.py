"""Users' Python solvers: loading them, and shipping them to a worker."""

import inspect
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from orbench.instances.files import read_bytes
from orbench.model.errors import InputError, unknown
from orbench.solvers.fingerprint import INSTALLED, digest_of, own_file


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
    own = [frame for frame in frames if not frame.filename.startswith((*INSTALLED, "<frozen"))]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}"[:2000] + place


def pack(function: Callable[..., Any]) -> bytes:
    """Pickled by value unless it is installed, so that a worker needs none of the user's files."""
    module = inspect.getmodule(getattr(function, "func", function))
    by_value = module is not None and own_file(module) is not None
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise InputError(f"the solver cannot be sent to a worker: {describe(error)}") from error
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)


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

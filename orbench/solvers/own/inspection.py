"""Inspect a user's solver: check its parameters, fingerprint it, and pack it for the workers.

Files and plugins are imported in a separate process. An import runs the user's code, which could
otherwise change the state of the harness and so affect every other trial.
"""

import inspect
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbench.algorithms.runtime.processes import python_calling
from orbench.algorithms.runtime.serving import claim_pipes
from orbench.instances.files import read_bytes
from orbench.model import spec
from orbench.model.errors import InputError
from orbench.solvers.own.bundle import Function, Script, pack
from orbench.solvers.own.fingerprint import (
    Source,
    digest_of,
    fingerprint,
    libraries_of,
    own_sources,
    relative,
    without_comments,
)
from orbench.solvers.own.interpreter import describe_error
from orbench.solvers.parameters import check_names

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

Combinations = Sequence[Mapping[str, Any]]
# This environment variable lists the solvers that the parent processes are importing. It is used to
# detect a file that starts a run of itself when it is imported.
IMPORTING = "ORBENCH_IMPORTING"


@dataclass(frozen=True)
class SolverInfo:
    """What inspection finds out about a user's solver. The registry makes a `Solver` from it."""

    name: str
    payload: bytes
    code: str
    logic: str  # a digest like `code`, which an edit of a comment does not change
    imports: set[str]  # the top-level names of the libraries that it uses
    problems: tuple[str, ...] | None  # the problems that it declares, or None if it declares none
    features: tuple[str, ...]
    anytime: bool  # whether it is a generator, which can yield better and better solutions
    sources: dict[str, bytes]  # the user's source files, by their relative paths


def inspect_function(name: str, function: Function, combinations: Combinations) -> SolverInfo:
    return _solver_info(name, function, function, combinations)


def inspect_script(path: str, function_name: str, combinations: Combinations) -> SolverInfo:
    file = Path(path).expanduser()
    parts = file.absolute(), read_bytes(file), function_name
    return _in_subprocess(file.name, _examine_script, *parts, combinations)


def inspect_plugin(point: "EntryPoint", combinations: Combinations) -> SolverInfo:
    return _in_subprocess(f"the solver {point.name}", _examine_plugin, point, combinations)


def _examine_script(path: Path, source: bytes, name: str, combinations: Combinations) -> SolverInfo:
    script = Script(path, source, name)
    return _solver_info(f"{path.name}:{name}", script.load(), script, combinations)


def _examine_plugin(point: "EntryPoint", combinations: Combinations) -> SolverInfo:
    function = point.load()
    source = Source(Path(sys.modules[point.module].__file__ or "").read_bytes())
    release = point.dist.version.encode() if point.dist else b""
    return _solver_info(point.name, function, function, combinations, release, source)


def _solver_info(
    name: str,
    function: Function,
    sent: Function | Script,
    combinations: Combinations,
    *origin: bytes,
) -> SolverInfo:
    """`sent` is what the workers get, and `origin` is what else identifies the solver's code."""
    payload, whole = pack(sent), sent.module() if isinstance(sent, Script) else sent
    for params in combinations:
        check_names(spec.canonical(name, params), function, params)
    declared = _declared(function, "problems"), _declared(function, "features") or ()
    parts, anytime = [*origin, *fingerprint(whole)], inspect.isgeneratorfunction(function)
    digests = digest_of(parts), digest_of(map(without_comments, parts))
    sources = relative(_sources(function, whole))
    return SolverInfo(name, payload, *digests, libraries_of(whole), *declared, anytime, sources)


def _sources(function: Function, whole: Any) -> Mapping[Path, bytes]:
    """Return the user's files, or else the text of a function from a notebook or a plugin."""
    with suppress(OSError, TypeError):
        return own_sources(whole) or {Path("solver.py"): inspect.getsource(function).encode()}
    return {}


def _declared(function: Function, attribute: str) -> tuple[str, ...] | None:
    """Return the names in an attribute of the solver, which may hold one name or several."""
    names = getattr(function, attribute, None)
    return None if names is None else tuple(map(str, [names] if isinstance(names, str) else names))


def _in_subprocess(what: str, examine: Callable[..., SolverInfo], *arguments: Any) -> SolverInfo:
    """Call `examine(*arguments)` in a new Python process. `what` names the solver in errors."""
    importing = os.environ.get(IMPORTING, "")
    if what in importing.splitlines():
        raise InputError(
            f'{what} runs itself when imported; put that call under `if __name__ == "__main__":`'
        )
    done = subprocess.run(
        python_calling(__name__, "serve"),
        input=pickle.dumps((what, examine, arguments)),
        stdout=subprocess.PIPE,
        env=os.environ | {IMPORTING: f"{importing}\n{what}"},
    )
    if not done.stdout:
        raise InputError(f"cannot load {what}: it ended its process, with status {done.returncode}")
    if isinstance(outcome := pickle.loads(done.stdout), str):
        raise InputError(outcome)
    return outcome


def serve() -> None:
    """Answer one request of `_in_subprocess`, with a `SolverInfo` or an error message."""
    requests, replies = claim_pipes()
    what, examine, arguments = pickle.load(requests)
    try:
        replies.write(pickle.dumps(examine(*arguments)))
    except InputError as error:
        replies.write(pickle.dumps(str(error)))
    except BaseException as error:
        replies.write(pickle.dumps(f"cannot load {what}: {describe_error(error)}"))
    replies.flush()
    sys.stderr.flush()
    os._exit(0)  # exit without waiting for any threads that the import has started

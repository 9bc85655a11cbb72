"""Turn a SPEC, a function or a command line into a `Solver` that any worker can run.

A SPEC is a text that names a solver and its parameters, such as `newc[gamma=-2]`.
"""

from __future__ import annotations

import logging
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from orbench.model import spec
from orbench.model.errors import InputError, unknown
from orbench.model.limits import FEATURES, Data, features_of
from orbench.model.problem import Problem
from orbench.solvers import dependencies
from orbench.solvers.built_in import ALL, BOTH, BUILT_IN, COVER, LONG_LIMIT, SHORT_LIMIT
from orbench.solvers.own.fingerprint import digest_of
from orbench.solvers.parameters import check_names, check_values
from orbench.solvers.sources import sources_of

# The modules for users' solvers are imported only when they are needed, to keep start-up fast.
if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from orbench.solvers.own.inspection import SolverInfo

DEFAULT_SOLVERS = (
    "greedy[runs=50]", "newc", "stdp[runs=50]", "root[runs=50]", "mis[runs=50]", "newp", "search",
)  # fmt: skip
# The `code` of a built-in solver begins with this prefix, even if the user renames the solver.
BUILT_IN_MARK = "built-in:"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Solver:
    """A solver with fixed parameters, in a form that can be sent to a worker process."""

    label: str  # the name in reports: the canonical SPEC, or a name that the user chose
    payload: bytes  # the pickled function
    code: str  # a digest that changes whenever the solver's code changes
    problems: tuple[Problem, ...] = BOTH
    time_limit: float | None = None  # the default limit, used if the run sets no limit
    params: Mapping[str, Any] = field(default_factory=dict)
    probe: bytes | None = None  # a pickled function that returns a fixed point's residuals
    trusted: bool = False  # whether it is known to obey its time limit and not to harm its process
    threads: int = 1
    grace: float = 0.0  # for how many seconds after the time limit its answers still count
    features: tuple[str, ...] = ()  # which of FEATURES it takes
    spec: str = ""  # the canonical SPEC, whatever the label is; a function or a program has none
    logic: str = ""  # for a user's Python code, a digest like `code` that ignores the comments
    libraries: Mapping[str, str] = field(default_factory=dict)  # the version of each package
    files: Mapping[str, str] = field(default_factory=dict)  # a digest of each further input
    sources: Mapping[str, bytes] = field(default_factory=dict)  # the user's source files

    def takes(self, problem: Problem, data: Data) -> bool:
        return problem in self.problems and {*features_of(data)} <= {*self.features}


Function = Callable[..., Any]


def resolve(given: str | Function, name: str | None = None) -> list[Solver]:
    """Return the solvers for a function, a SPEC or `NAME=SPEC`, optionally under another name.

    A SPEC that gives lists of values yields one solver for each combination of the values.
    """
    if callable(given):
        return [replace(settings_of(given, [{}], name)({}), spec="")]
    if not isinstance(given, str):
        raise InputError(f"a solver is a SPEC or a function, not {given!r}")
    own_name, text = spec.named(given)
    target, combinations = spec.parse(text)
    solvers = list(map(settings_of(target, combinations), combinations))
    varied = [key for key, values in spec.listed_values(text)[1].items() if len(values) > 1]
    shown = [*combinations[0]] if name and varied else varied
    if label := name or own_name:
        return [
            replace(solver, label=spec.canonical(label, {key: solver.params[key] for key in shown}))
            for solver in solvers
        ]
    return solvers


def settings_of(
    target: str | Function, examples: list[dict[str, Any]], name: str | None = None
) -> Callable[[dict[str, Any]], Solver]:
    """Return a function that gives the solver `target` any parameters like those in `examples`.

    A user's code is read only once, so all the settings run the same version of it.
    """
    if callable(target):
        from orbench.solvers.own.inspection import inspect_function

        name = name or getattr(getattr(target, "func", target), "__name__", type(target).__name__)
        return partial(_own_solver, inspect_function(name, target, examples))
    if target in BUILT_IN:
        return partial(_built_in, target)
    return partial(_own_solver, _inspect_named(target, examples))


def from_command(name: str, template: str, pace: bool = False) -> Solver:
    """Return a solver that runs an external program.

    If `pace` is true, the program is run by the rules of PACE's hitting set track.
    """
    from orbench.solvers.programs.command import ACCEPTED_SECONDS, Command

    command = Command.parse(template, pace)
    problems, limit = COVER if pace else BOTH, SHORT_LIMIT if command.knows_limit else LONG_LIMIT
    payload = pickle.dumps(command)
    solver = Solver(name, payload, command.digest(), problems, limit, grace=ACCEPTED_SECONDS)
    solver = replace(solver, files=command.further_inputs(), sources=command.scripts())
    return replace(solver, problems=ALL, features=FEATURES) if command.states_problem else solver


def exact_solver() -> str:
    """Return the name of the solver that `--exact` adds."""
    if BUILT_IN["cbc"].installed:
        return "cbc"
    log.warning("PuLP is not installed, so highs replaces cbc (%s)", install_hint("exact"))
    return "highs"


def install_hint(extra: str | None) -> str:
    return f"install the `{extra}` extra: pip install '.[{extra}]' in orbench's source folder"


def plugins() -> dict[str, EntryPoint]:
    """Return the solvers that installed packages offer through entry points, by name."""
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group="orbench.solvers")}


def _inspect_named(name: str, combinations: list[dict[str, Any]]) -> SolverInfo:
    """Inspect the user's solver that a SPEC names, which is in a file or in a plugin."""
    from orbench.solvers.own.inspection import inspect_plugin, inspect_script

    path, _, function_name = name.rpartition(":")
    if path.endswith(".py"):
        return inspect_script(path, function_name, combinations)
    if name.endswith(".py"):
        raise InputError(f"give the function's name after the file's name: {name}:FUNCTION")
    if name not in plugins():
        raise unknown("solver", name, [*BUILT_IN, *plugins()])
    return inspect_plugin(plugins()[name], combinations)


def _built_in(name: str, params: dict[str, Any]) -> Solver:
    entry, label = BUILT_IN[name], spec.canonical(name, params)
    if not entry.installed:
        raise InputError(f"the solver {name} needs {entry.package}; {install_hint(entry.extra)}")
    module = import_module(f"orbench.solvers.{entry.module}")
    function = getattr(module, name)
    check_names(label, function, params)
    check_values(label, function, params)
    probes = ["residuals"] if name in {"newc", "newp"} else []
    sources = sources_of(f"solvers.{entry.module}", name, *probes)
    libraries = dependencies.of_libraries(dependencies.imported_by(sources))
    code = *sources, name, repr(sorted(params.items())), dependencies.as_text(libraries)
    return Solver(
        label,
        pickle.dumps(function),
        _code_of(*code),
        entry.problems,
        None if "iterations" in params else entry.time_limit,
        params,
        pickle.dumps(module.residuals) if probes else None,
        trusted=entry.package is None,
        threads=params.get("threads", 1),
        features=entry.features,
        spec=label,
        libraries=libraries,
    )


@cache
def _code_of(*texts: str) -> str:
    return BUILT_IN_MARK + digest_of(map(str.encode, texts))


def _own_solver(info: SolverInfo, params: dict[str, Any]) -> Solver:
    label = spec.canonical(info.name, params)
    problems = BOTH if info.problems is None else tuple(map(Problem, info.problems))
    time_limit = SHORT_LIMIT if info.anytime else LONG_LIMIT
    if strange := {*info.features} - {*FEATURES}:
        raise unknown("feature", min(strange), FEATURES)
    return Solver(
        label,
        info.payload,
        info.code,
        problems,
        time_limit,
        params,
        features=info.features,
        spec=label,
        logic=info.logic,
        libraries=dependencies.of_libraries(info.imports),
        files=dependencies.of_files(params.values()),
        sources=info.sources,
    )

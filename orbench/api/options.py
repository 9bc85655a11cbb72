"""The options of `run` and `solve`, each declared once for the library and the command line.

A field is a keyword of the library's call, and its `Flag` is how a command takes it. Nothing heavy
is imported here, so that `--help` answers at once.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

if TYPE_CHECKING:
    from orbench.api.data import Source


class Flag(NamedTuple):
    """How a command takes a value."""

    usage: str  # "--seeds N", a switch such as "--exact", or a positional "FILE"
    help: str = ""
    kind: type = str  # `list` if it may be repeated, and `dict` for a repeated NAME=TEXT


SPEC = "name, name[key=value,...] or path.py:function[...]"

Choice = str | Callable[..., Any]
Location = str | PathLike[str] | None

OneSource = Annotated["Source", Flag("FILE|NAME")]
Suites = Annotated[
    str | Iterable[str], Flag("--suite S", "A suite or an instance's name; repeatable.", list)
]
ProblemName = Annotated[
    str | None, Flag("--problem cover|packing", "Default: the instance's own, if it has one.")
]
TimeLimit = Annotated[
    float | None,
    Flag("--time-limit SEC", "For each trial. Default: 1 if anytime, 60 if exact.", float),
]
MemoryLimit = Annotated[
    str | float | None,
    Flag("--memory-limit SIZE", "For each trial with its children, as in 500M or 4G."),
]
Seed = Annotated[int, Flag("--seed N", "The random seed.", int)]
Jobs = Annotated[int | None, Flag("--jobs N", "How many cores to use. Default: all allowed.", int)]
Out = Annotated[Location, Flag("--out DIR", "The folder to write. Default: under reports/.", Path)]
ReferenceFile = Annotated[
    Location,
    Flag("--reference FILE", "A CSV of your own best values, with instance and value.", Path),
]
Scheduler = Annotated[str | None, Flag("--scheduler ADDRESS", "Run on this Dask scheduler.")]


@dataclass(frozen=True, kw_only=True)
class FetchOptions:
    """Where published instances come from, and where they are kept."""

    mirror: Annotated[
        Location, Flag("--mirror URL|DIR", "Fetch only from here. Also ORBENCH_MIRROR.")
    ] = None
    cache: Annotated[
        Location, Flag("--cache DIR", "Where fetched files are kept. Also ORBENCH_CACHE.", Path)
    ] = None


@dataclass(frozen=True, kw_only=True)
class ReadOptions(FetchOptions):
    """How a file or a name becomes an instance."""

    format: Annotated[
        str | None,
        Flag("--format SPEC", "Such as mps, steiner or 'lines[base=0]'. Default: by content."),
    ] = None
    encoding: Annotated[
        str | None, Flag("--encoding E", "Of your files, such as cp1251. Default: by content.")
    ] = None
    unicost: Annotated[bool, Flag("--unicost", "Set every cost to 1.")] = False


@dataclass(frozen=True)
class SolveOptions(ReadOptions):
    """One trial."""

    instance: OneSource
    problem: ProblemName = None
    solver: Annotated[Choice, Flag("--solver SPEC", f"{SPEC}.")] = "search"
    time_limit: TimeLimit = None
    _: KW_ONLY
    seed: Seed = 0
    memory_limit: MemoryLimit = None


@dataclass(frozen=True)
class RunOptions(ReadOptions):
    """A comparison: what to run, where, and into which folder."""

    instances: Annotated["Source | Iterable[Source]", Flag("[FILE]...", kind=list)] = ()
    _: KW_ONLY
    suite: Suites = ()
    problem: ProblemName = None
    solvers: Annotated[
        Choice | Iterable[Choice] | Mapping[str, Choice],
        Flag("--solver SPEC", f"{SPEC}; repeatable.", list),
    ] = ()
    commands: Annotated[
        Mapping[str, str] | None,
        Flag(
            "--command NAME=TEMPLATE",
            "A program, as in 'mine=./prog {orlib} {seed}'; repeatable.",
            dict,
        ),
    ] = None
    pace: Annotated[
        Mapping[str, str] | None,
        Flag("--pace NAME=COMMAND", "A PACE program, as in 'mine=./prog'; repeatable.", dict),
    ] = None
    exact: Annotated[bool, Flag("--exact", "Add cbc, or highs without PuLP.")] = False
    time_limit: TimeLimit = None
    memory_limit: MemoryLimit = None
    seeds: Annotated[int, Flag("--seeds N", "Run seeds 0 to N - 1.", int)] = 1
    reference: ReferenceFile = None
    jobs: Jobs = None
    scheduler: Scheduler = None
    out: Out = None

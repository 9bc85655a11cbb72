"""The options of `run` and `solve`, each declared once for the library and the command line.

Each field of these dataclasses is an argument of the library function. The field's `Flag` says how
the command line takes the same option, if it does. This module imports no heavy library, so that
`--help` is fast.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

if TYPE_CHECKING:
    from orbench.api.data import Source
    from orbench.experiment.stored.result import Result
    from orbench.model.instance import Values


class Flag(NamedTuple):
    """Describes how an option or an argument is written on the command line."""

    usage: str  # such as "--seeds N", the switch "--exact", or the positional argument "FILE"
    help: str = ""
    kind: type = str  # the value's type; `list` for a repeatable option, `dict` for NAME=TEXT


SPEC = "A solver: name, name[key=value,...] or path.py:function[...], after NAME= to rename it"
PROBLEMS = "cover, packing, partition or coverage. Default: the instance's own."

Choice = str | Callable[..., Any]
Named = Hashable | Iterable[Hashable] | None  # one label, several labels, or "@FILE"
Location = str | PathLike[str] | None

OneSource = Annotated["Source", Flag("FILE|NAME")]
Suites = Annotated[
    str | Iterable[str], Flag("--suite S", "The name of a suite or an instance. Repeatable.", list)
]
ProblemName = Annotated[str | None, Flag("--problem P", PROBLEMS)]
TimeLimit = Annotated[
    float | None,
    Flag("--time-limit SEC", "Per trial. Default: 1 for anytime solvers, 60 for exact.", float),
]
MemoryLimit = Annotated[
    str | float | None,
    Flag("--memory-limit SIZE", "The limit per trial, child processes included, such as 4G."),
]
Gap = Annotated[
    float | None, Flag("--gap PERCENT", "Stop as soon as the optimality gap is this small.", float)
]
Seed = Annotated[int, Flag("--seed N", "The random seed.", int)]
Jobs = Annotated[int | None, Flag("--jobs N", "The number of cores to use. Default: all.", int)]
Out = Annotated[Location, Flag("--out DIR", "The output folder. Default: one in reports/.", Path)]
ReferenceFile = Annotated[
    Location,
    Flag("--reference FILE", "A CSV of best known values, with columns instance and value.", Path),
]
PublishedFiles = Annotated[
    Location | Iterable[str | PathLike[str]],
    Flag(
        "--published FILE", "A table of other people's results, to show beside. Repeatable.", list
    ),
]
Baseline = Annotated[
    str | None, Flag("--baseline NAME", "Test and plot every solver against this one only.")
]
Scheduler = Annotated[str | None, Flag("--scheduler ADDRESS", "Run trials on this Dask cluster.")]


@dataclass(frozen=True, kw_only=True)
class FetchOptions:
    """The options that say where published instances are downloaded from and kept."""

    mirror: Annotated[
        Location, Flag("--mirror URL|DIR", "Fetch files only from here. Or set ORBENCH_MIRROR.")
    ] = None
    cache: Annotated[
        Location, Flag("--cache DIR", "Keep fetched files here. Or set ORBENCH_CACHE.", Path)
    ] = None


@dataclass(frozen=True, kw_only=True)
class ReadOptions(FetchOptions):
    """The options that say how an instance is read from a file or found by its name."""

    format: Annotated[
        str | None,
        Flag(
            "--format SPEC",
            "The input's format, such as mps or 'lines[base=0]'. Default: detected.",
        ),
    ] = None
    encoding: Annotated[
        str | None, Flag("--encoding E", "The input's encoding, such as cp1251. Default: detected.")
    ] = None
    unicost: Annotated[bool, Flag("--unicost", "Set every cost to 1.")] = False
    demand: Annotated[
        int | None, Flag("--demand N", "Cover each element N times, in place of once.", int)
    ] = None
    budget: Annotated[
        float | None, Flag("--budget B", "Cover the most for a total cost of at most B.", float)
    ] = None
    share: Annotated[
        float | None, Flag("--share X", "Cover only this share, such as 0.9.", float)
    ] = None

    max_sets: Annotated[int | None, Flag("--max-sets K", "Choose at most K sets.", int)] = None

    def changes(self) -> dict[str, Any]:
        """Return the given demand, budget and share, as arguments of `Instance.replace`."""
        given = {"demands": self.demand, "budget": self.budget, "share": self.share}
        return {name: value for name, value in given.items() if value is not None}


@dataclass(frozen=True)
class SolveOptions(ReadOptions):
    """The options of `solve`, which runs one trial."""

    instance: OneSource
    problem: ProblemName = None
    solver: Annotated[Choice, Flag("--solver SPEC", f"{SPEC}.")] = "search"
    time_limit: TimeLimit = None
    _: KW_ONLY
    seed: Seed = 0
    memory_limit: MemoryLimit = None
    require: Annotated[
        Named, Flag("--require SET", "A set that must be chosen, or @FILE. Repeatable.", list)
    ] = None
    forbid: Annotated[
        Named, Flag("--forbid SET", "A set that must not be chosen, or @FILE. Repeatable.", list)
    ] = None
    only: Annotated[
        Named, Flag("--only ELEMENT", "Count only this element, or @FILE. Repeatable.", list)
    ] = None
    skip_uncoverable: Annotated[
        bool, Flag("--skip-uncoverable", "Leave out the elements that no set holds.")
    ] = False
    alternatives: Annotated[
        int | None, Flag("--alternatives N", "List up to N solutions of the best value.", int)
    ] = None
    start: Annotated[
        "Named | Result",
        Flag("--start FILE", "Begin from this solution, and keep it on a tie.", Path),
    ] = None
    change_cost: Annotated[
        float | None,
        Flag("--change-cost C", "Count C for each set that differs from the start.", float),
    ] = None
    reusable: Annotated[bool, Flag("--reusable", "Let a set be chosen several times.")] = False
    penalty: Annotated[
        "Values", Flag("--penalty P", "Let each unit of demand stay unmet at this cost.", float)
    ] = None
    gap: Gap = None
    callback: Callable[[Any], object] | None = None


@dataclass(frozen=True)
class RunOptions(ReadOptions):
    """The options of `run`: which trials to run, where to run them, and where to store them."""

    instances: Annotated["Source | Iterable[Source]", Flag("[FILE]...", kind=list)] = ()
    _: KW_ONLY
    suite: Suites = ()
    problem: Annotated[
        str | Iterable[str] | None, Flag("--problem P", f"{PROBLEMS} Repeatable.", list)
    ] = None
    solvers: Annotated[
        Choice | Iterable[Choice] | Mapping[str, Choice],
        Flag("--solver SPEC", f"{SPEC}. Repeatable.", list),
    ] = ()
    commands: Annotated[
        Mapping[str, str] | None,
        Flag(
            "--command NAME=TEMPLATE",
            "An external program to compare, such as 'mine=./prog {orlib} {seed}'. Repeatable.",
            dict,
        ),
    ] = None
    pace: Annotated[
        Mapping[str, str] | None,
        Flag("--pace NAME=COMMAND", "A PACE program, such as 'mine=./prog'. Repeatable.", dict),
    ] = None
    exact: Annotated[bool, Flag("--exact", "Add cbc, or highs if PuLP is not installed.")] = False
    time_limit: TimeLimit = None
    memory_limit: MemoryLimit = None
    gap: Gap = None
    seeds: Annotated[int, Flag("--seeds N", "Run seeds 0 to N - 1.", int)] = 1
    reference: ReferenceFile = None
    published: PublishedFiles = None
    baseline: Baseline = None
    jobs: Jobs = None
    scheduler: Scheduler = None
    out: Out = None


@dataclass(frozen=True)
class ReportOptions:
    """The options that say what a report on stored runs shows."""

    folders: Annotated[Location | Iterable[str | PathLike[str]], Flag("DIR...", kind=list)]
    _: KW_ONLY
    solvers: Annotated[
        str | Iterable[str] | Mapping[str, str],
        Flag("--solver [NEW=]NAME", "Show this solver, in this order. Repeatable.", list),
    ] = ()
    suite: Suites = ()
    baseline: Baseline = None
    published: PublishedFiles = None
    reference: ReferenceFile = None
    width: Annotated[
        str | float | None,
        Flag(
            "--width LENGTH", "Fit the figures and the standard table to a column, such as 8.5cm."
        ),
    ] = None


@dataclass(frozen=True)
class TuneOptions(ReadOptions):
    """The options of `tune`: what to search, on which instances, and for how long."""

    solver: Annotated[Choice, Flag("SPEC")]
    instances: Annotated["Source | Iterable[Source]", Flag("[FILE]...", kind=list)] = ()
    _: KW_ONLY
    suite: Annotated[
        str | Iterable[str], Flag("--suite S", "A suite or instance to train on. Repeatable.", list)
    ] = ()
    test: Annotated[
        "Source | Iterable[Source]",
        Flag("--test S|FILE", "A suite or file on which to measure the winner. Repeatable.", list),
    ] = ()
    trials: Annotated[int, Flag("--trials N", "The number of solver runs in training.", int)] = 400
    seeds: Annotated[int, Flag("--seeds N", "The number of seeds in the test.", int)] = 5
    seed: Annotated[int, Flag("--seed N", "The random seed of the search.", int)] = 0
    problem: ProblemName = None
    time_limit: TimeLimit = None
    memory_limit: MemoryLimit = None
    reference: ReferenceFile = None
    jobs: Jobs = None
    scheduler: Scheduler = None
    out: Out = None

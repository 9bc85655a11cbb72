"""The table of built-in solvers."""

from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

from orbench.model.limits import FEATURES
from orbench.model.problem import DEFAULT_PROBLEMS, Problem

COVER, PACKING, BOTH = (Problem.COVER,), (Problem.PACKING,), DEFAULT_PROBLEMS
ALL = tuple(Problem)
SHORT_LIMIT, LONG_LIMIT = 1.0, 60.0  # default time limits, in seconds


@dataclass(frozen=True)
class BuiltIn:
    """A row of the table: what is known about a built-in solver without importing it."""

    module: str  # the module in `solvers/` that defines a function with the solver's name
    problems: tuple[Problem, ...]
    summary: str
    time_limit: float | None = None
    package: str | None = None  # the third-party package that does the solving, if any
    extra: str | None = None  # the extra of orbench that installs this package
    has_trace: bool = True  # whether the solver reports each solution as soon as it finds it
    features: tuple[str, ...] = ()  # which of FEATURES it takes
    distribution: str | None = None  # the package's name for pip, if that name is different

    @property
    def installed(self) -> bool:
        return self.package is None or find_spec(self.package) is not None


_peer = partial(BuiltIn, extra="peers")
_general = partial(BuiltIn, features=FEATURES)

BUILT_IN = {
    "greedy": BuiltIn(
        "thesis",
        (*COVER, Problem.COVERAGE),
        "greedy by uncovered elements per cost",
        features=("demands", "share"),
    ),
    "newc": BuiltIn("thesis", COVER, "greedy with fixed-point valuations"),
    "stdp": BuiltIn("thesis", PACKING, "greedy by weight per element"),
    "root": BuiltIn("thesis", PACKING, "greedy by weight per square root of size"),
    "mis": BuiltIn("thesis", PACKING, "greedy by weight per conflicting set"),
    "newp": BuiltIn("thesis", PACKING, "greedy with fixed-point valuations"),
    "search": _general("search", ALL, "anytime local search, with bounds and proofs", SHORT_LIMIT),
    "highs": _general("highs", ALL, "exact: HiGHS", LONG_LIMIT, "highspy"),
    "cbc": _general("cbc", ALL, "exact: CBC", LONG_LIMIT, "pulp", "exact", has_trace=False),
    "cpsat": _general("peers.cpsat", ALL, "exact: CP-SAT", LONG_LIMIT, "ortools", "peers"),
    "maxsat": BuiltIn(
        "maxsat", BOTH, "exact: core-guided MaxSAT", LONG_LIMIT, "pysat", distribution="python-sat"
    ),
    "cft": _peer("peers.cft", COVER, "peer: Caprara-Fischetti-Toth", SHORT_LIMIT, "pycft"),
    "ortools": _peer(
        "peers.ortools", COVER, "peer: OR-Tools' iterated greedy search", SHORT_LIMIT, "ortools"
    ),
    "chils": _peer("peers.chils", PACKING, "peer: CHILS's local search", SHORT_LIMIT, "chils"),
}

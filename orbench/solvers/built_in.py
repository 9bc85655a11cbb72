"""The table of built-in solvers."""

from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

from orbench.model.problem import Problem

COVER, PACKING, BOTH = (Problem.COVER,), (Problem.PACKING,), tuple(Problem)
SHORT_LIMIT, LONG_LIMIT = 1.0, 60.0  # default time limits


@dataclass(frozen=True)
class BuiltIn:
    module: str  # which holds a function of the solver's name
    problems: tuple[Problem, ...]
    summary: str
    time_limit: float | None = None
    package: str | None = None  # another project's, which does the work
    extra: str | None = None  # that installs it
    has_trace: bool = True  # whether it reports each solution when it finds it

    @property
    def installed(self) -> bool:
        return self.package is None or find_spec(self.package) is not None


_peer = partial(BuiltIn, extra="peers")

BUILT_IN = {
    "greedy": BuiltIn("thesis", COVER, "most uncovered elements per cost"),
    "newc": BuiltIn("thesis", COVER, "greedy with fixed-point valuations"),
    "stdp": BuiltIn("thesis", PACKING, "most weight per element"),
    "root": BuiltIn("thesis", PACKING, "most weight per square root of size"),
    "mis": BuiltIn("thesis", PACKING, "most weight per conflicting set"),
    "newp": BuiltIn("thesis", PACKING, "greedy with fixed-point valuations"),
    "search": BuiltIn("search", BOTH, "anytime local search, with bounds", SHORT_LIMIT),
    "highs": BuiltIn("highs", BOTH, "exact: HiGHS", LONG_LIMIT, "highspy"),
    "cbc": BuiltIn("cbc", BOTH, "exact: CBC", LONG_LIMIT, "pulp", "exact", has_trace=False),
    "cpsat": _peer("peers.cpsat", BOTH, "exact: CP-SAT", LONG_LIMIT, "ortools"),
    "cft": _peer("peers.cft", COVER, "peer: Caprara-Fischetti-Toth", SHORT_LIMIT, "pycft"),
    "ortools": _peer(
        "peers.ortools", COVER, "peer: OR-Tools' iterated greedy search", SHORT_LIMIT, "ortools"
    ),
    "chils": _peer("peers.chils", PACKING, "peer: CHILS's local search", SHORT_LIMIT, "chils"),
}

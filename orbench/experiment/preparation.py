"""Compile the kernels that some trials will need, on all cores and before any trial is timed.

A kernel that is not named here is compiled when it is first called, by the process that calls it.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from orbench.algorithms.exact.enumeration import is_tiny
from orbench.experiment.harness.referee import warn_of_compiling
from orbench.experiment.plan import Trial
from orbench.experiment.stored.machine import cores
from orbench.model.problem import Problem
from orbench.solvers.registry import BUILT_IN_MARK

CountCallback = Callable[[int, int], None]  # is called as callback(finished items, all items)

GREEDY = ["incidence", "greedy.residual", "greedy.standard"]
FOR_SOLVER = {"newc": ["greedy.newc"], "mis": ["greedy.mis"], "newp": ["conflicts", "greedy.newp"]}
# What `search` begins with. The last kernels of a list are the first for the other processes.
FIRST_STEPS = {
    Problem.COVER: ["greedy.minimize", "relaxation", "search.local.weighting"],
    Problem.PACKING: ["relaxation", "search.local.tabu"],
    Problem.PARTITION: ["relaxation", "presolve.dominance", "proving.branch_and_bound"],
    Problem.COVERAGE: ["greedy.coverage", "relaxation", "search.local.coverage"],
}
# Among this many instances, one is almost sure to need a prover, for which all workers would wait.
MANY = 5
PROVING = ["components", "presolve.dominance", "proving.branch_and_bound"]


def unwatched(done: int, total: int) -> None:
    """The `CountCallback` of a caller who shows no progress."""


def prepare(trials: Sequence[Trial], jobs: int | None, progress: CountCallback) -> None:
    """Compile what the trials of the thesis's heuristics and of `search` are sure to need."""
    if names := list(dict.fromkeys(_needed(trials))):
        from orbench.algorithms.runtime import compiling

        if (names := compiling.missing(names)) and compiling.can_keep(names):
            warn_of_compiling()
            compiling.compile_all(names, jobs or cores(), progress)


def _needed(trials: Sequence[Trial]) -> Iterator[str]:
    own = [t for t in trials if t.job.trusted and t.solver.code.startswith(BUILT_IN_MARK)]
    cases = dict.fromkeys((t.solver.spec.partition("[")[0], t.job.problem, t.instance) for t in own)
    searched = Counter[Problem]()
    for solver, problem, instance in cases:
        if solver != "search":
            yield from [
                *GREEDY,
                *["greedy.minimize"] * problem.at_least,
                *FOR_SOLVER.get(solver, []),
            ]
        elif not is_tiny(instance.n_elements, instance.n_sets):
            searched[problem] += 1
    for problem in searched:
        is_greedy = problem in {Problem.COVER, Problem.PACKING}
        yield from [*(GREEDY if is_greedy else ["incidence"]), *FIRST_STEPS[problem]]
    yield from PROVING if searched.total() >= MANY else ()

"""Check every stored solution of a run again, without running a solver."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from orbench.experiment.harness.checker import Checker
from orbench.experiment.stored import inputs, store
from orbench.experiment.stored.result import EDITED, Result
from orbench.instances.published.cache import Cache
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.numerals import in_full
from orbench.model.problem import Problem

NO_INSTANCE = "its instance is neither stored with the run nor published, so it cannot be checked"


@dataclass(frozen=True)
class Verification:
    """What `verify` has found. It is true if every check passed.

    Attributes
    ----------
    trials : int
        The number of stored trials.
    solutions : int
        The number of solutions that were checked and found right.
    faults : list of str
        A line for each trial that failed a check, which names the trial and the cause.

    Examples
    --------
    >>> import orbench
    >>> run = orbench.run("demo-hypercube", problem="cover", solvers="greedy")
    >>> orbench.verify(run.folder)
    Verification(trials=1, solutions=1, faults=[])
    """

    trials: int
    solutions: int
    faults: list[str]

    def __bool__(self) -> bool:
        return not self.faults


def verify_folder(
    folder: Path, cache: Cache, progress: Callable[[int, int], None], is_own: bool = True
) -> Verification:
    """Check the results in a run's folder.

    The commands of a folder are followed to the files that they name only if the folder `is_own`.
    """
    store.read_provenance(folder)
    results = store.read_results(folder, damaged := list[int]())
    if not results and not damaged:
        raise InputError(f"there are no results in {folder} yet")
    faults = [f"results.jsonl, line {number}: the record is damaged" for number in damaged]
    by_instance, right, done = dict[str, list[Result]](), 0, 0
    for result in results:
        by_instance.setdefault(str(result.digest), []).append(result)
    for trials in by_instance.values():
        for result, fault in zip(trials, _faults(trials, folder, cache, is_own), strict=True):
            right += result.solved and not fault
            name = f"{result.instance}, {result.problem}, {result.solver}, seed {result.seed}"
            faults += [f"{name}: {fault}"] if fault else []
        progress(done := done + len(trials), len(results))
    return Verification(len(results), right, faults)


def _faults(trials: Sequence[Result], folder: Path, cache: Cache, is_own: bool) -> list[str | None]:
    """Return what is wrong with each of the trials on one instance."""
    try:
        instance = inputs.instance_of(trials[0], folder, cache)
        instance = instance or (inputs.from_commands(trials[0], folder) if is_own else None)
    except (InputError, TypeError) as error:
        return [str(error)] * len(trials)
    if instance is None:
        return [NO_INSTANCE] * len(trials)
    faults = [_first(_own_faults(result, instance)) for result in trials]
    sound = [r for r, fault in zip(trials, faults, strict=True) if r.solved and not fault]
    values = {(r.problem, r.objective) for r in sound if r.objective is not None}
    return [f or _first(_refutations(r, values)) for r, f in zip(trials, faults, strict=True)]


def _first(faults: Iterator[str]) -> str | None:
    try:
        return next(faults, None)
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        return f"the record is malformed ({error})"


def _own_faults(result: Result, instance: Instance) -> Iterator[str]:
    """Yield what the instance shows to be wrong with a record. Only the first fault is used."""
    problem = Problem(result.problem)
    problem.check(instance)
    if result.solved:
        if result.solution is None or result.objective is None:
            yield f"its status is {result.status}, but it has no solution"
        checker = Checker(instance, problem)
        if fault := checker.fault(np.array(result.solution, float)):
            yield f"the solution is not a {problem}: {fault}"
        objective, stored = checker.objective(), float(result.objective or 0)
        if not math.isfinite(stored) or _differ(problem, objective, stored):
            yield f"the objective is {in_full(objective)}, but the record says {in_full(stored)}"
        if result.trace and _differ(problem, objective, result.trace[-1][1]):
            yield f"the objective is {in_full(objective)}, but its trace ends at another value"
        is_open = result.bound is None or problem.beats(result.bound, objective)
        if result.status == "optimal" and is_open:
            yield "its status is optimal, but its bound does not reach its objective"
    if EDITED in result.flags:
        yield "the record was edited after its trial"


def _differ(problem: Problem, one: float, other: float) -> bool:
    return problem.beats(one, other) or problem.beats(other, one)


def _refutations(result: Result, values: set[tuple[str, float]]) -> Iterator[str]:
    """Yield the record's claims that checked solutions with these problems and values refute."""
    problem = Problem(result.problem)
    own = (value for name, value in values if name == result.problem)
    if (best := min(own, key=lambda value: problem.sign * value, default=None)) is None:
        return
    if result.status == "infeasible":
        yield f"it claims that there is no solution, but one of value {in_full(best)} is stored"
    if result.bound is not None and problem.beats(best, result.bound):
        yield f"its bound {in_full(result.bound)} is refuted by a solution of value {in_full(best)}"

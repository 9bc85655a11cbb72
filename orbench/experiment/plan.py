"""Check the options of a run, and turn them into a plan, which is a list of trials."""

import logging
import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from orbench.experiment.stored.result import Result
from orbench.experiment.suitability import problems_for
from orbench.experiment.worker.job import MB, Job
from orbench.instances.published import catalog
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.limits import variant_of
from orbench.model.problem import Problem
from orbench.model.values import checked_amount
from orbench.solvers import dependencies, forecast
from orbench.solvers.registry import Solver

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trial:
    """One run of one solver on one instance, for one problem and with one seed."""

    instance: Instance
    job: Job
    planned: Result  # a result with only the fields that are known before the trial runs
    solver: Solver
    is_cancelled: Callable[[], bool] = bool  # once it returns true, the trial ends with what it has

    @property
    def isolation_group(self) -> tuple[str, ...] | None:
        """A key that two trials must share in order to use the same worker process.

        All trusted solvers form one group. Every other solver is a group of its own.
        """
        planned = self.planned
        return None if self.job.trusted else (planned.solver, planned.spec, planned.code)

    def is_answered_by(self, stored: Result, older_versions: Mapping[str, str]) -> bool:
        """Return whether a stored result with the same key can be reused for this trial.

        The records of earlier releases do not list their dependencies. `older_versions` holds the
        versions that such a release has noted for the whole folder.

        A default time limit and a limit set by the user may be the same number, but only the
        default is extended until there is a first solution. So a timeout is not reused under a
        default limit, and a late solution is not reused under the user's limit.
        """
        is_late = stored.overrun_seconds > self.job.grace
        must_rerun = stored.status == "timeout" if self.job.until_solved else is_late
        if stored.dependencies:
            must_rerun |= stored.dependencies != self.planned.dependencies
        else:
            needed = {**self.solver.libraries, **self.solver.files}
            must_rerun |= not needed.items() <= older_versions.items()
        return stored.stands_for(self.planned) and not must_rerun


def with_job(trial: Trial, **changes: Any) -> Trial:
    return replace(trial, job=replace(trial.job, **changes))


def until_first(trial: Trial, instance: Instance, seconds: float) -> Trial:
    """The same trial on another instance, which ends with the first solution."""
    target, trial = trial.job.problem.sign * math.inf, replace(trial, instance=instance)
    return with_job(trial, target=target, time_limit=seconds, until_solved=False, start=None)


def plan(
    instances: Sequence[Instance],
    problems: Sequence[Problem] | None,
    solvers: Sequence[Solver],
    seeds: Sequence[int] = (0,),
    time_limit: float | None = None,
    probe: bool = False,
    *,
    memory_limit: str | float | None = None,
    gap: float | None = None,
    wait_for_all: bool = False,
) -> list[Trial]:
    """Return a trial for each combination of instance, problem, suitable solver and seed.

    If `problems` is None, each instance is run for the problems that it is meant for. If
    `time_limit` is None, each solver gets its default limit. A default limit is extended until the
    first solution for trusted solvers, and for all solvers if `wait_for_all` is true. If `probe` is
    true, the trials of the first seed also record the residuals of fixed-point solvers.
    """
    _check(seeds, time_limit)
    memory = None if memory_limit is None else megabytes(memory_limit)
    gap = None if gap is None else checked_amount(gap, "gap")
    solvers = list({(each.label, each.spec, each.code): each for each in solvers}.values())
    trials, copies = [], Counter[str]()
    for instance in instances:
        for problem in problems_for(instance, problems):
            known = _planned_result(instance, problem, copies[instance.digest])
            known = replace(known, memory_limit_mb=memory, gap_limit=gap)
            for solver in (solver for solver in solvers if solver.takes(problem, instance)):
                limit = solver.time_limit if time_limit is None else float(time_limit)
                waits = time_limit is None and (solver.trusted or wait_for_all)
                waits &= not (problem is Problem.PARTITION or instance._side_rows)  # none may exist
                for seed in map(int, seeds):
                    planned = replace(known, seed=seed, time_limit=limit)
                    probes = probe and seed == seeds[0]
                    trials.append(_trial(instance, solver, planned, probes, waits))
        copies[instance.digest] += 1
    return trials


def warn_if_slow(trials: Sequence[Trial]) -> None:
    """Warn about each solver that has no time limit and is expected to take long.

    The warning names the largest instance on which the solver will be slow.
    """
    warnings: dict[str, str | None] = {}
    for trial in sorted(trials, key=lambda trial: -trial.instance.nonzeros):
        if trial.job.time_limit is None and not warnings.get(spec := trial.planned.spec):
            warnings[spec] = forecast.warning(spec, trial.instance)
    for warning in dict.fromkeys(filter(None, warnings.values())):
        log.warning("%s", warning)


def _trial(instance: Instance, solver: Solver, planned: Result, probe: bool, waits: bool) -> Trial:
    job = Job(
        problem=Problem(planned.problem),
        payload=solver.payload,
        params=solver.params,
        seed=planned.seed,
        time_limit=planned.time_limit,
        probe=solver.probe if probe else None,
        memory_limit_mb=planned.memory_limit_mb,
        grace=solver.grace,
        trusted=solver.trusted,
        until_solved=waits,
    )
    named = replace(
        planned,
        solver=solver.label,
        spec=solver.spec,
        code=solver.code,
        dependencies=dependencies.as_text({**solver.libraries, **solver.files}),
        threads=solver.threads,
    )
    return Trial(instance, job, named, solver)


def _check(seeds: Sequence[int], time_limit: float | None) -> None:
    if time_limit is not None and not (isinstance(time_limit, Real) and 0 < time_limit < math.inf):
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit!r}")
    if not seeds or not all(isinstance(seed, Integral) and 0 <= seed < 2**31 for seed in seeds):
        raise InputError("give at least one seed; a seed is a whole number from 0 to 2³¹ − 1")


def _planned_result(instance: Instance, problem: Problem, copy: int) -> Result:
    """Return a result in which only the facts about the instance and the problem are filled in."""
    reference, entry = catalog.reference(instance, problem), catalog.identify(instance)
    return Result(
        instance=instance.name,
        problem=problem.value,
        solver="",
        seed=0,
        status="error",
        best_known=reference.value if reference else None,
        best_known_proven=bool(reference and reference.proven),
        best_known_source=reference.source if reference else "",
        n_elements=instance.n_elements,
        n_sets=instance.n_sets,
        nonzeros=instance.nonzeros,
        variant=variant_of(instance),
        family=entry.family if entry else "",
        digest=instance.digest,
        copy=copy,
    )


def megabytes(size: str | float) -> float:
    """Convert a size such as `500M` or `4G` to MB. A number without a unit is in bytes."""
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(?:([KMGT])I?)?B?", str(size).strip().upper())
    count = float(match[1]) * 1024 ** " KMGT".index(match[2] or " ") if match else 0
    if count < MB:
        raise InputError(f"the memory limit must be a size such as 500M or 4G, not {size!r}")
    return count / MB

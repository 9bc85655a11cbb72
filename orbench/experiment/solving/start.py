"""Begin a trial from the user's start, which is repaired first if it is not a solution."""

from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np

from orbench.experiment.harness.referee import Observer, RunTrial, run_here
from orbench.experiment.plan import Trial, plan, until_first, with_job
from orbench.experiment.solving.blame import run_and_blame
from orbench.experiment.solving.conditioned import answer_under, shortened
from orbench.experiment.solving.conditions import Conditions
from orbench.experiment.stored.result import Interrupted, Result
from orbench.model.arrays import Index, Mask
from orbench.model.instance import Instance
from orbench.model.problem import Problem, as_mask
from orbench.solvers import registry
from orbench.solvers.built_in import SHORT_LIMIT

REPAIR_SHARE = 0.25  # of the time limit; a repair ends with its first solution, usually far sooner
PREFERENCE = 10  # in a repair, a set of the start gains this many times the largest cost


def first_answer(
    conditions: Conditions, trial: Trial, run: RunTrial, observer: Observer | None
) -> Result:
    """Return `answer_under`, from the trial's start, and with any constraint that is to blame."""
    return answer_under(
        conditions, trial, partial(_run_from_start, partial(run_and_blame, run)), observer
    )


def _run_from_start(run: RunTrial, trial: Trial, observer: Observer | None) -> Result:
    """Run a trial whose start may not be feasible. If it cannot be repaired, there is no start."""
    instance, problem, start = trial.instance, trial.job.problem, trial.job.start
    if start is not None and problem.fault(instance, start):
        started, seconds = perf_counter(), REPAIR_SHARE * (trial.job.time_limit or SHORT_LIMIT)
        nearby = _favouring(instance, problem, as_mask(instance, start))
        (search,) = plan([nearby], [problem], registry.resolve("search"), [trial.job.seed])
        try:
            repair = run_here(
                until_first(replace(search, is_cancelled=trial.is_cancelled), nearby, seconds)
            )
        except Interrupted:  # its result is for other costs
            raise KeyboardInterrupt from None
        start = np.array(repair.solution, Index) if repair.solved else None
        trial = with_job(shortened(trial, started + repair.setup_seconds), start=start)
    return run(trial if start is None else with_job(trial, until_solved=False), observer)


def _favouring(instance: Instance, problem: Problem, start: Mask) -> Instance:
    """An instance with no other solutions than this one, whose best keep much of the start."""
    costs = instance.costs
    if (
        problem is Problem.COVERAGE
    ):  # only the start fits the budget, unless a constraint needs more
        dear = np.abs(costs).sum() + abs(instance.budget or 0) + 1
        is_allowed = start | (costs < 0) | bool(instance._side_rows)
        return replace(instance, costs=np.where(is_allowed, costs, 2 * dear))
    gain = PREFERENCE * (np.abs(costs).max(initial=0) or 1)
    return replace(instance, costs=costs - problem.sign * gain * start)

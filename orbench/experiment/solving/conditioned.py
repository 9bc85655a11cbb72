"""Run a trial under conditions: reduce its instance first, and lift its result afterwards."""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from time import perf_counter

import numpy as np

from orbench.experiment.harness.referee import Observer, Progress, RunTrial, decode
from orbench.experiment.plan import Trial, with_job
from orbench.experiment.solving.blame import run_and_blame
from orbench.experiment.solving.conditions import Conditions
from orbench.experiment.stored.machine import cpu_name
from orbench.experiment.stored.result import Interrupted, Result
from orbench.model.arrays import Index, Indices
from orbench.model.instance import Instance
from orbench.model.problem import Problem, as_mask, float_below, optimality_gap

MAX_REDUCING_SHARE = 0.5  # however long reducing takes, the solver keeps the rest of its limit


def restricts(conditions: Conditions, trial: Trial) -> bool:
    """Return whether the conditions change anything about the trial's instance."""
    is_fixed = conditions.required | conditions.forbidden
    return conditions.instance is not trial.instance or bool(is_fixed.any())


def run_under(
    conditions: Conditions, trial: Trial, run: RunTrial, observer: Observer | None = None
) -> Result:
    """Return the result of a trial under conditions, in the terms of the user's own instance."""
    if not restricts(conditions, trial):
        return run(trial, observer)
    # Without a digest, no reference value can be attached to the result later.
    planned = replace(
        trial.planned,
        best_known=None,
        best_known_proven=False,
        best_known_source="",
        digest="",
        cpu=cpu_name(),
    )
    if message := conditions.infeasibility():
        return replace(planned, status="infeasible", message=message)
    smaller = conditions.reduced.smaller
    if not smaller.n_sets and not conditions.problem.infeasibility(smaller):
        start = [[0.0, 0.0]]
        settled = replace(planned, status="optimal", solution=[], seconds_to_best=0.0)
        return _lifted(conditions, replace(settled, trace=start, bound_trace=start))

    def observe(progress: Progress) -> bool | None:
        seconds, objective, bound, sets = progress
        if sets is not None:
            sets = conditions.reduced.lift(sets)
            objective = conditions.problem.objective(conditions.instance, sets)
        bound = None if bound is None else _lifted_bound(conditions, bound)
        return observer(Progress(seconds, objective, bound, sets)) if observer else None

    if (sets := trial.job.start) is not None:
        trial = with_job(
            trial, start=np.flatnonzero(conditions.reduced.project(sets)).astype(Index)
        )
    try:
        reduced = replace(trial, instance=smaller, planned=planned)
        return _lifted(conditions, run(reduced, observe if observer else None))
    except Interrupted as interrupted:
        raise Interrupted(_lifted(conditions, interrupted.result)) from None


def answer_under(
    conditions: Conditions, trial: Trial, run: RunTrial, observer: Observer | None = None
) -> Result:
    """Return the result of `run_under` as an answer for a caller who waits for it.

    Reducing the instance counts towards the time limit. The answer is the start if that is as good,
    and otherwise no needless set fills up a budget.
    """
    started = perf_counter()

    def run_on_time(reduced: Trial, observer: Observer | None) -> Result:
        return run(reduced if reduced is trial else shortened(reduced, started), observer)

    try:
        return _polished(conditions, trial, run_under(conditions, trial, run_on_time, observer))
    except Interrupted as interrupted:
        raise Interrupted(_polished(conditions, trial, interrupted.result)) from None


def shortened(trial: Trial, started: float) -> Trial:
    """Take the time since `started`, a value of `perf_counter`, from the trial's limit."""
    if (limit := trial.job.time_limit) is None:
        return trial
    spent = min(perf_counter() - started, MAX_REDUCING_SHARE * limit)
    return with_job(trial, time_limit=limit - spent)


def run_planned(trial: Trial, run: RunTrial) -> Result:
    """Return the result of a trial whose only conditions are the fixed sets of its instance."""
    observer = None if trial.planned.gap_limit is None else partial(is_within_gap, trial)
    conditions = Conditions.of(trial.instance, trial.job.problem)
    result = run_under(conditions, trial, partial(run_and_blame, run), observer)
    return replace(result, digest=trial.planned.digest)


def is_within_gap(trial: Trial, progress: Progress) -> bool:
    gap, limit = optimality_gap(progress.objective, progress.bound), trial.planned.gap_limit
    return gap is not None and limit is not None and gap <= limit


def with_solution(result: Result, instance: Instance, sets: Indices, objective: float) -> Result:
    """Put another form of the result's solution, or one that is as good, in its place."""
    bounds, trace = result.bound_trace, [*result.trace[:-1], [result.trace[-1][0], objective]]
    labels = [instance.set_labels[s] for s in sets.tolist()]
    result = replace(
        result, objective=objective, solution=sets.tolist(), labels=labels, trace=trace
    )
    if result.status != "optimal":
        return result
    return replace(result, bound=objective, bound_trace=[*bounds[:-1], [bounds[-1][0], objective]])


def _polished(conditions: Conditions, trial: Trial, result: Result) -> Result:
    instance, problem, start = conditions.instance, conditions.problem, trial.job.start
    if not result.solved or result.solution is None:
        return result
    is_kept = start is not None and not conditions.fault(as_mask(instance, start))
    if start is not None and is_kept and problem.loss(instance, result.solution, start) >= 0:
        return with_solution(result, instance, start, problem.objective(instance, start))
    if problem is not Problem.COVERAGE or not result.solution:
        return result
    solution, labels = decode(
        conditions.without_needless(as_mask(instance, result.solution)), instance
    )
    return replace(result, solution=solution, labels=labels)


def _lifted(conditions: Conditions, result: Result) -> Result:
    """Turn a result for the reduced instance into one for the user's, and check it again."""
    bounds = [[seconds, _lifted_bound(conditions, bound)] for seconds, bound in result.bound_trace]
    result = replace(result, bound=bounds[-1][1] if bounds else None, bound_trace=bounds)
    if result.status == "infeasible":
        return replace(result, message=f"under the given conditions, {result.message}")
    if result.solution is None:
        return result
    instance, sets = conditions.instance, conditions.reduced.lift(result.solution)
    trace = [[seconds, float(conditions.offset + Fraction(v))] for seconds, v in result.trace]
    objective = conditions.problem.objective(instance, sets)
    result = with_solution(replace(result, trace=trace), instance, sets, objective)
    fault = conditions.fault(as_mask(instance, sets))
    return replace(result, status="invalid", message=fault) if fault else result


def _lifted_bound(conditions: Conditions, bound: float) -> float:
    """Add the offset to a bound, and round the sum to the safe side."""
    sign = conditions.problem.sign
    return sign * float_below(sign * (conditions.offset + Fraction(bound))) + 0.0

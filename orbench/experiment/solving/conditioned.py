"""Run a trial under conditions: reduce its instance first, and lift its result afterwards."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from time import perf_counter

from orbench.experiment.harness.referee import Observer, Progress, decode
from orbench.experiment.plan import Trial
from orbench.experiment.solving.conditions import Conditions
from orbench.experiment.stored.machine import cpu_name
from orbench.experiment.stored.result import Interrupted, Result
from orbench.model.problem import Problem, as_mask, float_below

MAX_REDUCING_SHARE = 0.5  # however long reducing takes, the solver keeps the rest of its limit

RunTrial = Callable[[Trial, Observer | None], Result]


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
    if not conditions.reduced.smaller.n_sets:
        start = [[0.0, 0.0]]
        settled = replace(planned, status="optimal", solution=[], seconds_to_best=0.0)
        return _lifted(conditions, replace(settled, trace=start, bound_trace=start))

    def observe(progress: Progress) -> None:
        seconds, *values = progress
        if observer:
            offset = float(conditions.offset)
            observer(Progress(seconds, *(None if v is None else v + offset for v in values)))

    reduced = replace(trial, instance=conditions.reduced.smaller, planned=planned)
    try:
        return _lifted(conditions, run(reduced, observe))
    except Interrupted as interrupted:
        raise Interrupted(_lifted(conditions, interrupted.result)) from None


def answer_under(
    conditions: Conditions, trial: Trial, run: RunTrial, observer: Observer | None = None
) -> Result:
    """Return the result of `run_under` as an answer for a caller who waits for it.

    Reducing the instance counts towards the time limit, and no needless set fills up a budget.
    """
    started = perf_counter()

    def run_on_time(reduced: Trial, observer: Observer | None) -> Result:
        return run(reduced if reduced is trial else shortened(reduced, started), observer)

    try:
        return _trimmed(conditions, run_under(conditions, trial, run_on_time, observer))
    except Interrupted as interrupted:
        raise Interrupted(_trimmed(conditions, interrupted.result)) from None


def shortened(trial: Trial, started: float) -> Trial:
    """Take the time since `started`, a value of `perf_counter`, from the trial's limit."""
    if (limit := trial.job.time_limit) is None:
        return trial
    spent = min(perf_counter() - started, MAX_REDUCING_SHARE * limit)
    return replace(trial, job=replace(trial.job, time_limit=limit - spent))


def run_planned(trial: Trial, run: RunTrial) -> Result:
    """Return the result of a trial whose only conditions are the fixed sets of its instance."""
    result = run_under(Conditions.of(trial.instance, trial.job.problem), trial, run)
    return replace(result, digest=trial.planned.digest)


def _trimmed(conditions: Conditions, result: Result) -> Result:
    if conditions.problem is not Problem.COVERAGE or not (result.solved and result.solution):
        return result
    chosen = as_mask(conditions.instance, result.solution)
    solution, labels = decode(conditions.without_needless(chosen), conditions.instance)
    return replace(result, solution=solution, labels=labels)


def _lifted(conditions: Conditions, result: Result) -> Result:
    """Turn a result for the reduced instance into one for the user's, and check it again."""
    bounds = [[seconds, _lifted_bound(conditions, bound)] for seconds, bound in result.bound_trace]
    result = replace(result, bound=bounds[-1][1] if bounds else None, bound_trace=bounds)
    if result.status == "infeasible":
        return replace(result, message=f"under the given conditions, {result.message}")
    if result.solution is None:
        return result
    chosen = as_mask(conditions.instance, conditions.reduced.lift(result.solution))
    objective = conditions.problem.objective(conditions.instance, chosen)
    solution, labels = decode(chosen, conditions.instance)
    trace = [[seconds, float(conditions.offset + Fraction(v))] for seconds, v in result.trace]
    trace[-1][1] = objective
    result = replace(result, objective=objective, solution=solution, labels=labels, trace=trace)
    if fault := conditions.fault(chosen):
        return replace(result, status="invalid", message=fault)
    if result.status == "optimal":
        proof = [bounds[-1][0], objective]
        return replace(result, bound=objective, bound_trace=[*bounds[:-1], proof])
    return result


def _lifted_bound(conditions: Conditions, bound: float) -> float:
    """Add the offset to a bound, and round the sum to the safe side."""
    sign = conditions.problem.sign
    return sign * float_below(sign * (conditions.offset + Fraction(bound))) + 0.0

"""If the side constraints leave no solution, find one that alone leaves none."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from orbench.experiment.harness.referee import Observer, RunTrial
from orbench.experiment.plan import Trial, until_first
from orbench.experiment.stored.result import Interrupted, Result
from orbench.model.errors import some
from orbench.model.problem import as_mask
from orbench.model.side_rows import SideRows
from orbench.solvers.built_in import SHORT_LIMIT


def run_and_blame(run: RunTrial, trial: Trial, observer: Observer | None) -> Result:
    """Run a trial, and use the time that is left to explain why it has no solution."""
    result, rows, problem = run(trial, observer), trial.instance._side_rows, trial.job.problem
    if result.status != "infeasible" or not rows or problem.infeasibility(trial.instance):
        return result
    end = perf_counter() + (trial.job.time_limit or SHORT_LIMIT) - result.seconds
    try:
        return replace(result, message=f"no {problem} exists{_cause(run, trial, rows, end)}")
    except Interrupted:  # its result is for fewer constraints
        raise Interrupted(result) from None


def _cause(run: RunTrial, trial: Trial, rows: SideRows, end: float) -> str:
    """Solve without any constraint, and then with each suspect alone, until the time `end`.

    A solution clears all the constraints that it meets.
    """
    suspects, row = list(range(len(rows.names))), None
    while suspects and (seconds := end - perf_counter()) > 0:
        alone = replace(trial.instance, _side_rows=None if row is None else rows.only(row))
        is_known = row is not None and len(rows.names) == 1
        if (
            is_known
            or (probe := run(until_first(trial, alone, seconds), None)).status == "infeasible"
        ):
            return (
                ", even without the constraints"
                if row is None
                else f" that meets {rows.described(row)}"
            )
        if probe.solution is None or not probe.solved:
            break
        broken = rows.broken_by(as_mask(alone, probe.solution))
        suspects, end = np.intersect1d(suspects, broken).tolist(), end + probe.setup_seconds
        row = next(iter(suspects), None)
    remark = "" if suspects else " together, though each alone can be met"
    return f" that meets constraint{'s' * (len(rows.names) > 1)} {some(rows.names)}{remark}"

"""A 0/1 program, solved by HiGHS."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

import highspy
import numpy as np

from orbench.algorithms.exact.certification import Answers
from orbench.algorithms.exact.programs import safe_bound
from orbench.algorithms.incidence import where
from orbench.algorithms.runtime.compiled import Floats, Indices
from orbench.algorithms.runtime.threads import streamed
from orbench.model.problem import are_whole
from orbench.model.program import Program
from orbench.model.task import Bound

Status = highspy.HighsModelStatus

# The largest cost after scaling. Tolerances of 10⁻⁶ are small beside it, but still above rounding.
LARGEST_FRACTIONAL = 2.0**24
LARGEST_WHOLE = 2.0**32  # which keeps one unit above those tolerances, for costs up to 10¹⁵
HIGHS_ERROR = 1e-12  # the share of the objective by which HiGHS may miss the optimum
EXACT = {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
# These options switch off the steps of HiGHS that seldom or never check the time. Symmetry
# detection alone can overrun the limit by a minute.
PUNCTUAL: dict[str, Any] = {
    "mip_detect_symmetry": False,
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
}


def safe_scale(costs: Floats) -> float:
    """A power of two that brings costs of 0 or more clear of a MIP solver's absolute tolerances."""
    size = 2.0 ** math.frexp(costs.max())[1]
    return min(LARGEST_WHOLE / size, 1.0) if are_whole(costs) else LARGEST_FRACTIONAL / size


def branch_and_cut(program: Program, seconds: float, seed: int = 0, **options: Any) -> Answers:
    """HiGHS's improving solutions and bounds, as they come. No cost may be negative.

    A solution lists the columns that are 1. HiGHS runs in a new thread, because it fixes its thread
    count once for each calling thread.
    """
    deadline, scale = perf_counter() + seconds, program.sign * safe_scale(program.objective)
    highs = highs_model(program, scale)
    for name, value in (EXACT | {"random_seed": seed} | options).items():
        highs.setOptionValue(name, value)

    def solve(report: Callable[[Indices | Bound], None]) -> None:
        lower_bound = -math.inf

        def on_bound(state: Any) -> None:
            nonlocal lower_bound
            if state.mip_dual_bound > lower_bound:
                lower_bound = state.mip_dual_bound
                report(safe_bound(program, lower_bound / scale, HIGHS_ERROR))

        highs.cbMipImprovingSolution.subscribe(lambda e: report(_chosen(e.data_out.mip_solution)))
        highs.cbMipInterrupt.subscribe(lambda event: on_bound(event.data_out))
        highs.setOptionValue("time_limit", max(deadline - perf_counter(), 0.0))
        highs.run()
        highs.resetThreadScheduler(False)  # left to the thread's end, this can hang on Windows
        status, outcome = highs.getModelStatus(), highs.getSolution()
        if status == Status.kInfeasible:
            report(Bound(program.sign * math.inf))
            return
        if status not in {Status.kOptimal, Status.kTimeLimit, Status.kInterrupt}:
            raise RuntimeError(f"HiGHS failed: {highs.modelStatusToString(status)}")
        if outcome.value_valid:  # no callback reports a solution that presolve has found
            report(_chosen(outcome.col_value))
        if status == Status.kOptimal:
            optimum = math.fsum(program.objective[_chosen(outcome.col_value)])
            report(safe_bound(program, optimum, HIGHS_ERROR))
        else:
            on_bound(highs.getInfo())

    highs.HandleUserInterrupt = True
    yield from streamed([solve], highs.cancelSolve)


def highs_model(program: Program, scale: float) -> highspy.Highs:
    """The model that minimises the program's objective times `scale`."""
    matrix, (n_rows, n_columns) = program.matrix, program.matrix.shape
    highs = highspy.Highs()
    highs.silent()
    highs.addVars(n_columns, np.zeros(n_columns), np.ones(n_columns))
    columns = np.arange(n_columns, dtype=np.int32)
    highs.changeColsCost(n_columns, columns, scale * program.objective)
    kinds = np.full(n_columns, highspy.HighsVarType.kInteger, "u1")
    highs.changeColsIntegrality(n_columns, columns, kinds)
    highs.addRows(
        n_rows, program.lower, program.upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    )
    return highs


def _chosen(values: Floats) -> Indices:
    return where(np.asarray(values) > 0.5)

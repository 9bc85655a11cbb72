"""Both problems as an integer program, solved by HiGHS."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from orbench.algorithms.exact.certification import Answers
from orbench.algorithms.incidence import where
from orbench.algorithms.runtime.compiled import Floats, Indices
from orbench.algorithms.runtime.threads import streamed
from orbench.model.problem import Problem, are_whole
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
    """A power of two that brings positive costs clear of a MIP solver's absolute tolerances."""
    size = 2.0 ** math.frexp(costs.max())[1]
    return min(LARGEST_WHOLE / size, 1.0) if are_whole(costs) else LARGEST_FRACTIONAL / size


def safe_bound(problem: Problem, costs: Floats, bound: float, error: float) -> Bound:
    """A MIP solver's bound, weakened by its relative error."""
    return Bound(bound - problem.sign * error * max(abs(bound), costs.max()))


def solve_exactly(
    problem: Problem, matrix: sparse.csr_array, costs: Floats, seconds: float
) -> tuple[Indices | None, float]:
    """The best solution that HiGHS finds in the time, or None, and a bound."""
    solution, bound = None, -problem.sign * math.inf
    for answer in branch_and_cut(problem, matrix, costs, seconds, **PUNCTUAL):
        if isinstance(answer, Bound):
            bound = answer.value
        else:
            solution = answer
    return solution, bound


def branch_and_cut(
    problem: Problem,
    matrix: sparse.csr_array,
    costs: Floats,
    seconds: float,
    seed: int = 0,
    **options: Any,
) -> Answers:
    """HiGHS's improving solutions and bounds, as they come. The costs must be positive.

    HiGHS runs in a new thread, because it fixes its thread count once for each calling thread.
    """
    deadline, scale = perf_counter() + seconds, problem.sign * safe_scale(costs)
    highs = highs_model(problem, matrix, scale * costs)
    for name, value in (EXACT | {"random_seed": seed} | options).items():
        highs.setOptionValue(name, value)

    def solve(report: Callable[[Indices | Bound], None]) -> None:
        lower_bound = -math.inf

        def on_bound(state: Any) -> None:
            nonlocal lower_bound
            if state.mip_dual_bound > lower_bound:
                lower_bound = state.mip_dual_bound
                report(safe_bound(problem, costs, lower_bound / scale, HIGHS_ERROR))

        highs.cbMipImprovingSolution.subscribe(lambda e: report(_chosen(e.data_out.mip_solution)))
        highs.cbMipInterrupt.subscribe(lambda event: on_bound(event.data_out))
        highs.setOptionValue("time_limit", max(deadline - perf_counter(), 0.0))
        highs.run()
        highs.resetThreadScheduler(False)  # left to the thread's end, this can hang on Windows
        status, outcome = highs.getModelStatus(), highs.getSolution()
        if status not in {Status.kOptimal, Status.kTimeLimit, Status.kInterrupt}:
            raise RuntimeError(f"HiGHS failed: {highs.modelStatusToString(status)}")
        if outcome.value_valid:  # no callback reports a solution that presolve has found
            report(_chosen(outcome.col_value))
        if status == Status.kOptimal:
            optimum = math.fsum(costs[_chosen(outcome.col_value)])
            report(safe_bound(problem, costs, optimum, HIGHS_ERROR))
        else:
            on_bound(highs.getInfo())

    highs.HandleUserInterrupt = True
    yield from streamed([solve], highs.cancelSolve)


def highs_model(problem: Problem, matrix: sparse.csr_array, costs: Floats) -> highspy.Highs:
    """The model: 0/1 variables, and rows that are at least 1 (cover) or at most 1 (packing)."""
    n_elements, n_sets = matrix.shape
    limits = (1.0, math.inf) if problem is Problem.COVER else (-math.inf, 1.0)
    lower, upper = (np.full(n_elements, limit) for limit in limits)
    highs = highspy.Highs()
    highs.silent()
    highs.addVars(n_sets, np.zeros(n_sets), np.ones(n_sets))
    sets = np.arange(n_sets, dtype=np.int32)
    highs.changeColsCost(n_sets, sets, costs)
    highs.changeColsIntegrality(n_sets, sets, np.full(n_sets, highspy.HighsVarType.kInteger, "u1"))
    highs.addRows(
        n_elements, lower, upper, matrix.nnz, matrix.indptr, matrix.indices, np.ones(matrix.nnz)
    )
    return highs


def _chosen(values: Floats) -> Indices:
    return where(np.asarray(values) > 0.5)

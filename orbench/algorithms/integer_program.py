"""Both problems as an integer program, solved by HiGHS."""

import math
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from orbench.algorithms.background import streamed
from orbench.algorithms.compiled import Floats, Indices
from orbench.algorithms.incidence import where
from orbench.model.problem import Problem
from orbench.model.task import Bound

Status = highspy.HighsModelStatus

EXACT = {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
# The steps that seldom or never read the clock. Symmetry detection alone can overrun by a minute.
PUNCTUAL: dict[str, Any] = {
    "mip_detect_symmetry": False,
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
}


def safe_scale(costs: Floats) -> float:
    """A power of two that brings the costs clear of a MIP solver's absolute tolerances."""
    sizes = np.abs(costs[costs != 0])
    if not sizes.size:
        return 1.0
    wanted = 1.0 if (sizes == np.rint(sizes)).all() else 1e3 / sizes.min()
    return 2.0 ** math.floor(math.log2(min(wanted, 1e12 / sizes.max())))


def unconstrained(problem: Problem, costs: Floats) -> tuple[Indices, float]:
    """The optimum when no set has an element, a model that the MIP solvers reject."""
    solution = where(problem.sign * costs < 0)
    return solution, float(costs[solution].sum())


def solve_exactly(
    problem: Problem, matrix: sparse.csr_array, costs: Floats, seconds: float
) -> tuple[Indices | None, float]:
    """The best solution found in the time, if any, and a bound. They meet only with a proof."""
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
) -> Iterator[Indices | Bound]:
    """HiGHS's improving solutions and bounds, as they come.

    It runs in a new thread, because it fixes its thread count once for each thread that calls it.
    """
    if not matrix.nnz:
        solution, optimum = unconstrained(problem, costs)
        yield from (solution, Bound(optimum))
        return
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
                report(Bound(lower_bound / scale))

        highs.cbMipImprovingSolution.subscribe(lambda e: report(_chosen(e.data_out.mip_solution)))
        highs.cbMipInterrupt.subscribe(lambda event: on_bound(event.data_out))
        highs.setOptionValue("time_limit", max(deadline - perf_counter(), 0.0))
        highs.run()
        highs.resetThreadScheduler(False)  # Windows can deadlock if the thread's end does this
        status, outcome = highs.getModelStatus(), highs.getSolution()
        if status not in {Status.kOptimal, Status.kTimeLimit, Status.kInterrupt}:
            raise RuntimeError(f"HiGHS failed: {highs.modelStatusToString(status)}")
        if outcome.value_valid:  # what presolve solves alone comes through no callback
            report(_chosen(outcome.col_value))
        if status == Status.kOptimal:
            report(Bound(math.fsum(costs[_chosen(outcome.col_value)])))
        else:
            on_bound(highs.getInfo())

    highs.HandleUserInterrupt = True
    yield from streamed(solve, highs.cancelSolve)


def highs_model(problem: Problem, matrix: sparse.csr_array, costs: Floats) -> highspy.Highs:
    """Minimise over 0/1 variables, with each row at least 1 in a cover, at most 1 in a packing."""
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

"""OR-Tools' CP-SAT, an exact solver."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from orbench.algorithms.exact.certification import Answers, Certified
from orbench.algorithms.exact.programs import ROW_STEP, certified_program
from orbench.algorithms.incidence import where
from orbench.algorithms.runtime.threads import streamed
from orbench.model.arrays import Floats, Indices
from orbench.model.problem import are_whole, sums_are_exact
from orbench.model.program import Program
from orbench.model.task import Bound, Task
from orbench.solvers.parameters import Count

LARGEST_TOTAL = 2.0**60  # the most that the rounded costs add up to; CP-SAT sums in 64 bits


def cpsat(task: Task, threads: Count = 1) -> Iterator[Certified]:
    yield from certified_program(task, partial(_solve, task, threads), row_error=0.0)


def _solve(task: Task, threads: int, program: Program) -> Answers:
    with task.setup():
        scale = program.sign * _whole_scale(program.objective)
        # The costs are rounded down, so that a bound on them also holds for the true costs.
        model = _model(program, np.floor(scale * program.objective))
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed = threads, task.seed
    settings.max_time_in_seconds, settings.catch_sigint_signal = task.time_left(), False
    settings.linearization_level = 2  # otherwise a single worker leaves the rows out of its LP

    def solve(report: Callable[[Indices | Bound], None]) -> None:
        class Listener(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                report(where(np.array(self.response_proto.solution)))

        solver.best_bound_callback = lambda bound: report(Bound(bound / scale))
        status = solver.solve(model, Listener())
        if status == cp_model.UNKNOWN:
            raise TimeoutError
        if status == cp_model.INFEASIBLE:
            report(Bound(program.sign * math.inf))
            return
        if status not in {cp_model.OPTIMAL, cp_model.FEASIBLE}:
            raise RuntimeError(f"CP-SAT failed: {solver.status_name(status)}")
        report(Bound(solver.best_objective_bound / scale))

    yield from streamed([solve], solver.stop_search)


def _whole_scale(costs: Floats) -> float:
    """Return 1 for whole costs, and otherwise the power of two that loses least in rounding."""
    return 1.0 if sums_are_exact(costs) else LARGEST_TOTAL / 2.0 ** math.frexp(abs(costs).sum())[1]


def _model(program: Program, costs: Floats) -> "cp_model.CpModel":
    model, matrix = cp_model.CpModel(), program.matrix
    chosen = [model.new_bool_var("") for _ in costs]
    for row, limits in enumerate(zip(program.lower.tolist(), program.upper.tolist(), strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        columns = [chosen[column] for column in matrix.indices[span].tolist()]
        _add_row(model, columns, matrix.data[span], limits)
    if program.start is not None:
        for column, value in zip(chosen, np.isin(range(len(costs)), program.start), strict=True):
            model.add_hint(column, bool(value))
    model.minimize(cp_model.LinearExpr.weighted_sum(chosen, costs.astype(int).tolist()))
    return model


def _add_row(
    model: "cp_model.CpModel", columns: list[Any], weights: Floats, limits: tuple[float, float]
) -> None:
    """Add a row in whole numbers. A row with a limit of 1 has a special form, which is faster."""
    special = {
        (1, math.inf): model.add_bool_or,
        (-math.inf, 1): model.add_at_most_one,
        (1, 1): model.add_exactly_one,
    }
    if limits in special and (weights == 1).all():
        special[limits](columns)
        return
    step = 1.0 if are_whole(weights) else ROW_STEP
    total = cp_model.LinearExpr.weighted_sum(columns, (weights / step).astype(int).tolist())
    least, most = (limit / step for limit in limits)
    model.add_linear_constraint(
        total,
        math.ceil(least) if math.isfinite(least) else cp_model.INT_MIN,
        math.floor(most) if math.isfinite(most) else cp_model.INT_MAX,
    )

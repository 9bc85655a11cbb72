"""OR-Tools' CP-SAT, an exact solver."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from ortools.sat.python import cp_model

from orbench.algorithms.exact.certification import Answers, certified
from orbench.algorithms.incidence import where
from orbench.algorithms.runtime.compiled import Floats, Indices
from orbench.algorithms.runtime.threads import streamed
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import Problem, sums_are_exact
from orbench.model.task import Bound, Task, Unproved
from orbench.solvers.parameters import Count

LARGEST_TOTAL = 2.0**60  # of the rounded costs, so that its sums fit 64-bit integers


def cpsat(task: Task, threads: Count = 1) -> Iterator[Indices | Bound | Unproved]:
    yield from certified(task, partial(_solve, task, threads))


def _solve(task: Task, threads: int, part: Subproblem) -> Answers:
    with task.setup():
        scale = task.problem.sign * _whole_scale(part.costs)
        model = _model(part, np.floor(scale * part.costs))  # rounded down, a bound still holds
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
        if status not in {cp_model.OPTIMAL, cp_model.FEASIBLE}:
            raise RuntimeError(f"CP-SAT failed: {solver.status_name(status)}")
        report(Bound(solver.best_objective_bound / scale))

    yield from streamed([solve], solver.stop_search)


def _whole_scale(costs: Floats) -> float:
    """1 for whole costs; otherwise the power of two that loses least when they are rounded."""
    return 1.0 if sums_are_exact(costs) else LARGEST_TOTAL / 2.0 ** math.frexp(costs.sum())[1]


def _model(part: Subproblem, costs: Floats) -> "cp_model.CpModel":
    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in costs]
    constrain = model.add_bool_or if part.problem is Problem.COVER else model.add_at_most_one
    start, sets = part.incidence.sets_of
    for row in np.split(sets, start[1:])[:-1]:
        constrain([chosen[s] for s in row.tolist()])
    model.minimize(cp_model.LinearExpr.weighted_sum(chosen, costs.astype(int).tolist()))
    return model

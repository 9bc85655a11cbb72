"""Give any task to a solver of 0/1 programs, and certify its answers.

Such a solver meets a budget or a share only within a tolerance. So it is given a slightly looser
limit, which keeps its bounds valid, and each of its solutions is checked exactly. If its last
solution fails the check, a new row excludes that solution, and the solver starts again.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import sparse

from orbench.algorithms.exact.certification import (
    TOLERANCE,
    Answers,
    Certified,
    CostScale,
    Scaled,
    certified,
    judged,
)
from orbench.algorithms.incidence import where
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Floats, Indices
from orbench.model.limits import has_total
from orbench.model.problem import Problem, are_whole, common_divisor, total_fault
from orbench.model.program import Program
from orbench.model.task import Bound, Task

# A budget or a share stays in whole numbers up to this limit, where one unit is well above the
# solvers' tolerance of 10⁻⁶. A larger limit is scaled to about 1, and rounded to this step.
LARGEST_WHOLE = 2**16
ROW_STEP = 2.0**-28
# A scaled limit is raised by this much, so that no feasible solution is within a solver's tolerance
# of the limit, where it might be lost.
ROW_MARGIN = 2.0**-17
# With a scaled row, a solver in floating point may miss the optimum by this share of the objective.
# On costs that are nearly tied, HiGHS missed it by up to 2·10⁻¹⁰.
ROW_ERROR = 1e-7

ProgramSolver = Callable[[Program], Answers]  # its solutions list the columns that are 1


def certified_program(
    task: Task, solve: ProgramSolver, tolerance: float = TOLERANCE, row_error: float = ROW_ERROR
) -> Iterator[Certified]:
    """The answers of `solve` to a task, by the rules of `certified`. Costs may also be 0.

    A solver that works in whole numbers has a `row_error` of 0.
    """

    def solve_part(part: Subproblem) -> Answers:
        matrix = part.incidence.matrix()
        return solve(Program.of_demands(part.problem, matrix, part.costs, part.demands))

    if not has_total(task):
        return certified(task, solve_part, tolerance)
    return _within_total(task, solve, tolerance, row_error)


def safe_bound(program: Program, bound: float, error: float) -> Bound:
    """A solver's bound, weakened by its relative error. An infinite bound stays as it is."""
    slack = error * max(abs(bound), program.objective.max()) if math.isfinite(bound) else 0.0
    return Bound(bound - program.sign * slack)


def has_whole_rows(program: Program) -> bool:
    """Whether all coefficients are whole numbers. Otherwise a solver's presolve is not safe.

    In a scaled row, HiGHS's presolve takes close coefficients for equal, and can lose the optimum.
    """
    return are_whole(program.matrix.data)


def _within_total(
    task: Task, solve: ProgramSolver, tolerance: float, row_error: float
) -> Iterator[Certified]:
    """Solve a task with a budget or a share. The sets that cost nothing are always chosen."""
    problem, free = task.problem, task.costs <= 0
    program, weights = Program.of(problem, task), problem.weights(task)

    def lift(columns: Indices) -> Indices:
        chosen = free.copy()
        chosen[columns[columns < program.n_sets]] = True
        return where(chosen)

    counts = weights > 0
    if not counts.any() or (task.share is not None and not total_fault(task, free)):
        yield where(free)
        yield Bound(problem.objective(task, free))
        return
    scale, scaled_weights = CostScale(weights[counts]), np.zeros(len(weights))
    scaled_weights[counts] = scale.costs
    objective = np.zeros(len(program.objective))
    objective[program.objective > 0] = scale.costs
    scaled = Scaled(
        scale,
        lambda sets: float(scaled_weights[problem.counted(task, sets)].sum()),
        lambda sets: sets,
        taken=math.fsum(weights[~counts].data),
    )
    loose = _loosened(replace(program, objective=objective))
    error = 0.0 if has_whole_rows(loose) else row_error
    yield from judged(
        task, scaled, _checked(task, loose, solve, lift, error), tolerance + 2 * error
    )


def _checked(
    task: Task,
    program: Program,
    solve: ProgramSolver,
    lift: Callable[[Indices], Indices],
    error: float,
) -> Answers:
    """The solver's bounds, and its solutions, repaired if they miss the budget or the share."""
    while True:  # each round excludes one more of finitely many solutions
        rejected = None
        with closing(solve(program)) as answers:
            for answer in answers:
                if isinstance(answer, Bound):
                    yield safe_bound(program, answer.value, error)
                elif total_fault(task, sets := lift(answer)):
                    rejected = sets
                    yield _repaired(task, sets)
                else:
                    rejected = None
                    yield sets
        if rejected is None:
            return
        if task.time_left() <= 0:
            raise TimeoutError
        program = _without(task, program, rejected)


def _repaired(task: Task, sets: Indices) -> Indices:
    """Drop the cheapest sets until the budget holds, or add the cheapest until the share does."""
    chosen = np.isin(np.arange(len(task.costs)), sets)
    if task.problem is Problem.COVERAGE:
        candidates = where(chosen & (task.costs > 0))
    else:
        candidates = where(task.matrix.T @ (task.matrix @ chosen == 0) > 0)
    for s in candidates[np.argsort(task.costs[candidates])]:
        chosen[s] = not chosen[s]
        if not total_fault(task, chosen):
            break
    return where(chosen)


def _without(task: Task, program: Program, sets: Indices) -> Program:
    """Add a row that a solution must drop one of these sets, or else cover one more element."""
    row = np.zeros(len(program.objective))
    if task.problem is Problem.COVERAGE:
        row[sets] = task.costs[sets] > 0
        return _with_row(program, row, row.sum() - 1)
    row[program.n_sets :] = task.matrix @ np.isin(np.arange(program.n_sets), sets) == 0
    return _with_row(program, -row, -1)


def _loosened(program: Program) -> Program:
    """Scale the last row, and round it so that every solution of the program stays one."""
    row = program.matrix[[-1]].toarray()[0]
    if program.upper[-1] < math.inf:  # the sets of negative cost are chosen, and add to the budget
        limit = Fraction(program.upper[-1]) - sum(map(Fraction, row[row < 0].tolist()))
        row = np.maximum(row, 0)
    else:
        row, limit = -row, -Fraction(program.lower[-1])
    others = replace(
        program, matrix=program.matrix[:-1], lower=program.lower[:-1], upper=program.upper[:-1]
    )
    if not row.any() or not limit:
        return _with_row(others, np.sign(row), 0)
    size = abs(float(limit))
    is_large = np.abs(row) > 2 * size  # such a coefficient decides the row alone, whatever it is
    usual = np.where(is_large, 0, row)
    unit, step = common_divisor(np.abs(usual[usual != 0])) if usual.any() else size, 1.0
    if size > LARGEST_WHOLE * unit:
        unit, step = max(2.0 ** math.frexp(size)[1] * ROW_STEP, math.ulp(0)), ROW_STEP
    most = math.floor(limit / Fraction(unit))
    steps = np.where(is_large, np.sign(row) * (2 * abs(most) + 1), usual // unit)
    return _with_row(others, step * steps, step * most + ROW_MARGIN * (step < 1))


def _with_row(program: Program, row: Floats, most: float) -> Program:
    matrix = sparse.csr_array(sparse.vstack([program.matrix, sparse.csr_array(row[None])], "csr"))
    lower, upper = np.append(program.lower, -np.inf), np.append(program.upper, most)
    return replace(program, matrix=matrix, lower=lower, upper=upper)

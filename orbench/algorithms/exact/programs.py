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

from orbench.algorithms.exact.certification import Answers, Certified, RoughBound, certified
from orbench.algorithms.incidence import where
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Floats, Indices
from orbench.model.problem import Problem, are_whole, common_divisor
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
    task: Task, solve: ProgramSolver, row_error: float = ROW_ERROR
) -> Iterator[Certified]:
    """The answers of `solve` to a task, by the rules of `certified`.

    A solver that works in whole numbers has a `row_error` of 0.
    """
    return certified(task, lambda part: as_program(part, solve, task.time_left, row_error))


def as_program(
    part: Subproblem,
    solve: ProgramSolver,
    time_left: Callable[[], float],
    row_error: float = ROW_ERROR,
) -> Answers:
    """The answers of `solve` to a subproblem, without its offset. Every solution is feasible."""
    matrix = part.incidence.matrix()
    if not part.has_total:
        yield from solve(Program.of_demands(part.problem, matrix, part.costs, part.demands))
        return
    program = Program.of_total(part.problem, matrix, *_loosened(part))
    error = 0.0 if has_whole_rows(program) else row_error
    while True:  # each round excludes one more of finitely many solutions
        rejected = None
        with closing(solve(program)) as answers:
            for answer in answers:
                if isinstance(answer, Bound):
                    yield weakened(program, answer, error)
                else:
                    sets = answer[answer < program.n_sets]
                    rejected = None if part.keeps_limit(sets) else sets
                    yield sets if rejected is None else _repaired(part, sets)
        if rejected is None:
            return
        if time_left() <= 0:
            raise TimeoutError
        program = _without(part, program, rejected)


def weakened(program: Program, bound: Bound, error: float) -> RoughBound:
    """A solver's bound, weakened by a relative error. An infinite bound stays as it is."""
    value, earlier = bound.value, bound.error if isinstance(bound, RoughBound) else 0.0
    slack = error * max(abs(value), program.objective.max()) if math.isfinite(value) else 0.0
    return RoughBound(value - program.sign * slack, earlier + error)


def has_whole_rows(program: Program) -> bool:
    """Whether all coefficients are whole numbers. Otherwise a solver's presolve is not safe.

    In a scaled row, HiGHS's presolve takes close coefficients for equal, and can lose the optimum.
    """
    return are_whole(program.matrix.data)


def _repaired(part: Subproblem, sets: Indices) -> Indices:
    """Drop the cheapest sets until the budget holds, or add the cheapest until the share does."""
    candidates, incidence = sets, part.incidence
    if part.problem is Problem.COVER:
        uncovered = where(~incidence.covered_by(sets))
        candidates = where(incidence.sets_of.union(uncovered, incidence.n_sets))
    for s in candidates[np.argsort(part.costs[candidates])]:
        if part.keeps_limit(sets := np.setxor1d(sets, s)):
            break
    return sets


def _without(part: Subproblem, program: Program, sets: Indices) -> Program:
    """Add a row that a solution must drop one of these sets, or else cover one more element."""
    row = np.zeros((1, len(program.objective)))
    if part.problem is Problem.COVERAGE:
        row[0, sets], least, most = 1, -np.inf, len(sets) - 1.0
    else:
        row[0, program.n_sets :], least, most = ~part.incidence.covered_by(sets), 1, np.inf
    matrix = sparse.csr_array(sparse.vstack([program.matrix, sparse.csr_array(row)], "csr"))
    lower, upper = np.append(program.lower, least), np.append(program.upper, most)
    return replace(program, matrix=matrix, lower=lower, upper=upper)


def _loosened(part: Subproblem) -> tuple[Floats, Floats, float]:
    """The costs, the profits and the limit, scaled and rounded so that every solution stays one."""
    has_budget, side = part.problem is Problem.COVERAGE, -part.problem.sign
    terms = part.costs if has_budget else part.profits
    unit, step = common_divisor(terms), 1.0
    if part.limit > LARGEST_WHOLE * unit:
        unit, step = max(2.0 ** math.frexp(part.limit)[1] * ROW_STEP, math.ulp(0)), ROW_STEP
    terms = side * step * (side * terms // unit)
    limit = side * (step * (side * part.limit // Fraction(unit)) + ROW_MARGIN * (step < 1))
    return (terms, part.profits, limit) if has_budget else (part.costs, terms, limit)

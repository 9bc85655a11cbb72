"""Give any task to a solver of 0/1 programs, and certify its answers.

Such a solver meets a budget, a share or a side constraint only within a tolerance. So it is given a
slightly looser limit, which keeps its bounds valid, and each of its solutions is checked exactly.
If its last solution fails the check, a new row excludes that solution, and the solver starts again.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
from scipy import sparse

from orbench.algorithms.exact.certification import Answers, Certified, RoughBound, certified
from orbench.algorithms.incidence import where
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Floats, Indices
from orbench.model.limits import DECIMAL_ERROR
from orbench.model.problem import Problem, are_whole, as_mask, common_divisor
from orbench.model.program import Program
from orbench.model.task import Bound, Task

# A row stays in whole numbers up to this limit, where one unit is well above the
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
    program = _loose_program(part)
    if part.start is not None:
        program = replace(program, start=program.columns_of(part.start))
    if not (part.has_total or part.side_rows):
        yield from solve(program)
        return
    error = 0.0 if has_whole_rows(program) else row_error
    while True:  # each round excludes one more of finitely many solutions
        rejected = None
        with closing(solve(program)) as answers:
            for answer in answers:
                if isinstance(answer, Bound):
                    yield weakened(program, answer, error)
                else:
                    sets = answer[answer < program.n_sets]
                    rejected = None if part.admits(sets) else sets
                    if rejected is None or not part.side_rows:
                        yield sets if rejected is None else _repaired(part, sets)
        if rejected is None:
            return
        if time_left() <= 0:
            raise TimeoutError
        program = _without(part, program, rejected)


def weakened(program: Program, bound: Bound, error: float) -> RoughBound:
    """A solver's bound, weakened by a relative error. An infinite bound stays as it is."""
    value, earlier = bound.value, bound.error if isinstance(bound, RoughBound) else 0.0
    slack = (
        error * max(abs(value), np.abs(program.objective).max()) if math.isfinite(value) else 0.0
    )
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
    """Add a row that a solution must undo one of the choices by which these sets break a limit."""
    row, chosen, rows = np.zeros(len(program.objective)), as_mask(part, sets), part.side_rows
    if rows and (is_broken := rows.excesses(chosen) > 0).any():
        terms = rows.one_sided[0][[is_broken.argmax()]].toarray()[0]
    elif part.problem is Problem.COVERAGE:
        terms = part.costs
    else:
        terms = np.append(np.zeros(len(chosen)), -part.profits)
        chosen = np.append(chosen, part.incidence.covered_by(sets))
    row[: len(terms)] = np.sign(terms) * ((terms > 0) == chosen)
    return program.with_rows(sparse.csr_array(row[None]), -np.inf, (row > 0).sum() - 1.0)


def _loose_program(part: Subproblem) -> Program:
    problem, matrix, costs, profits = (
        part.problem,
        part.incidence.matrix(),
        part.costs,
        part.profits,
    )
    if not part.has_total:
        program = Program.of_demands(problem, matrix, costs, part.demands)
    elif problem is Problem.COVERAGE:
        costs, budget = _loosened(costs, part.limit)
        program = Program.of_total(problem, matrix, costs, profits, budget)
    else:
        losses, most = _loosened(-profits, -part.limit)
        program = Program.of_total(problem, matrix, costs, -losses, -most)
    if not part.side_rows:
        return program
    terms, limits = part.side_rows.one_sided[0].copy(), part.side_rows.one_sided[1].copy()
    for row, (a, b) in enumerate(pairwise(terms.indptr.tolist())):
        terms.data[a:b], limits[row] = _loosened(terms.data[a:b], Fraction(limits[row]))
    return program.with_rows(terms, np.full(len(limits), -np.inf), limits)


def _loosened(terms: Floats, limit: Fraction) -> tuple[Floats, float]:
    """The row `terms · x ≤ limit`, scaled and rounded so that every solution stays one."""
    if not (sizes := np.abs(terms[terms != 0])).size:
        return terms, -float(limit < 0)
    reach = Fraction(2 * sizes.sum())  # no sum is as far from 0
    limit = min(max(limit, -reach), reach)
    size, unit, step = max(abs(limit), sizes.max()), common_divisor(sizes), 1.0
    if size > LARGEST_WHOLE * unit:
        power = 10.0 ** math.floor(math.log10(LARGEST_WHOLE / max(size, 1e-300)))
        if np.allclose(whole := np.rint(power * terms), power * terms, 2 * DECIMAL_ERROR, 0):
            most = math.floor(Fraction(power) * limit + Fraction(1, 100))  # beyond any rounding
            return _loosened(whole, Fraction(most))  # the terms were short decimals
        unit, step = max(2.0 ** math.frexp(size)[1] * ROW_STEP, math.ulp(0)), ROW_STEP
    return step * (terms // unit), step * (limit // Fraction(unit)) + ROW_MARGIN * (step < 1)

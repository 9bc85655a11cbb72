"""HiGHS as a prover, for any problem."""

import math
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import pairwise
from time import perf_counter

import numpy as np
from scipy import sparse

from orbench.algorithms.exact.certification import Answers, RoughBound
from orbench.algorithms.exact.integer_program import PUNCTUAL, branch_and_cut
from orbench.algorithms.exact.programs import as_program
from orbench.algorithms.proving.prover import EFFORT_PER_SECOND, Finding
from orbench.algorithms.subproblem import Subproblem
from orbench.model.program import Program

NONZEROS_PER_SECOND = 100_000  # with a larger program, HiGHS would not finish the root node
ELEMENTS_PER_SECOND = 500_000  # preparing a program with more elements would take all its time


@dataclass(frozen=True)
class HighsProver:
    """HiGHS cannot pause, so each call is a new run, whatever effort it is offered.

    A run lasts as long as `seconds` then allows, so it cannot be repeated exactly. It ends early
    once `goes_on` returns false. One that is too short for the program is skipped, yet counts.
    """

    part: Subproblem
    seconds: Callable[[], float]
    goes_on: Callable[[], bool]

    def advance(self, cutoff: float, effort: int) -> Finding:
        part, seconds = self.part, self.seconds()
        finding = Finding(int(seconds * EFFORT_PER_SECOND), -math.inf, 0.0)
        end = perf_counter() + seconds

        def time_left() -> float:
            return end - perf_counter()

        def solve(program: Program) -> Answers:
            program = _merged(program) if part.has_total else program
            if program.matrix.nnz <= NONZEROS_PER_SECOND * seconds and (left := time_left()) > 0:
                yield from branch_and_cut(program, left, goes_on=self.goes_on, **PUNCTUAL)

        if part.incidence.n_elements >= ELEMENTS_PER_SECOND * seconds:
            return finding
        with suppress(TimeoutError), closing(as_program(part, solve, time_left)) as answers:
            for answer in answers:
                if isinstance(answer, RoughBound):
                    bound = part.problem.sign * (part.offset + answer.value)
                    finding = finding._replace(lower_bound=bound, error=answer.error)
                elif isinstance(answer, np.ndarray) and part.value(answer) <= cutoff:
                    finding = finding._replace(solution=part.lift(answer))
                    cutoff = part.value(answer)
                if finding.lower_bound > cutoff:
                    break
        return finding


def _merged(program: Program) -> Program:
    """The same program, with one row and one column for all elements that are in the same sets.

    With few sets, this leaves few of the elements.
    """
    n_sets, n_columns = program.n_sets, len(program.objective)
    links, numbers = program.matrix[: n_columns - n_sets, :n_sets], dict[bytes, int]()
    text, ends = links.indices.tobytes(), (links.indices.itemsize * links.indptr).tolist()
    classes = np.array([numbers.setdefault(text[a:b], len(numbers)) for a, b in pairwise(ends)])
    columns = np.append(np.arange(n_sets), n_sets + classes)
    merge = sparse.csr_array((np.ones(n_columns), (np.arange(n_columns), columns)))
    _, firsts = np.unique(classes, return_index=True)
    rows = np.append(firsts, np.arange(len(classes), len(program.lower)))
    matrix, lower, upper = program.matrix[rows] @ merge, program.lower[rows], program.upper[rows]
    return Program(program.sign, program.objective @ merge, matrix, lower, upper, n_sets)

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


@dataclass(frozen=True)
class HighsParameters:
    """The tuned numbers of the runs of HiGHS."""

    # The first run may last this many seconds, which is enough for a small program.
    first_seconds: float = 0.05
    # Each run is longer by this factor, so the earlier runs waste half as much as the last takes.
    growth: float = 3
    # No run takes more than this share of the time that is left.
    most_share: float = 0.25
    # With a larger program, HiGHS would not finish the root node.
    nonzeros_per_second: int = 100_000
    # Preparing a program with more elements would take all of a run's time.
    elements_per_second: int = 500_000


class HighsProver:
    """HiGHS cannot pause, so each call is a new and longer run, whatever effort it is offered.

    The runs are limited by time, so they cannot be repeated exactly. A run ends early once
    `goes_on` returns false. A run that is too short for the program is skipped, but still counts.
    """

    def __init__(
        self, part: Subproblem, time_left: Callable[[], float], goes_on: Callable[[], bool]
    ) -> None:
        self._part, self._time_left, self._goes_on = part, time_left, goes_on
        self._seconds = HighsParameters.first_seconds

    def advance(self, cutoff: float, effort: int) -> Finding:
        part, tuned = self._part, HighsParameters()
        seconds = min(self._seconds, tuned.most_share * self._time_left())
        finding = Finding(int(self._seconds * EFFORT_PER_SECOND), -math.inf, 0.0)
        self._seconds *= tuned.growth

        def solve(program: Program) -> Answers:
            program, left = _merged(program) if part.has_total else program, end - perf_counter()
            if left > 0 and program.matrix.nnz <= tuned.nonzeros_per_second * seconds:
                yield from branch_and_cut(program, left, goes_on=self._goes_on, **PUNCTUAL)

        if part.incidence.n_elements >= tuned.elements_per_second * seconds:
            return finding
        end = perf_counter() + seconds
        with suppress(TimeoutError), closing(as_program(part, solve, self._time_left)) as answers:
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

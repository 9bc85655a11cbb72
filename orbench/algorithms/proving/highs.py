"""HiGHS as a prover, for any problem.

HiGHS cannot pause, and may not look at a request to stop for seconds. So it runs in a process of
its own, which is suspended between its turns. Its turns are timed, so they cannot be repeated.
"""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from time import perf_counter

import numpy as np
from scipy import sparse

from orbench.algorithms.exact.certification import Answers, RoughBound
from orbench.algorithms.exact.highs_run import HighsRun
from orbench.algorithms.exact.integer_program import Reports, branch_and_cut, classes_of
from orbench.algorithms.exact.programs import as_program
from orbench.algorithms.greedy.completion import completed
from orbench.algorithms.incidence import where
from orbench.algorithms.proving.prover import EFFORT_PER_SECOND, Finding
from orbench.algorithms.runtime.processes import Apart
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Indices
from orbench.model.program import Program

TURN_SECONDS = 0.02  # with shorter turns, the two processes would keep emptying the caches
END_OF_TURN = -math.inf  # a bound that says nothing


class HighsProver:
    """A prover that must be closed. `incumbent` returns the best solution of the whole instance.

    With it, HiGHS starts from that solution, and is sent each better one. If the subproblem is only
    a core, `ceiling` is a bound on the solutions outside it.
    """

    _program: Program

    def __init__(
        self,
        part: Subproblem,
        incumbent: Callable[[], Indices] | None,
        ceiling: float = math.inf,
        seed: int = 0,
    ) -> None:
        self._part, self._incumbent, self._ceiling, self._seed = part, incumbent, ceiling, seed
        self._answers = as_program(part, self._solve, lambda: math.inf)
        self._cutoff = self._told = math.inf  # the cutoff now, and when HiGHS was last told
        self._bound, self._error = -math.inf, 0.0

    def advance(self, cutoff: float, effort: int) -> Finding:
        part, started, solution, self._cutoff = self._part, perf_counter(), None, cutoff
        is_over = True
        if part.is_settled():  # only a core can be, and it is then of no use
            return Finding(0, -math.inf, 0.0)
        for answer in self._answers:
            is_over = False
            if not isinstance(answer, np.ndarray):
                assert isinstance(answer, RoughBound)
                if (bound := part.problem.sign * (part.offset + answer.value)) == END_OF_TURN:
                    break
                self._bound, self._error = max(bound, self._bound), answer.error
            elif part.value(answer) <= cutoff:
                solution, cutoff = part.lift(answer), part.value(answer)
        spent = 0 if is_over else 1 + int((perf_counter() - started) * EFFORT_PER_SECOND)
        return Finding(spent, min(self._bound, self._ceiling), 0.0, solution, self._error)

    def close(self) -> None:
        self._answers.close()

    def _solve(self, program: Program) -> Answers:
        self._program, self._told = _merged(program) if self._part.has_total else program, math.inf
        started = replace(self._program, start=self._news())
        return branch_and_cut(started, math.inf, self._seed, self._turns, merges=True)

    def _turns(self, run: HighsRun) -> Reports:
        with closing(Apart(run)) as process:
            while not process.has_ended:  # the caller stops asking when its time is up
                if (news := self._news()) is not None:
                    process.send(news)
                yield from process.run(TURN_SECONDS)
                yield END_OF_TURN

    def _news(self) -> Indices | None:
        """The incumbent as a solution of the program, if it has improved."""
        if self._incumbent is None or self._cutoff >= self._told:
            return None
        self._told, kept = self._cutoff, where(self._part.project(self._incumbent()))
        sets = completed(self._part.standalone(), kept, np.random.default_rng(0))
        return None if sets is None else self._program.columns_of(sets)


def _merged(program: Program) -> Program:
    """The same program, with one row and one column for all elements that are in the same sets.

    With few sets, this leaves few of the elements.
    """
    n_sets, n_columns = program.n_sets, len(program.objective)
    n_links = n_columns - n_sets
    firsts, classes = classes_of(program.matrix[:n_links, :n_sets], np.zeros(n_links))
    columns = np.append(np.arange(n_sets), n_sets + classes)
    merge = sparse.csr_array((np.ones(n_columns), (np.arange(n_columns), columns)))
    rows = np.append(firsts, np.arange(n_links, len(program.lower)))
    matrix, lower, upper = program.matrix[rows] @ merge, program.lower[rows], program.upper[rows]
    return Program(program.sign, program.objective @ merge, matrix, lower, upper, n_sets)

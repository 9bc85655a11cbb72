"""HiGHS, with its own default settings, on one thread."""

from collections.abc import Iterator

from orbench.algorithms.exact.certification import Answers, certified
from orbench.algorithms.exact.integer_program import branch_and_cut
from orbench.algorithms.runtime.compiled import Indices
from orbench.algorithms.subproblem import Subproblem
from orbench.model.task import Bound, Task, Unproved


def highs(task: Task) -> Iterator[Indices | Bound | Unproved]:
    def solve(part: Subproblem) -> Answers:
        matrix, solved = part.incidence.matrix(), False
        for answer in branch_and_cut(part.problem, matrix, part.costs, task.time_left(), task.seed):
            solved |= not isinstance(answer, Bound)
            yield answer
        if not solved:
            raise TimeoutError

    yield from certified(task, solve)

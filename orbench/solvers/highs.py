"""HiGHS, with its own default settings, on one thread."""

from collections.abc import Iterator

from orbench.algorithms.exact.certification import Answers, Certified
from orbench.algorithms.exact.integer_program import branch_and_cut
from orbench.algorithms.exact.programs import certified_program
from orbench.model.limits import has_demands
from orbench.model.program import Program
from orbench.model.task import Bound, Task


def highs(task: Task) -> Iterator[Certified]:
    def solve(program: Program) -> Answers:
        solved = False
        for answer in branch_and_cut(
            program, task.time_left(), task.seed, merges=has_demands(task)
        ):
            solved |= not isinstance(answer, Bound)
            yield answer
        if not solved:
            raise TimeoutError

    yield from certified_program(task, solve)

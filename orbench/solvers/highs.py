"""HiGHS, through SciPy."""

from collections.abc import Iterator

from orbench.algorithms.compiled import Indices
from orbench.algorithms.integer_program import solve_exactly
from orbench.model.task import Bound, Task


def highs(task: Task) -> Iterator[Indices | Bound]:
    seconds = 0.9 * task.time_left()  # it overshoots, and a late answer would not count
    solution, bound = solve_exactly(task.problem, task.matrix, task.costs, seconds, task.seed)
    yield Bound(bound)
    if solution is None:
        raise TimeoutError
    yield solution

"""The solver `search`: anytime local search with bounds, for both problems."""

from collections.abc import Iterator

from orbench.algorithms.exact.certification import Answers, certified
from orbench.algorithms.runtime.compiled import Indices
from orbench.algorithms.search.driver import Search
from orbench.algorithms.subproblem import Subproblem
from orbench.model.task import Bound, Task, Unproved
from orbench.solvers.parameters import Count


def search(
    task: Task, iterations: Count | None = None, threads: Count = 1
) -> Iterator[Indices | Bound | Unproved]:
    def solve(part: Subproblem) -> Answers:
        yield from Search(part, task.rng, task.time_left, iterations, threads).run(
            until_solved=task._clock.until_solved
        )

    yield from certified(task, solve)

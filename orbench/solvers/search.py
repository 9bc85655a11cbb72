"""The solver `search`: anytime local search with bounds and proofs, for all four problems."""

from collections.abc import Iterator

from orbench.algorithms.exact.certification import Answers, Certified, certified
from orbench.algorithms.search.driver import Search
from orbench.algorithms.subproblem import Subproblem
from orbench.model.limits import has_total
from orbench.model.task import Task
from orbench.solvers.parameters import Count


def search(task: Task, iterations: Count | None = None, threads: Count = 1) -> Iterator[Certified]:
    def solve(part: Subproblem) -> Answers:
        yield from Search(part, task.rng, task.time_left, iterations, threads).run(
            until_solved=task._clock.until_solved
        )

    if has_total(task):
        from orbench.algorithms.coverage.driver import search_coverage  # seldom needed

        yield from search_coverage(task, iterations, threads)
    else:
        yield from certified(task, solve)

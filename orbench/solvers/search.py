"""The solver `search`: anytime local search with bounds and proofs, for all four problems."""

from collections.abc import Iterator

from orbench.algorithms.exact.certification import Answers, Certified, certified
from orbench.algorithms.search.driver import Search
from orbench.algorithms.subproblem import Subproblem
from orbench.model.task import Task
from orbench.solvers.parameters import Count


def search(task: Task, iterations: Count | None = None, threads: Count = 1) -> Iterator[Certified]:
    def solve(part: Subproblem) -> Answers:
        search = Search(part, task.rng, task.time_left, iterations, threads, task.seed)
        if not part.side_rows:
            return search.run(task._clock.until_solved)
        with task.setup():
            from orbench.algorithms.search.pricing import Pricing  # it loads HiGHS, which is slow
        return Pricing(search, task).run()

    yield from certified(task, solve, tries_subsets=True)

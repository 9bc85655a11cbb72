"""The solver `search`: anytime local search with bounds and proofs, for all four problems."""

from collections.abc import Iterator

from orbench.algorithms.exact.certification import Certified
from orbench.algorithms.search.driver import search_task
from orbench.model.task import Task
from orbench.solvers.parameters import Count


def search(task: Task, iterations: Count | None = None, threads: Count = 1) -> Iterator[Certified]:
    yield from search_task(task, iterations, threads)

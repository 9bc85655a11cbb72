"""The solver `search` for a budget or a share: a greedy solution, a reduction, and the rounds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orbench.algorithms.coverage.part import Reduced
from orbench.algorithms.coverage.rounds import CoverageSearch
from orbench.algorithms.exact.certification import TOLERANCE, Certified, Scaled, judged
from orbench.algorithms.greedy.coverage import greedy_coverage, greedy_partial_cover
from orbench.algorithms.incidence import Incidence, where
from orbench.algorithms.search.driver import search_task
from orbench.model.limits import allowed_cost, excess, profits_of, required_profit
from orbench.model.task import Bound, Task


def search_coverage(task: Task, iterations: int | None, threads: int) -> Iterator[Certified]:
    """Yield better and better solutions and bounds for a task with a budget or a share."""
    whole, costs, profits = Incidence.of(task.matrix), task.costs.copy(), profits_of(task).copy()
    counts = (profits > 0) & (whole.sets_of.lengths() > 0)
    if task.budget is not None:
        first = greedy_coverage(whole, costs, profits, allowed_cost(task))
    elif excess(np.sort(profits[counts])[1:], required_profit(task)) >= 0:
        first = greedy_partial_cover(whole, costs, profits, required_profit(task))
    else:  # no element that has a profit can be spared
        plain = replace(task, matrix=task.matrix[counts], profits=None, share=None)
        yield from search_task(plain, iterations, threads)
        return
    yield first
    if (reduced := Reduced.of(task, whole, first)) is None:
        yield (free := where(costs <= 0))
        yield Bound(task.problem.objective(task, free))
        return
    search = CoverageSearch(reduced)
    scaled = Scaled(reduced.scale, reduced.objective, reduced.lift, reduced.offset)
    answers = search.run(where(np.isin(reduced.sets, first)), iterations, threads)
    yield from judged(task, scaled, answers, TOLERANCE)
    yield from search.verdict

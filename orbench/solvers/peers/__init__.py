"""Other projects' solvers, from the `peers` extra. Building their first model is setup time."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.subproblem import Subproblem
from orbench.model.task import Task

SHARE = 0.95  # a peer gets this share of the time left, because it overruns its limit


def plain_cover(task: Task) -> tuple[Subproblem, list[list[int]]]:
    """The instance without empty and free sets, which the peers reject, and each set's elements."""
    part = Subproblem.of_task(task).take(where(task.costs <= 0))
    start, items = part.incidence.elements_of
    return part, [row.tolist() for row in np.split(items, start[1:])[:-1]]


def rounds(task: Task, iterations: int | None = None) -> Iterator[int]:
    """Yield 0, and then 1, 2, … for as long as time and iterations are left."""
    for index in count():
        yield index
        if index + 1 == iterations or not task.time_left():
            return

"""Other projects' solvers, from the `peers` extra. Building their first model is timed apart."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.subproblem import Subproblem
from orbench.model.task import Task

SHARE = 0.95  # of the time left, for one call: they overshoot, and a late answer would not count


def plain_cover(task: Task) -> tuple[Subproblem, list[list[int]]]:
    """The instance without the empty and free sets that the peers reject, and its sets' members."""
    part = Subproblem.of(task.problem, task.matrix, task.costs).take(where(task.costs <= 0))
    start, items = part.incidence.elements_of
    return part, [row.tolist() for row in np.split(items, start[1:])[:-1]]


def rounds(task: Task, iterations: int | None = None) -> Iterator[int]:
    """0, and then 1, 2, … while time and iterations are left."""
    for done in count(1):
        yield done - 1
        if done == iterations or not task.time_left():
            return

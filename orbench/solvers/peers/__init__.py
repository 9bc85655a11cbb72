"""Other projects' solvers, from the `peers` extra. Building their models is timed apart."""

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.part import Part
from orbench.model.task import Task


def plain_cover(task: Task) -> tuple[Part, list[tuple[list[int], float]]]:
    """The instance without the empty and free sets that the peers reject, and its other sets."""
    part = Part.of(task.problem, task.matrix, task.costs).take(where(task.costs <= 0))
    start, items = part.incidence.elements_of
    members = [row.tolist() for row in np.split(items, start[1:])[:-1]]
    return part, list(zip(members, part.costs.tolist(), strict=True))

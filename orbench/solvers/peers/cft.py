"""The Caprara-Fischetti-Toth heuristic, from pycft."""

import numpy as np
from pycft import SetCoverSolver

from orbench.algorithms.compiled import Indices
from orbench.model.task import Task
from orbench.solvers.peers import plain_cover


def cft(task: Task) -> Indices:
    with task.setup():
        part, sets = plain_cover(task)
        if not sets:
            return part.taken
        solver = SetCoverSolver()
        for elements, cost in sets:
            solver._instance.add(elements, cost)  # add_set also copies every cost so far
    # It reads its clock only between phases, and a late answer would not count.
    solver.solve(seed=task.seed, time_limit=0.9 * task.time_left(), verbose=0)
    return part.lift(np.array(solver.get_solution(), int))

"""CHILS's local search for weighted independent sets, on the conflict graph."""

from time import perf_counter

import numpy as np
from chils import CHILS

from orbench.algorithms.compiled import Index
from orbench.algorithms.conflicts import reach
from orbench.algorithms.incidence import where
from orbench.algorithms.part import Part
from orbench.model.errors import InputError
from orbench.model.task import Task

MAX_CONFLICTS = 100_000_000


def chils(task: Task) -> np.ndarray:
    with task.setup():
        part = Part.of(task.problem, task.matrix, task.costs).keep(where(task.costs > 0))
        incidence, weights = part.incidence, part.costs
        if not incidence.n_sets:
            return part.taken
        if (conflicts := reach(incidence).sum() // 2) > MAX_CONFLICTS:
            raise InputError(f"CHILS would need up to {conflicts:,} edges, one call each")
        if (weights != np.rint(weights)).any() or weights.max() > 1e12:  # it takes only integers
            weights = np.ceil(weights * (1e9 / weights.max()))
        solver = CHILS()
        for weight in weights:
            solver.add_vertex(int(weight))
        for s in range(incidence.n_sets):
            for other in (s + 1 + where(incidence.meeting(np.array([s], Index))[s + 1 :])).tolist():
                solver.add_edge(s, other)
        solver.run_local_search_only(0, 0)  # its first run sorts the edges into a graph
        started = perf_counter()
        solver.run_local_search_only(0, 0)
        overrun = perf_counter() - started  # what a run takes beyond its own limit
    solver.run_local_search_only(max(0.97 * task.time_left() - 1.5 * overrun, 0), task.seed)
    chosen = [solver.get_solution_vertex_configuration(s) for s in range(incidence.n_sets)]
    return part.lift(where(np.array(chosen)))

"""OR-Tools' greedy cover, followed by its steepest search."""

import numpy as np
from ortools.set_cover.python import set_cover

from orbench.algorithms.compiled import Indices
from orbench.algorithms.incidence import where
from orbench.model.task import Task
from orbench.solvers.peers import plain_cover


def ortools(task: Task) -> Indices:
    with task.setup():
        part, sets = plain_cover(task)
        if not sets:
            return part.taken
        model = set_cover.SetCoverModel()
        for elements, cost in sets:
            model.add_empty_subset(cost)
            for element in elements:
                model.add_element_to_last_subset(element)
        model.create_sparse_row_view()
    state = set_cover.SetCoverInvariant(model)
    set_cover.GreedySolutionGenerator(state).next_solution()
    set_cover.SteepestSearch(state).next_solution()
    with task.setup():
        return part.lift(where(np.array(state.is_selected())))

"""OR-Tools' greedy cover and steepest search, in the loop that its README shows."""

import math
from collections.abc import Iterator

import numpy as np
from ortools.set_cover.python import set_cover

from orbench.algorithms.incidence import where
from orbench.model.arrays import Indices
from orbench.model.task import Task
from orbench.solvers.parameters import Count
from orbench.solvers.peers import plain_cover, rounds

MOST_CLEARED = 0.6  # a round clears a random share up to this, which did better than a fixed share


def ortools(task: Task, iterations: Count | None = None) -> Iterator[Indices]:
    """Complete a cover, improve it, and start again from a random part of the best one.

    The part is drawn here, because the library's `clear_random_subsets` takes no seed.
    """
    with task.setup():
        part, members = plain_cover(task)
        model = _model(members, part.costs.tolist())
    if not members:
        yield part.taken
        return
    state, least = set_cover.SetCoverInvariant(model), math.inf
    for _ in rounds(task, iterations):
        set_cover.GreedySolutionGenerator(state).next_solution()
        set_cover.SteepestSearch(state).next_solution()
        if (cost := state.cost()) <= least:
            best = where(np.array(state.is_selected()))
            if cost < least:
                yield part.lift(best)
            least = cost
        state.clear()
        state.clear_trace()
        cleared = math.ceil(task.rng.uniform(0, MOST_CLEARED) * len(best))
        for kept in task.rng.permutation(best)[cleared:].tolist():
            state.select(kept, set_cover.consistency_level.COST_AND_COVERAGE)


def _model(members: list[list[int]], costs: list[float]) -> "set_cover.SetCoverModel":
    model = set_cover.SetCoverModel()
    for elements, cost in zip(members, costs, strict=True):
        model.add_empty_subset(cost)
        for element in elements:
            model.add_element_to_last_subset(element)
    model.create_sparse_row_view()
    return model

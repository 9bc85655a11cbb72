"""The Caprara-Fischetti-Toth heuristic, from pycft."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from time import perf_counter

import numpy as np
from pycft import SetCoverSolver

from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Floats, Indices
from orbench.model.errors import InputError
from orbench.model.problem import are_whole
from orbench.model.task import Task
from orbench.solvers.parameters import Count
from orbench.solvers.peers import SHARE, plain_cover, rounds

MAX_ELEMENTS = 2**15 - 1  # pycft's indices of elements have 16 bits
SCALED_BOUND = 2**20  # keeps a cover's cost below 2²⁴, where pycft's 32-bit floats are exact


def cft(task: Task, iterations: Count | None = None) -> Iterator[Indices]:
    """Run pycft again and again. It ignores its seed, so each run gets the sets in a new order.

    A run reports nothing until it ends. Under a time limit, the first run is therefore as short as
    possible. That secures an answer, and shows by how much a run can overrun its limit.
    """
    with task.setup():
        part, members = plain_cover(task)
        if not members:
            yield part.taken
            return
        if (n_elements := part.incidence.n_elements) > MAX_ELEMENTS:
            raise InputError(
                f"cft cannot take {n_elements:,} elements: its 16-bit indices hold {MAX_ELEMENTS:,}"
            )
        costs = _whole_costs(part).tolist()
    least, overrun = math.inf, 0.0
    for run in rounds(task, iterations):
        with nullcontext() if run else task.setup():
            # Sort roughly by cost, since pycft's first core is each element's first few sets.
            order = np.argsort(part.costs * task.rng.uniform(1, 2, len(members)))
            solver = SetCoverSolver()
            for s in order.tolist():
                solver._instance.add(members[s], costs[s])  # add_set also copies every cost so far
        if run and task.time_left() <= overrun:
            return
        seconds = SHARE * (task.time_left() - overrun) if run or iterations else 0.0
        started = perf_counter()
        solver.solve(time_limit=seconds, verbose=0)
        overrun = max(overrun, perf_counter() - started - seconds)
        cover = order[solver.get_solution()]
        if (cost := part.costs[cover].sum()) < least:
            least = cost
            yield part.lift(cover)


def _whole_costs(part: Subproblem) -> Floats:
    """The costs, rounded to whole numbers that pycft can add exactly.

    With other costs it stops early, loops for ever, or leaves elements uncovered.
    """
    costs, matrix = part.costs, part.incidence.matrix()
    if whole := are_whole(costs) and costs.max() < 2**53:
        costs = costs / np.gcd.reduce(costs.astype(np.int64))
    unit_costs = costs / np.bincount(matrix.indices, minlength=len(costs))
    lower_bound = np.minimum.reduceat(unit_costs[matrix.indices], matrix.indptr[:-1]).sum()
    scale = 1.0 if whole and lower_bound <= SCALED_BOUND else SCALED_BOUND / lower_bound
    return np.rint(scale * costs).clip(1, SCALED_BOUND**2)

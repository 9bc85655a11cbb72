"""CHILS's local search for weighted independent sets, on the conflict graph."""

import ctypes
from collections.abc import Iterator
from time import perf_counter

import numpy as np
from chils import CHILS, _lib
from scipy import sparse

from orbench.model.errors import InputError
from orbench.model.problem import are_whole
from orbench.model.task import Task
from orbench.solvers.peers import SHARE, rounds

MAX_CONFLICTS = 100_000_000  # about 3 GB, with the library's copy
SLICE_OVERHEADS = 10  # a slice lasts this many times CHILS's check of the graph at each call
MOST_RUNS = 8  # four to sixteen restarts did equally well, and better than one long run


def chils(task: Task) -> Iterator[np.ndarray]:
    """Search, and start again with a new seed whenever the search stalls."""
    with task.setup():
        useful = np.flatnonzero(task.costs > 0)
        if not useful.size:
            yield useful
            return
        graph = _graph(task.matrix[:, useful], task.costs[useful])
    shortest, heaviest = task.time_left() / MOST_RUNS, 0
    for _ in rounds(task):
        solver = CHILS()
        # CHILS's Python wrapper adds edges one by one, which would take longer than a run.
        _lib.chils_set_graph(
            ctypes.c_void_p(solver.solver), len(useful), *(a.ctypes for a in graph)
        )
        for weight in _improvements(solver, task, shortest):
            if weight > heaviest:
                heaviest = weight
                chosen = list(map(solver.get_solution_vertex_configuration, range(len(useful))))
                yield useful[np.flatnonzero(chosen)]


def _improvements(solver: CHILS, task: Task, shortest: float) -> Iterator[int]:
    """Make one run, in time slices of growing length, and yield each better weight.

    The run ends when the second half of its time has brought no improvement.
    """
    seed, started = int(task.rng.integers(2**32)), perf_counter()
    solver.run_local_search_only(0, seed)  # the only call whose seed counts
    overhead = elapsed = improved = perf_counter() - started
    yield (best := solver.get_solution_weight())
    while elapsed <= max(shortest, 2 * improved) and task.time_left():
        longest = max(SHARE * (task.time_left() - overhead), 0)
        solver.run_local_search_only(
            min(max(elapsed / 2, SLICE_OVERHEADS * overhead), longest), seed
        )
        elapsed = perf_counter() - started
        if solver.get_solution_weight() > best:
            improved = elapsed
            yield (best := solver.get_solution_weight())


def _graph(matrix: sparse.csr_array, weights: np.ndarray) -> list[np.ndarray]:
    """The conflict graph as CHILS takes it: the lists' starts, the neighbours, whole weights."""
    pairs = min((np.diff(matrix.indptr).astype(float) ** 2).sum(), len(weights) ** 2) / 2
    if pairs > MAX_CONFLICTS:
        raise InputError(f"CHILS would need up to {pairs:,.0f} edges, which is too many to hold")
    if not are_whole(weights) or weights.max() > 1e12:
        weights = np.ceil(weights * (1e9 / weights.max()))
    members = matrix.astype(bool)
    conflicts = members.T.tocsr() @ members > sparse.eye_array(len(weights), dtype=bool)
    conflicts.sort_indices()
    starts, neighbours = conflicts.indptr.astype(np.int64), np.asarray(conflicts.indices, np.int32)
    return [starts, neighbours, weights.astype(np.int64)]

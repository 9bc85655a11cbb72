"""HiGHS on the sets that pruning has left."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from orbench.algorithms.exact.certification import Answers, Certified
from orbench.algorithms.exact.integer_program import PUNCTUAL, branch_and_cut
from orbench.algorithms.exact.programs import certified_program
from orbench.model.arrays import Indices
from orbench.model.program import Program
from orbench.model.task import Task

NONZEROS_PER_SECOND = 100_000  # with a larger program, HiGHS would not finish the root node


def solve_with(
    task: Task, sets: Indices, seconds: float, goes_on: Callable[[], bool]
) -> Iterator[Certified]:
    """The answers of HiGHS if only these sets may be chosen. They must hold a solution."""

    def solve(program: Program) -> Answers:
        program = _merged(program)
        if program.matrix.nnz <= NONZEROS_PER_SECOND * seconds:
            yield from branch_and_cut(program, seconds, goes_on=goes_on, **PUNCTUAL)

    kept = np.sort(sets)
    if task.budget is not None:  # its rule depends on whether any cost is fractional
        kept = np.union1d(sets, np.argmax(task.costs % 1)).astype(sets.dtype)
    pruned = replace(task, matrix=task.matrix[:, kept], costs=task.costs[kept])
    with suppress(TimeoutError):
        for answer in certified_program(pruned, solve):
            yield kept[answer] if isinstance(answer, np.ndarray) else answer


def _merged(program: Program) -> Program:
    """The same program, with one row and one column for all elements that are in the same sets.

    With few sets, this leaves few of the elements.
    """
    n_sets, n_columns = program.n_sets, len(program.objective)
    links, numbers = program.matrix[: n_columns - n_sets, :n_sets], dict[bytes, int]()
    lists = np.split(links.indices, links.indptr[1:-1])
    classes = np.array([numbers.setdefault(sets.tobytes(), len(numbers)) for sets in lists])
    columns = np.append(np.arange(n_sets), n_sets + classes)
    merge = sparse.csr_array((np.ones(n_columns), (np.arange(n_columns), columns)))
    _, firsts = np.unique(classes, return_index=True)
    rows = np.append(firsts, np.arange(len(classes), len(program.lower)))
    matrix, lower, upper = program.matrix[rows] @ merge, program.lower[rows], program.upper[rows]
    return Program(program.sign, program.objective @ merge, matrix, lower, upper, n_sets)

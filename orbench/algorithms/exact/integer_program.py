"""A 0/1 program, solved by HiGHS."""

import math
from collections.abc import Callable, Generator
from contextlib import closing
from itertools import pairwise

import numpy as np
from scipy import sparse

from orbench.algorithms.exact.certification import Answers
from orbench.algorithms.exact.highs_run import HighsRun
from orbench.algorithms.exact.programs import has_whole_rows, weakened
from orbench.algorithms.runtime.threads import streamed
from orbench.model.arrays import Floats, Indices, Integers
from orbench.model.problem import are_whole
from orbench.model.program import Program
from orbench.model.task import Bound

# The largest cost after scaling. Tolerances of 10⁻⁶ are small beside it, but still above rounding.
LARGEST_FRACTIONAL = 2.0**24
LARGEST_WHOLE = 2.0**32  # which keeps one unit above those tolerances, for costs up to 10¹⁵
HIGHS_ERROR = 1e-12  # the share of the objective by which HiGHS may miss the optimum
EXACT = {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}

Reports = Generator[Indices | float, None, None]


def safe_scale(costs: Floats) -> float:
    """A power of two that brings costs clear of a MIP solver's absolute tolerances."""
    size = 2.0 ** math.frexp(np.abs(costs).max())[1]
    return min(LARGEST_WHOLE / size, 1.0) if are_whole(costs) else LARGEST_FRACTIONAL / size


def _in_thread(run: HighsRun) -> Reports:
    """HiGHS needs a new thread, because it fixes its thread count once for each calling thread."""
    return streamed([run], run.cancel)


def branch_and_cut(
    program: Program,
    seconds: float,
    seed: int = 0,
    running: Callable[[HighsRun], Reports] = _in_thread,
    merges: bool = False,
) -> Answers:
    """HiGHS's improving solutions and bounds, as they come.

    A solution lists the columns that are 1. With `merges`, identical columns become one variable.
    """
    scale, matrix = program.sign * safe_scale(program.objective), program.matrix
    images = firsts = np.arange(len(program.objective))
    if merges:
        firsts, images = classes_of(matrix.T.tocsr(), program.objective)
        matrix = matrix[:, firsts]
    presolve = "choose" if has_whole_rows(program) else "off"
    run = HighsRun(
        scale * program.objective[firsts],
        program.lower,
        program.upper,
        (matrix.indptr, matrix.indices, matrix.data),
        images,
        EXACT | {"random_seed": seed, "presolve": presolve},
        seconds,
        program.start,
    )
    with closing(running(run)) as reports:
        for report in reports:
            if isinstance(report, np.ndarray):
                yield report
            else:
                yield weakened(program, Bound(report / scale), HIGHS_ERROR)


def classes_of(matrix: sparse.csr_array, tags: Floats) -> tuple[Integers, Integers]:
    """Group equal rows with equal tags. Returns each class's first row, and each row's class."""
    entries = np.column_stack([matrix.indices, matrix.data])
    text, ends = entries.tobytes(), (2 * entries.itemsize * matrix.indptr.astype(int)).tolist()
    numbers = dict[tuple[float, bytes], int]()
    rows = zip(tags.tolist(), (text[a:b] for a, b in pairwise(ends)), strict=True)
    classes = np.array([numbers.setdefault(row, len(numbers)) for row in rows], np.int64)
    return np.unique(classes, return_index=True)[1], classes

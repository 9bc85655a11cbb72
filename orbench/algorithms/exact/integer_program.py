"""A 0/1 program, solved by HiGHS."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Any

from orbench.algorithms.exact.certification import Answers
from orbench.algorithms.exact.highs_run import HighsRun
from orbench.algorithms.exact.programs import weakened
from orbench.algorithms.runtime.processes import streamed_apart
from orbench.algorithms.runtime.threads import streamed
from orbench.model.arrays import Floats
from orbench.model.problem import are_whole
from orbench.model.program import Program
from orbench.model.task import Bound

# The largest cost after scaling. Tolerances of 10⁻⁶ are small beside it, but still above rounding.
LARGEST_FRACTIONAL = 2.0**24
LARGEST_WHOLE = 2.0**32  # which keeps one unit above those tolerances, for costs up to 10¹⁵
HIGHS_ERROR = 1e-12  # the share of the objective by which HiGHS may miss the optimum
# In a thread, HiGHS may delay Ctrl-C by its whole time. A process takes about 0.15 s to start.
THREAD_SECONDS = 0.25
EXACT = {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
# These options switch off the steps of HiGHS that seldom or never check the time. Symmetry
# detection alone can overrun the limit by a minute.
PUNCTUAL: dict[str, Any] = {
    "mip_detect_symmetry": False,
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
}


def safe_scale(costs: Floats) -> float:
    """A power of two that brings costs of 0 or more clear of a MIP solver's absolute tolerances."""
    size = 2.0 ** math.frexp(costs.max())[1]
    return min(LARGEST_WHOLE / size, 1.0) if are_whole(costs) else LARGEST_FRACTIONAL / size


def branch_and_cut(
    program: Program,
    seconds: float,
    seed: int = 0,
    goes_on: Callable[[], bool] | None = None,
    **options: Any,
) -> Answers:
    """HiGHS's improving solutions and bounds, as they come. No cost may be negative.

    A solution lists the columns that are 1. HiGHS runs in a new thread, because it fixes its thread
    count once for each calling thread. A caller that must be on time gives `goes_on`. A long run
    then gets a process instead, which is killed on Ctrl-C, or once `goes_on` returns false.
    """
    scale, matrix = program.sign * safe_scale(program.objective), program.matrix
    run = HighsRun(
        scale * program.objective,
        program.lower,
        program.upper,
        (matrix.indptr, matrix.indices, matrix.data),
        EXACT | {"random_seed": seed} | options,
        seconds,
    )
    if goes_on and seconds > THREAD_SECONDS:
        answers = streamed_apart(run, goes_on)
    else:
        answers = streamed([run], run.cancel)
    with closing(answers):
        for answer in answers:
            is_bound = isinstance(answer, float)
            yield weakened(program, Bound(answer / scale), HIGHS_ERROR) if is_bound else answer

"""Both problems as an integer program, solved by HiGHS."""

import math
import os
import warnings

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from orbench.algorithms.compiled import Floats, Indices
from orbench.algorithms.incidence import where
from orbench.model.problem import Problem


def safe_scale(costs: Floats) -> float:
    """A power of two that brings the costs clear of a MIP solver's absolute tolerances."""
    sizes = np.abs(costs[costs != 0])
    if not sizes.size:
        return 1.0
    wanted = 1.0 if (sizes == np.rint(sizes)).all() else 1e3 / sizes.min()
    return 2.0 ** math.floor(math.log2(min(wanted, 1e12 / sizes.max())))


def unconstrained(problem: Problem, costs: Floats) -> tuple[Indices, float]:
    """The optimum when no set has an element, a model that the MIP solvers reject."""
    solution = where(problem.sign * costs < 0)
    return solution, float(costs[solution].sum())


def solve_exactly(
    problem: Problem, matrix: sparse.csr_array, costs: Floats, seconds: float, seed: int = 0
) -> tuple[Indices | None, float]:
    """The best solution found in the time, if any, and a bound. They meet only with a proof."""
    if not matrix.nnz:
        return unconstrained(problem, costs)
    scale = problem.sign * safe_scale(costs)
    options = {"time_limit": seconds, "mip_rel_gap": 0, "mip_abs_gap": 0, "random_seed": seed}
    if os.environ.get("ORBENCH_WORKER"):  # HiGHS fixes its thread count once for each process
        options["threads"] = 1
    limits = {"lb": 1} if problem is Problem.COVER else {"ub": 1}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy passes them on
        result = milp(
            scale * costs,
            integrality=1,
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(matrix, **limits),
            options=options,
        )
    if result.status not in {0, 1}:
        raise RuntimeError(f"HiGHS failed: {result.message}")
    solution = None if result.x is None else where(result.x > 0.5)
    if result.status == 0:
        return solution, float(costs[solution].sum())
    return solution, (-math.inf if result.mip_dual_bound is None else result.mip_dual_bound) / scale

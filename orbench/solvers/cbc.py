"""CBC, through PuLP 3 or 4.

The two versions report a solve differently, and PuLP 3 calls a time-limited one optimal. So the
verdict and the bound are taken from CBC's own log, and the variables only if it names a solution.
"""

import math
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pulp

from orbench.algorithms.incidence import where
from orbench.algorithms.integer_program import safe_scale, unconstrained
from orbench.model.errors import InputError
from orbench.model.task import Bound, Task


def cbc(task: Task) -> Iterator[np.ndarray | Bound]:
    if not task.matrix.nnz:
        solution, optimum = unconstrained(task.problem, task.costs)
        yield from (solution, Bound(optimum))
        return
    sign, scale = task.problem.sign, task.problem.sign * safe_scale(task.costs)
    with task.setup():
        model = pulp.LpProblem("instance", pulp.LpMinimize)
        chosen = [model.add_variable(f"x{s}", cat="Binary") for s in range(len(task.costs))]
        costs = (scale * task.costs).tolist()
        model += pulp.lpSum(cost * x for cost, x in zip(costs, chosen, strict=True))
        for row in np.split(task.matrix.indices, task.matrix.indptr[1:-1]):
            if row.size:
                model += sign * pulp.lpSum(chosen[s] for s in row.tolist()) >= sign

    seconds = 0.85 * task.time_left()  # files are written and read around it, and it overshoots
    with tempfile.TemporaryDirectory() as folder:
        log_path = Path(folder, "cbc.log")
        model.solve(_command(seconds, task.seed, log_path))
        log = log_path.read_text(errors="replace")

    proved = is_proof(log, seconds)
    if not proved:
        yield Bound(lower_bound(log) / scale)
    if _number("Objective value:", log) is None:
        if "Stopped on time" in log:
            raise TimeoutError
        raise RuntimeError(f"CBC failed: {log[-400:]}")
    solution = where(np.array([(x.value() or 0) > 0.5 for x in chosen]))
    yield solution
    if proved:
        yield Bound(math.fsum(task.costs[solution]))


def is_proof(log: str, limit: float) -> bool:
    """Once its time is up, CBC may take a linear program that it broke off for a solved one."""
    seconds = _number(r"Total time.*?\(Wallclock seconds\):", log) or 0.0
    return "Result - Optimal solution found" in log and seconds < limit


def lower_bound(log: str) -> float:
    """After such a break, CBC's last bound is its objective or far above; the first still holds."""
    last, objective = _number("Lower bound:", log), _number("Objective value:", log)
    if last is not None and objective is not None:
        slack = 1e-5 * abs(last) + 5e-4  # the log rounds to six digits or three decimals
        if last + slack < objective:
            return last - slack
    first = _number("Continuous objective value is", log)
    return -math.inf if first is None else first - 1e-5 * abs(first)


def _number(label: str, log: str) -> float | None:
    match = re.search(rf"{label}\s+(-?[\d.]+(?:e[-+]?\d+)?)", log)
    return float(match[1]) if match else None


def _command(seconds: float, seed: int, log_path: Path) -> "pulp.LpSolver":
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        command = getattr(pulp, "PULP_CBC_CMD", pulp.COIN_CMD)(
            msg=False,
            timeLimit=max(seconds, 0.01) if math.isfinite(seconds) else None,
            gapRel=0,
            logPath=str(log_path),
            options=[f"randomCbcSeed {seed % (2**31 - 1) + 1}"],
        )
    if not command.available():
        raise InputError("PuLP found no CBC program; install it with: pip install 'pulp[cbc]'")
    return command

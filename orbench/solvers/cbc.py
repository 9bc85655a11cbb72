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

_NUMBER = r"\s+(-?[\d.]+(?:e[-+]?\d+)?)"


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

    with tempfile.TemporaryDirectory() as folder:
        log_path = Path(folder, "cbc.log")
        model.solve(_command(task, log_path))
        log = log_path.read_text(errors="replace")

    proved = "Result - Optimal solution found" in log
    if not proved and (bound := re.search(f"Lower bound:{_NUMBER}", log)):
        yield Bound((float(bound[1]) - 5e-4) / scale)  # the log rounds it to three decimals
    if not re.search(f"Objective value:{_NUMBER}", log):
        if "Stopped on time" in log:
            raise TimeoutError
        raise RuntimeError(f"CBC failed: {log[-400:]}")
    solution = where(np.array([(x.value() or 0) > 0.5 for x in chosen]))
    yield solution
    if proved:
        yield Bound(math.fsum(task.costs[solution]))


def _command(task: Task, log_path: Path) -> "pulp.LpSolver":
    seconds = 0.85 * task.time_left()  # files are written and read around it, and it overshoots
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        command = getattr(pulp, "PULP_CBC_CMD", pulp.COIN_CMD)(
            msg=False,
            timeLimit=max(seconds, 0.01) if math.isfinite(seconds) else None,
            gapRel=0,
            logPath=str(log_path),
            options=[f"randomCbcSeed {task.seed % (2**31 - 1) + 1}"],
        )
    if not command.available():
        raise InputError("PuLP found no CBC program; install it with: pip install 'pulp[cbc]'")
    return command

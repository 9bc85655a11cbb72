"""One run of HiGHS. This module imports little, so that a process for it starts quickly."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from orbench.model.arrays import Floats

Status = highspy.HighsModelStatus


@dataclass
class HighsRun:
    """Minimise `costs · x` over 0/1 vectors, with each row between `lower` and `upper`.

    Calling it reports each improving solution as the array of its columns that are 1, and each
    improving bound as a float. An infinite bound says that there is no solution.
    """

    costs: Floats
    lower: Floats
    upper: Floats
    rows: tuple[NDArray, NDArray, Floats]  # the starts, columns and values of a CSR matrix
    options: dict[str, Any]
    seconds: float
    is_cancelled: bool = False

    def __call__(self, report: Callable[[NDArray | float], None]) -> None:
        deadline, highs, lower_bound = perf_counter() + self.seconds, self.model(), -math.inf

        def on_bound(state: Any) -> None:
            nonlocal lower_bound
            if state.mip_dual_bound > lower_bound:
                report(lower_bound := state.mip_dual_bound)

        def on_pause(event: Any) -> None:
            on_bound(event.data_out)
            event.interrupt(self.is_cancelled)

        highs.cbMipImprovingSolution.subscribe(lambda e: report(_chosen(e.data_out.mip_solution)))
        highs.cbMipInterrupt.subscribe(on_pause)
        highs.setOptionValue("time_limit", max(deadline - perf_counter(), 0.0))
        highs.run()
        highs.resetThreadScheduler(False)  # left to the thread's end, this can hang on Windows
        status, outcome = highs.getModelStatus(), highs.getSolution()
        if status == Status.kInfeasible:
            report(math.inf)
            return
        if status not in {Status.kOptimal, Status.kTimeLimit, Status.kInterrupt}:
            raise RuntimeError(f"HiGHS failed: {highs.modelStatusToString(status)}")
        if outcome.value_valid:  # no callback reports a solution that presolve has found
            report(_chosen(outcome.col_value))
        if status == Status.kOptimal:
            report(math.fsum(self.costs[_chosen(outcome.col_value)]))
        else:
            on_bound(highs.getInfo())

    def cancel(self) -> None:
        """Ask HiGHS to stop. It may not look at this request for several seconds."""
        self.is_cancelled = True

    def model(self) -> highspy.Highs:
        highs, n_columns = highspy.Highs(), len(self.costs)
        highs.silent()
        highs.addVars(n_columns, np.zeros(n_columns), np.ones(n_columns))
        columns = np.arange(n_columns, dtype=np.int32)
        highs.changeColsCost(n_columns, columns, self.costs)
        kinds = np.full(n_columns, highspy.HighsVarType.kInteger, "u1")
        highs.changeColsIntegrality(n_columns, columns, kinds)
        highs.addRows(len(self.lower), self.lower, self.upper, len(self.rows[2]), *self.rows)
        for name, value in self.options.items():
            highs.setOptionValue(name, value)
        return highs


def _chosen(values: Floats) -> NDArray[np.uint32]:
    return np.flatnonzero(np.asarray(values) > 0.5).astype(np.uint32)

"""One run of HiGHS. This module imports little, so that a process for it starts quickly."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from orbench.model.arrays import Floats, Index, Indices, Integers

Status = highspy.HighsModelStatus


@dataclass
class HighsRun:
    """Minimise `costs · x` over whole numbers, with each row between `lower` and `upper`.

    Each 0/1 column of the caller's program has an image here, and a variable counts the columns
    with its image that are 1. Calling the run reports each improving solution as the array of those
    columns, and each improving bound as a float. An infinite bound says that there is no solution.
    """

    costs: Floats
    lower: Floats
    upper: Floats
    rows: tuple[NDArray, NDArray, Floats]  # the starts, columns and values of a CSR matrix
    images: Integers
    options: dict[str, Any]
    seconds: float
    start: Indices | None  # a solution that HiGHS has not been given yet
    is_cancelled: bool = False

    def __call__(self, report: Callable[[Indices | float], None]) -> None:
        deadline, highs, lower_bound = perf_counter() + self.seconds, self.model(), -math.inf
        order = np.argsort(self.images, kind="stable")
        ranks = np.argsort(order) - np.searchsorted(self.images[order], self.images)

        def on_solution(values: Floats) -> None:
            report(np.flatnonzero(np.asarray(values)[self.images] > ranks + 0.5).astype(Index))

        def on_bound(state: Any) -> None:
            nonlocal lower_bound
            if state.mip_dual_bound > lower_bound:
                report(lower_bound := state.mip_dual_bound)

        def on_pause(event: Any) -> None:
            on_bound(event.data_out)
            event.interrupt(self.is_cancelled)

        def on_request(event: Any) -> None:
            if self.start is not None:
                event.data_in.setSolution(self._take_start())

        highs.cbMipImprovingSolution.subscribe(lambda e: on_solution(e.data_out.mip_solution))
        highs.cbMipInterrupt.subscribe(on_pause)
        highs.cbMipUserSolution.subscribe(on_request)
        if self.start is not None:
            columns = np.arange(len(self.costs), dtype=np.int32)
            highs.setSolution(len(columns), columns, self._take_start())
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
            on_solution(outcome.col_value)
        if status == Status.kOptimal:
            report(math.fsum(self.costs * np.rint(outcome.col_value)))
        else:
            on_bound(highs.getInfo())

    def receive(self, solution: Indices) -> None:
        self.start = solution

    def cancel(self) -> None:
        """Ask HiGHS to stop. It may not look at this request for several seconds."""
        self.is_cancelled = True

    def model(self) -> highspy.Highs:
        highs, n_columns = highspy.Highs(), len(self.costs)
        highs.silent()
        highs.addVars(n_columns, np.zeros(n_columns), np.bincount(self.images).astype(float))
        columns = np.arange(n_columns, dtype=np.int32)
        highs.changeColsCost(n_columns, columns, self.costs)
        kinds = np.full(n_columns, highspy.HighsVarType.kInteger, "u1")
        highs.changeColsIntegrality(n_columns, columns, kinds)
        highs.addRows(len(self.lower), self.lower, self.upper, len(self.rows[2]), *self.rows)
        for name, value in self.options.items():
            highs.setOptionValue(name, value)
        return highs

    def _take_start(self) -> Floats:
        start, self.start = self.start, None
        return np.bincount(self.images[start], minlength=len(self.costs)).astype(float)

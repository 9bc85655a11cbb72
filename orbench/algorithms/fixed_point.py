"""Iterations that solve vᵢ (M v)ᵢ = cᵢ for a positive vector v."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from orbench.algorithms.incidence import Lists
from orbench.algorithms.runtime.compiled import kernel
from orbench.model.arrays import Floats, Index
from orbench.model.errors import InputError, unknown

Method = Literal["naive", "mean", "weighted", "geometric", "alternate", "blended", "coordinate"]
Step = Callable[[Floats, Floats], Floats]  # (v, M v) -> the next v


@dataclass(frozen=True)
class FixedPoint:
    """The outcome of `fixed_point`.

    Attributes
    ----------
    values : numpy.ndarray
        The last iterate v.
    residuals : numpy.ndarray
        The largest |vᵢ (M v)ᵢ / cᵢ − 1| at the start and after each step.
    converged : bool
        Whether the last residual is within the tolerance.

    Examples
    --------
    >>> import orbench
    >>> point = orbench.fixed_point([[4.0]])
    >>> point.values.tolist(), point.converged
    ([0.5], True)
    """

    values: Floats
    residuals: Floats
    converged: bool


def fixed_point(
    matrix: Any,
    weights: ArrayLike = 1.0,
    *,
    method: Method = "weighted",
    start: ArrayLike | None = None,
    tolerance: float = 1e-12,
    iterations: int = 1000,
    stop: Callable[[Floats, Floats], bool] | None = None,
) -> FixedPoint:
    """Solve v = weights / (matrix @ v) for a positive vector v, by iteration.

    Parameters
    ----------
    matrix : array_like or sparse matrix
        A square matrix with a positive diagonal.
    weights : float or array_like, default 1
        Positive numbers: one for each row, or one for all rows.
    method : str, default "weighted"
        The iteration: "naive", "mean", "weighted", "geometric", "alternate", "blended" or
        "coordinate". docs/solvers.md gives their formulas.
    start : array_like, optional
        The first iterate. The default is the square root of the weights divided by the row sums.
    tolerance : float, default 1e-12
        The iteration ends when the residual is at most this large.
    iterations : int, default 1000
        The largest number of steps.
    stop : callable, optional
        The iteration also ends when `stop(previous, current)` is true for two successive iterates.

    Returns
    -------
    FixedPoint
        The last iterate and the residuals.

    Examples
    --------
    >>> import orbench
    >>> orbench.fixed_point([[2, 1], [1, 3]], [4, 14]).values.round(6).tolist()
    [1.0, 2.0]
    """
    matrix = matrix if hasattr(matrix, "tocsr") else np.asarray(matrix, dtype=float)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix must be square, but its shape is {matrix.shape}")
    size = matrix.shape[0]
    targets = _positive(weights, size, "weights")
    step = _step(method, matrix, _positive(matrix.diagonal(), size, "diagonal"), targets)
    if start is None:
        start = np.sqrt(targets / _positive(matrix @ np.ones(size), size, "row sums"))
    previous = values = _positive(start, size, "start")
    residuals: list[float] = []
    while True:
        loads = matrix @ values
        residuals.append(np.abs(values * loads / targets - 1).max(initial=0))
        converged = bool(residuals[-1] <= tolerance)
        stopped = stop is not None and len(residuals) > 1 and stop(previous, values)
        if converged or stopped or len(residuals) > iterations:
            return FixedPoint(values, np.array(residuals), converged)
        previous, values = values, step(values, loads)


def leader_is_clear(previous: Floats, current: Floats) -> bool:
    """The thesis's rule of thumb for stopping early.

    It holds if the last step changed the values by less than the lead of the highest value.
    """
    if len(current) < 2:
        return True
    second, first = np.partition(current, -2)[-2:]
    return bool(np.abs(current - previous).sum() < first - second)


def _positive(values: ArrayLike, size: int, what: str) -> Floats:
    array = np.asarray(values, dtype=float)
    if array.shape not in {(), (size,)} or not (np.isfinite(array) & (array > 0)).all():
        raise InputError(f"the {what} must be {size} positive numbers")
    return array * np.ones(size)


def _step(method: str, matrix: Any, diagonal: Floats, targets: Floats) -> Step:
    def alternate(values: Floats, loads: Floats) -> Floats:
        others = loads - diagonal * values
        return 2 * targets / (others + np.sqrt(others**2 + 4 * diagonal * targets))

    if method == "coordinate":
        return _coordinate_step(matrix, diagonal, targets)
    steps: dict[str, Step] = {
        "naive": lambda values, loads: targets / loads,
        "mean": lambda values, loads: (values + targets / loads) / 2,
        "weighted": lambda values, loads: (values + 2 * targets / loads) / 3,
        "geometric": lambda values, loads: np.sqrt(values * targets / loads),
        "alternate": alternate,
        "blended": lambda values, loads: (values + 2 * alternate(values, loads)) / 3,
    }
    if method not in steps:
        raise unknown("method", method, [*steps, "coordinate"])
    return steps[method]


def _coordinate_step(matrix: Any, diagonal: Floats, targets: Floats) -> Step:
    rows = matrix.tocsr() if hasattr(matrix, "tocsr") else sparse.csr_array(matrix)
    columns = Lists(rows.indptr.astype(np.int64), rows.indices.astype(Index))
    entries = rows.data.astype(float)

    def step(values: Floats, loads: Floats) -> Floats:
        values = values.copy()
        _sweep(columns, entries, diagonal, targets, values)
        return values

    return step


@kernel
def _sweep(columns: Lists, entries: Floats, diagonal: Floats, targets: Floats, v: Floats) -> None:
    """Solve vᵢ (Mᵢᵢ vᵢ + others) = cᵢ for each i in turn, by a formula free of cancellation."""
    for i in range(len(v)):
        v[i] = others = 0.0
        for k in range(columns.start[i], columns.start[i + 1]):
            others += entries[k] * v[columns.items[k]]
        v[i] = 2 * targets[i] / (others + np.sqrt(others**2 + 4 * diagonal[i] * targets[i]))

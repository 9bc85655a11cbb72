"""A cover solver in Python: random covers that favour cheap sets, until the time is up."""

from collections.abc import Iterator

import numpy as np

import orbench


def solve(task: orbench.Task, noise: float = 0.3) -> Iterator[np.ndarray]:
    rates = task.costs / np.maximum(task.matrix.sum(axis=0), 1)
    rows = np.split(task.matrix.indices, task.matrix.indptr[1:-1])  # each element's sets
    best = np.inf
    while task.time_left() > 0:
        keys = rates * (1 + noise * task.rng.random(len(rates)))
        cover = np.unique([row[keys[row].argmin()] for row in rows])
        if task.costs[cover].sum() < best:
            best = task.costs[cover].sum()
            yield cover


solve.problems = ["cover"]  # type: ignore[attr-defined]

"""A solver that tries every packing: a proof where nearly all sets meet and the LP says little."""

from collections.abc import Iterator

import numpy as np

import orbench


def solve(task: orbench.Task) -> Iterator[list[int] | orbench.Bound]:
    matrix = task.matrix.toarray().astype(np.float32)
    apart, best = matrix.T @ matrix == 0, -np.inf

    def extend(chosen: list[int], weight: float, candidates: np.ndarray) -> Iterator[list[int]]:
        nonlocal best
        if weight > best:
            best = weight
            yield chosen
        for position, s in enumerate(candidates):
            later = candidates[position + 1 :]
            yield from extend([*chosen, s], weight + task.costs[s], later[apart[s, later]])

    yield from extend([], 0.0, np.arange(len(task.costs)))
    yield orbench.Bound(best)

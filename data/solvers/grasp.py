"""A small randomised heuristic for set cover: the best of several noisy greedy covers."""

import numpy as np


def solve(task, noise=1.0, power=1.0, prune="none"):
    sets, best = task.matrix.T.tocsr(), None  # a row for each set
    for _ in range(5):
        uncovered, chosen = np.ones(sets.shape[1]), []
        costs = task.costs * (1 + noise * task.rng.random(len(task.costs)))
        while uncovered.any():
            chosen.append(np.argmax((sets @ uncovered) ** power / costs))
            uncovered[sets.indices[sets.indptr[chosen[-1]] : sets.indptr[chosen[-1] + 1]]] = 0
        times = sets[chosen].sum(axis=0)  # how often each element is covered
        orders = {"none": [], "oldest": chosen, "dearest": sorted(chosen, key=lambda s: -costs[s])}
        for s in list(orders[prune]):
            if (times[members := sets.indices[sets.indptr[s] : sets.indptr[s + 1]]] > 1).all():
                times[members] -= 1
                chosen.remove(s)
        if best is None or task.costs[chosen].sum() < task.costs[best].sum():
            best = chosen
    return best


solve.problems = ["cover"]

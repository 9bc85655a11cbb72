"""The thesis's greedy scheme in plain NumPy and SciPy: the slow twin of the kernels.

benchmarks/heuristics.py times the kernels against it.
"""

import numpy as np


def settle(product, weights):
    """The recommended iteration from its cold start."""
    v = np.sqrt(weights / product(np.ones(len(weights))))
    for _ in range(5000):
        target = weights / product(v)
        if np.abs(target / v - 1).max() < 1e-11:
            break
        v = (v + 2 * target) / 3
    return v


def conflicts(a):
    return (a.T @ a).astype(bool).astype(float)


def newc(a, c, gamma=-3):
    powers, transposed = (c / c.min()) ** (gamma - 1.0), a.T.tocsr()
    return transposed @ settle(lambda d: a @ (powers * (transposed @ d)), np.ones(a.shape[0])) / c


def newp(a, c, epsilon=1):
    b = conflicts(a)
    return settle(lambda v: b @ v - (1 - epsilon) * v, c)


VALUATIONS = {
    "greedy": lambda a, c: a.sum(axis=0) / c,
    "newc": newc,
    "stdp": lambda a, c: c / a.sum(axis=0),
    "root": lambda a, c: c / np.sqrt(a.sum(axis=0)),
    "mis": lambda a, c: c / (conflicts(a).sum(axis=0) - 1),
    "newp": newp,
}


def construct(instance, name, choose=None, **params):
    """The sets picked, for positive costs. `choose` picks one of the tied sets."""
    covering = name in {"greedy", "newc"}
    a, sets, picks = instance.matrix, np.arange(instance.n_sets), []
    while True:
        degrees = a.sum(axis=1)
        if not covering:
            a = a[degrees > 1]
        empty = a.sum(axis=0) == 0
        picks += [] if covering else sets[empty].tolist()
        a, sets = a[:, ~empty], sets[~empty]
        if not len(sets):
            return sorted(picks)
        if covering and (degrees == 1).any():
            best = a[degrees == 1].indices[0]
        else:
            values = VALUATIONS[name](a, instance.costs[sets], **params)
            tied = np.flatnonzero(values >= values.max() * (1 - 1e-9))
            best = tied[choose(sets[tied]) if choose else 0]
        picks.append(int(sets[best]))
        used = a[:, [best]].sum(axis=1) > 0
        stays = np.ones(len(sets), bool) if covering else a[used].sum(axis=0) == 0
        a, sets = a[~used][:, stays], sets[stays]


def grossman_wool(instance, cover):
    cover, matrix = list(cover), instance.matrix.toarray() > 0
    while True:
        times = matrix[:, cover].sum(axis=1)
        least, _, s = max((times[matrix[:, s]].min(), instance.costs[s], -s) for s in cover)
        if least == 1:
            return cover
        cover.remove(-s)

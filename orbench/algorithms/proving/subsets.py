"""The cost and the profit of every subset of a few sets."""

import numpy as np

from orbench.algorithms.coverage.part import Part
from orbench.model.arrays import Floats, Indices

MOST_SETS = 18  # their subsets take a few milliseconds


def all_totals(part: Part, sets: Indices) -> tuple[Floats, Floats]:
    """The costs and the profits, by subset. Bit i of an index says whether `sets[i]` is chosen.

    Nothing is subtracted, so each relative error is at most that of a sum of all the terms.
    """
    bits = np.zeros(len(part.costs))
    bits[sets] = 2.0 ** np.arange(len(sets))
    holders = part.incidence.sets_of.sums(bits).astype(np.int64)
    costs, profits = np.zeros(1), np.zeros(1)
    for i, s in enumerate(sets):
        held = holders >> i & 1 == 1
        # gains[T] becomes the profit of this set's elements whose earlier sets are all in T.
        gains = np.bincount(holders[held] % 2**i, part.profits[held], 2**i)
        for bit in range(i):
            halves = gains.reshape(-1, 2, 2**bit)
            halves[:, 1] += halves[:, 0]
        costs = np.append(costs, costs + part.costs[s])
        profits = np.append(profits, profits + gains[::-1])  # reversed, T is the sets not chosen
    return costs, profits

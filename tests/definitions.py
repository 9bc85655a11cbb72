"""The optimum of any of the four problems, found from its definition."""

from itertools import product

import numpy as np


def optimum(instance):
    """Try every subset. Return None if there is no solution."""
    matrix, values = instance.matrix.toarray(), []
    demands = 1 if instance.demands is None else instance.demands
    profits = np.ones(len(matrix)) if instance.profits is None else instance.profits
    for chosen in product([0, 1], repeat=instance.n_sets):
        times, cost = matrix @ chosen, instance.costs @ chosen
        if instance.budget is not None:
            values += [profits @ (times > 0)] * bool(cost <= instance.budget)
        elif instance.share is not None:
            values += [cost] * bool(profits @ (times > 0) >= instance.share * profits.sum())
        else:
            holds = {"cover": np.greater_equal, "packing": np.less_equal, "partition": np.equal}
            values += [cost] * bool(holds[instance.problem or "cover"](times, demands).all())
    return (max if instance.problem in {"packing", "coverage"} else min)(values, default=None)

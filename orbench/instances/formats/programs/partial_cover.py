"""Recognise the program of a budget or a share, in which each element has a column of its own.

An element's row says that its column is at most the sum of its sets' columns. One further row
limits the total cost of the sets, or the total profit of the elements.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from orbench.instances.formats.programs.parsing import INTEGER, Model
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.limits import allowed_cost, are_whole, required_profit
from orbench.model.spec import option


def read(model: Model) -> Instance | None:
    """Return the instance with its budget or share, or None if the program has another form."""
    if (model.matrix.data > 0).all() or (np.isinf(model.sides).sum(axis=0) != 1).any():
        return None
    signs = np.where(np.isinf(model.sides[1]), 1, -1)  # These signs give each row the form ≥.
    rows = sparse.csr_array(sparse.diags_array(signs, dtype=float) @ model.matrix)
    limits = np.where(signs > 0, model.sides[0], -model.sides[1])
    n_plus, n_minus = (rows == 1).sum(axis=1), (rows == -1).sum(axis=1)
    is_link = (limits == 0) & (n_minus == 1) & (n_plus == model.sizes - 1)
    if np.count_nonzero(~is_link) != 1:
        return None
    links, total, limit = rows[is_link], rows[~is_link].toarray()[0], limits[~is_link][0]
    elements, is_set = (links < 0).indices, np.ones(len(model.columns), bool)
    is_set[elements] = False
    if links[:, ~is_set].nnz != len({*elements}) or not (links > 0).nnz:
        return None
    objective = model.sign * model.objective
    is_coverage = not (objective[is_set].any() or total[elements].any())
    if not is_coverage and (objective[elements].any() or total[is_set].any() or not total.any()):
        return None
    # An element's column may be continuous, because 0 or 1 is always its best value.
    is_binary = (model.kinds == INTEGER) | ((model.kinds < INTEGER) & ~is_set)
    model.refuse_columns(~is_binary | (model.bounds.T != [0, 1]).any(axis=1))

    costs, profits = (-total, -objective) if is_coverage else (objective, total)
    if is_coverage and (profits < 0).any():
        raise InputError(
            "its objective rewards leaving elements uncovered; if an MPS file has lost the sense of"
            f" a maximisation, use {option('mps', sense='max')}"
        )
    sets = model.without_rows(~is_link).without_columns(~is_set)
    plain = sets.as_instance(costs[is_set], profits=profits[elements])
    if is_coverage:
        budget = _roundest(-limit, lambda b: allowed_cost(replace(plain, budget=b)) == -limit)
        return plain.replace(budget=budget)
    limit = math.ceil(limit) if are_whole(profits) else limit
    share = limit / math.fsum(profits)
    share = _roundest(share, lambda s: required_profit(replace(plain, share=s)) == limit)
    return plain.replace(share=share)


def _roundest(value: float, gives_limit: Callable[[float], bool]) -> float:
    """Round a budget or a share to the fewest digits that still give the row its limit.

    This recovers the number that orbench was given, such as the share 0.9 for 16 of 17 elements.
    """
    candidates = (float(f"{value:.{digits}g}") for digits in range(1, 17))
    return next(filter(gives_limit, candidates), value)

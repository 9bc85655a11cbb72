"""Recognise the program of a budget or a share, in which each element has a column of its own.

An element's row, which is called a link, says that its column is at most the sum of its sets'
columns. One further row limits the total cost of the sets, or the total profit of the elements.
Any other rows are side constraints on the sets.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.instances.formats.programs.parsing import INTEGER, Mask, Model
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.limits import allowed_cost, are_whole, required_profit


def read(model: Model) -> Instance | None:
    """Return the instance with its budget or share, or None if the program has another form."""
    if (model.matrix.data > 0).all():
        return None
    model = _with_links_for_unreachable(model)
    rows, limits, is_link = _oriented(model)
    is_element = np.bincount((rows[is_link] < 0).indices, minlength=len(model.columns)) > 0
    is_element &= rows[is_link].maximum(0).sum(axis=0) == 0
    is_link &= rows.minimum(0) @ is_element < 0  # A row such as x ≤ 0 only fixes a set.
    links, elements = rows[is_link], (rows[is_link] < 0).indices
    is_side = ~is_link & (model.sizes != 1)
    if len(elements) > is_element.sum() or not (links > 0).nnz:
        return None
    sums = np.flatnonzero(is_side) if is_side.any() else np.flatnonzero(~is_link)[-1:]
    objective, of_elements = model.sign * model.objective, abs(rows[sums]) @ is_element > 0
    is_coverage = not (objective[~is_element].any() or of_elements.any())
    # The first row that can be a budget is taken for it. Without one, no set costs anything.
    is_total = np.isin(
        np.arange(len(limits)), sums[limits[sums] <= 0 if is_coverage else of_elements][:1]
    )
    total, limit = is_total @ rows, float(limits[is_total].sum())
    costs, profits = (-total, -objective) if is_coverage else (objective, total)
    if costs[elements].any() or profits[~is_element].any() or (profits < 0).any():
        return None
    is_total &= np.isinf(model.sides).any(
        axis=0
    )  # A budget with a second limit stays a constraint.
    if not is_coverage and (of_elements.sum() != 1 or not is_total.any()):
        return None

    is_bound = ~(is_link | is_side | is_total)
    model = model.with_rows_as_bounds(is_bound).without_rows(is_total[~is_bound])
    # An element's column may be continuous, because 0 or 1 is always its best value.
    is_binary = (model.kinds <= INTEGER) & (model.bounds.T == [0, 1]).all(axis=1)
    if (fixed := model.columns[is_element & ~model.is_free]).size:
        raise InputError(f"column {fixed[0]} stands for an element, so it cannot be fixed")
    model.refuse_columns(is_element & ~is_binary)
    model = model.without_columns(is_element)
    plain = model.as_instance(
        costs[~is_element], is_side[~is_bound & ~is_total], profits=profits[elements]
    )
    if is_coverage:
        budget = _roundest(-limit, lambda b: allowed_cost(replace(plain, budget=b)) == -limit)
        return plain.replace(budget=budget)
    limit = math.ceil(limit) if are_whole(profits) else limit
    share = limit / math.fsum(profits)
    share = _roundest(share, lambda s: required_profit(replace(plain, share=s)) == limit)
    return plain.replace(share=share)


def _with_links_for_unreachable(model: Model) -> Model:
    """Give a link to each element that no set holds, if its column is only fixed at 0.

    Programs write such an element as z = 0, or as a bound. Its link is −z ≥ 0.
    """
    rows, _, is_link = _oriented(model)
    is_linked, is_link = model.occurs_in(is_link), is_link & (model.sizes > 1)
    of_sets = rows[is_link].maximum(0).sum(axis=0) > 0
    of_elements = model.occurs_in(is_link) & ~of_sets
    # A column that is in no link is an element's if it stands where only the elements stand.
    totals = rows[np.flatnonzero(~is_link & (model.sizes > 1))[:1]]
    sums = [model.objective != 0, *(totals.toarray() != 0)]
    beside = [row for row in sums if row[of_elements].any() and not row[of_sets].any()]
    is_lone = np.any(beside, axis=0) & ~is_linked
    bounded = model.with_rows_as_bounds((model.sizes == 1) & (abs(model.matrix) @ is_lone > 0))
    if not (zero := np.flatnonzero(is_lone & (bounded.bounds[1] == 0))).size:
        return model
    links = -sparse.eye_array(len(is_lone), format="csr")[zero]
    bounds = bounded.bounds.copy()
    bounds[1, zero] = 1
    return replace(
        bounded,
        matrix=sparse.vstack([links, bounded.matrix], "csr"),
        sides=np.hstack([np.tile([[0], [np.inf]], len(zero)), bounded.sides]),
        bounds=bounds,
        rows=np.append(model.columns[zero], bounded.rows),
    )


def _oriented(model: Model) -> tuple[sparse.csr_array, NDArray[np.float64], Mask]:
    """Return the rows in the form ≥, their right-hand sides, and which are like x + y − z ≥ 0."""
    signs = np.where(np.isinf(model.sides[1]), 1, -1)
    rows = sparse.csr_array(sparse.diags_array(signs, dtype=float) @ model.matrix)
    limits = np.where(signs > 0, model.sides[0], -model.sides[1])
    n_plus, n_minus = (rows == 1).sum(axis=1), (rows == -1).sum(axis=1)
    is_link = (limits == 0) & (n_minus == 1) & (n_plus == model.sizes - 1)
    is_link &= np.isinf(model.sides).any(axis=0)
    is_link[-1] &= not is_link.all()  # A budget of 0 for a single set, x ≤ 0, looks like a link.
    return rows, limits, is_link


def _roundest(value: float, gives_limit: Callable[[float], bool]) -> float:
    """Round a budget or a share to the fewest digits that still give the row its limit.

    This recovers the number that orbench was given, such as the share 0.9 for 16 of 17 elements.
    """
    candidates = (float(f"{value:.{digits}g}") for digits in range(1, 17))
    return next(filter(gives_limit, candidates), value)

"""Check the parts of an instance: its matrix, labels, costs, demands, profits, budget and share."""

import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.model import frames
from orbench.model.advice import option
from orbench.model.errors import InputError, unknown
from orbench.model.frames import Labels
from orbench.model.limits import Data, Floats, has_demands

MAX_SIDE = 20_000_000
MAX_NONZEROS = 200_000_000
MAX_COST = 1e100
MAX_DEMAND = 10**9


def check_size(n_elements: float, n_sets: float, nonzeros: float = 0) -> None:
    """Raise an error if a size exceeds its limit. Call this before allocating the arrays."""
    for count, limit, what in (
        (n_elements, MAX_SIDE, "elements"),
        (n_sets, MAX_SIDE, "sets"),
        (nonzeros, MAX_NONZEROS, "non-zeros"),
    ):
        if count > limit:
            raise InputError(f"{count:,.0f} {what} are more than the limit of {limit:,}")


def checked_matrix(matrix: Any) -> sparse.csr_array:
    """Return a checked CSR copy of the matrix, sorted and without duplicates or stored zeros."""
    try:
        matrix = matrix if sparse.issparse(matrix) else np.asarray(matrix, dtype=float)
        n_elements, n_sets = matrix.shape
    except (TypeError, ValueError) as error:
        hint = "; labels belong in its index" if frames.is_pandas(matrix, "DataFrame") else ""
        raise InputError(f"the matrix must be a two-dimensional array of 0 and 1{hint}") from error
    check_size(n_elements, n_sets, getattr(matrix, "nnz", 0))
    rows = sparse.csr_array(matrix, copy=getattr(matrix, "format", None) == "csr")
    rows.sum_duplicates()
    rows.eliminate_zeros()
    if (other := rows.data[rows.data != 1]).size:
        raise InputError(f"the matrix may hold only 0 and 1, but holds {other[0]}")
    return rows


def checked_labels(labels: Labels | None, count: int, kind: str) -> Labels:
    """Check that there are `count` different labels. The default labels are numbers from 0."""
    if labels is None:
        return range(count)
    if len(labels) != count:
        raise InputError(f"{len(labels)} {kind} labels were given for {count} {kind}s")
    if isinstance(labels, range):
        return labels
    if len(set(labels)) != count:
        raise InputError(f"the {kind} labels are not all different")
    return tuple(labels)


def checked_costs(given: Any, sets: Labels) -> Floats:
    """Return the costs as a new array in the order of the sets. The default cost is 1."""
    costs = np.ones(len(sets)) if given is None else _numbers(given, sets, "cost", "set")
    if not (is_valid := np.abs(costs) <= MAX_COST).all():
        bad = int(is_valid.argmin())
        raise InputError(
            f"set {sets[bad]} costs {costs[bad]}; a cost must be a number within ±{MAX_COST:g}"
        )
    return costs


def checked_demands(given: Any, elements: Labels) -> NDArray[np.int64] | None:
    demands = _for_elements(given, elements, "demand", MAX_DEMAND, whole=True)
    return None if demands is None else demands.astype(np.int64)


def checked_profits(given: Any, elements: Labels) -> Floats | None:
    return _for_elements(given, elements, "profit", MAX_COST, whole=False)


def checked_budget(given: Any) -> float | None:
    if given is not None and not 0 <= as_float(given) <= MAX_COST:
        raise InputError(f"the budget must be a number from 0 to {MAX_COST:g}, not {given!r}")
    return None if given is None else float(given) + 0.0


def checked_share(given: Any) -> float | None:
    if given is not None and not 0 < as_float(given) <= 1:
        raise InputError(
            f"the share must be above 0 and at most 1, such as 0.9 for 90%, not {given!r}"
        )
    return None if given is None else float(given)


def checked_count(given: Any, name: str, least: int) -> int:
    """Check the value of the option with this name."""
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < least:
        raise InputError(f"{option(name)} must be a whole number of {least} or more, not {given!r}")
    return int(given)


def checked_amount(given: Any, name: str) -> float:
    """Check the value of the option with this name."""
    if isinstance(given, bool) or not 0 <= as_float(given) <= MAX_COST:
        raise InputError(f"{option(name)} must be a number of 0 or more, not {given!r}")
    return float(given) + 0.0


def checked_penalties(given: Any, elements: Labels) -> Floats:
    """Return each element's penalty. It is infinite for an element that a dict leaves out."""
    if isinstance(given, Real | Decimal | str):
        return np.full(len(elements), checked_amount(given, "penalty"))
    if frames.is_pandas(given, "Series") or isinstance(given, Mapping):
        index, penalties = frames.index_of(elements), np.full(len(elements), math.inf)
        for label, value in given.items():
            if (place := frames.place_of(label, index)) is None:
                stray = unknown("element", label, map(str, elements))
                raise InputError(f"{option('penalty')}: {stray}")
            penalties[place] = as_float(value)
    else:
        penalties = _numbers(given, elements, "penalty value", "element")
    if not (is_valid := (penalties >= 0) & ((penalties <= MAX_COST) | np.isinf(penalties))).all():
        bad = int(is_valid.argmin())
        fault = f"has a penalty of {penalties[bad]}; a penalty must be a number of 0 or more"
        raise InputError(f"element {elements[bad]} {fault}")
    return penalties


def check_mix(data: Data) -> None:
    """Raise an error if the data have more than one of demands, a budget and a share."""
    given = {
        "demands": has_demands(data),
        "a budget": data.budget is not None,
        "a share": data.share is not None,
    }
    if len(mix := [name for name, is_set in given.items() if is_set]) > 1:
        raise InputError(
            f"{mix[0]} cannot be combined with {mix[1]}; the instance's file and the options"
            " together may give only one of them"
        )


def as_float(given: Any) -> float:
    """Return a number as a float. Anything else gives NaN, which lies in no range."""
    with suppress(OverflowError):
        return float(given) if isinstance(given, Real | Decimal) else math.nan
    return math.nan


def _for_elements(
    given: Any, elements: Labels, noun: str, most: float, whole: bool
) -> Floats | None:
    """Return a number from 0 to `most` for each element. One number stands for all elements."""
    if given is None:
        return None
    is_single = isinstance(given, Real | Decimal)
    if isinstance(given, str):
        raise InputError(f"the {noun}s must be numbers; only `from_frame` takes a column's name")
    numbers = _numbers([given] * len(elements) if is_single else given, elements, noun, "element")
    is_valid = (numbers >= 0) & (numbers <= most) & ((numbers == np.rint(numbers)) | (not whole))
    if is_valid.all():
        return numbers
    bad = int(is_valid.argmin())
    owner = "each element" if is_single else f"element {elements[bad]}"
    raise InputError(
        f"{owner} has a {noun} of {numbers[bad]:.15g}; a {noun} must be a"
        f" {'whole ' * whole}number from 0 to {most:g}"
    )


def _numbers(given: Any, labels: Labels, noun: str, kind: str) -> Floats:
    """Return the values as a new array of floats in the order of the labels."""
    given = frames.in_order(given, labels, noun, kind)
    try:
        numbers = np.asarray(given, dtype=float) + 0.0
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the {noun}s must be numbers: {error}") from error
    numbers = numbers.ravel() if numbers.shape == (len(labels), 1) else numbers
    if numbers.shape != (len(labels),):
        shape = numbers.shape
        found = f"{numbers.size} {noun}s" if numbers.ndim == 1 else f"{noun}s of shape {shape}"
        raise InputError(f"{found} were given for {len(labels)} {kind}s")
    return numbers

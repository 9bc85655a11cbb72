"""The limits that demands, a budget and a share set, as the checker and every solver read them."""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import compress
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from orbench.model.arrays import Floats
from orbench.model.numerals import in_full

if TYPE_CHECKING:
    from scipy import sparse

    from orbench.model.side_rows import SideRows

FEATURES = ("demands", "share", "constraints")
# A float holds a decimal such as 0.1 only approximately. With this relative slack, the costs 0.1
# and 0.2 fit a budget of 0.3, and 0.07 of 100 elements are 7 elements.
DECIMAL_ERROR = 2.0**-50


class Data(Protocol):
    """The numbers that define a problem. An `Instance` has them, and so does a `Task`."""

    @property
    def matrix(self) -> sparse.csr_array: ...
    @property
    def costs(self) -> Floats: ...
    @property
    def demands(self) -> NDArray[np.int64] | None: ...
    @property
    def profits(self) -> Floats | None: ...
    @property
    def budget(self) -> float | None: ...
    @property
    def share(self) -> float | None: ...
    @property
    def _side_rows(self) -> SideRows | None: ...


def are_whole(costs: Floats) -> bool:
    return bool((costs == np.rint(costs)).all())


def has_demands(data: Data) -> bool:
    """Return whether any element has a demand other than 1."""
    return data.demands is not None and bool((data.demands != 1).any())


def has_total(data: Data) -> bool:
    """Return whether a budget or a share limits a total, in place of a limit for each element."""
    return data.budget is not None or data.share is not None


def features_of(data: Data) -> list[str]:
    """Return the features that a solver must declare in order to be given these data."""
    return list(compress(FEATURES, [has_demands(data), data.share is not None, data._side_rows]))


def variant_of(data: Data) -> str:
    """Return the demands, budget, share and constraints in words, or "" if the data have none."""
    return ", ".join(filter(None, [_limit_of(data), str(data._side_rows or "")]))


def _limit_of(data: Data) -> str:
    if data.demands is not None and has_demands(data):
        least, most = data.demands.min(), data.demands.max()
        return f"demand {most:,}" if least == most else f"demands {least:,} to {most:,}"
    if data.budget is not None:
        return f"budget {in_full(data.budget)}"
    return "" if data.share is None else f"share {in_full(data.share)}"


def demands_of(data: Data) -> NDArray[np.int64]:
    return np.ones(data.matrix.shape[0], np.int64) if data.demands is None else data.demands


def profits_of(data: Data) -> Floats:
    return np.ones(data.matrix.shape[0]) if data.profits is None else data.profits


def allowed_cost(data: Data) -> float:
    """Return the largest total cost that fits the budget."""
    assert data.budget is not None
    if are_whole(data.costs):
        return float(math.floor(data.budget))
    return data.budget + abs(data.budget) * DECIMAL_ERROR


def required_profit(data: Data) -> float:
    """Return the least profit that makes up the share. Whole profits round it up."""
    assert data.share is not None
    profits = profits_of(data)
    required = data.share * math.fsum(profits.data) * (1 - DECIMAL_ERROR)
    return float(math.ceil(required)) if are_whole(profits) else required


def total_limit(data: Data) -> float:
    """Return the cost that the budget allows, or else the profit that the share requires."""
    return required_profit(data) if data.budget is None else allowed_cost(data)


def excess(values: Floats, limit: float) -> float:
    """Return the sum of the values minus the limit. The sign of the result is exact."""
    return math.fsum(np.append(values, -limit).data)


def exact_sum(values: Floats) -> Fraction:
    """Return the sum without any rounding. Each pass finds 53 more of its bits."""
    parts = [0.0]
    while rest := math.fsum(np.append(values, np.negative(parts)).data):
        parts.append(rest)
    return sum(map(Fraction, parts), Fraction())

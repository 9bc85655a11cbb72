"""Side constraints: further rows over the sets, with any coefficients and limits."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from orbench.model import frames
from orbench.model.errors import InputError, unknown
from orbench.model.frames import Labels
from orbench.model.numerals import in_full
from orbench.model.side_rows import SideRows
from orbench.model.values import MAX_COST, as_float


@dataclass(frozen=True)
class Constraint:
    """A side constraint, which keeps a sum over the chosen sets between two limits.

    Parameters
    ----------
    sets : list or dict
        The labels of the sets that count 1 each, or a coefficient for each label.
    lower, upper : float, optional
        The least and the most that the sum may be. At least one of them is needed.
    name : str, optional
        The name that messages show. By default, the constraints are numbered from 1.

    Examples
    --------
    >>> import orbench
    >>> vans = orbench.Instance.from_sets({"a": [1], "b": [2], "c": [1, 2]}, costs=[1, 1, 3])
    >>> one_of = orbench.Constraint(["a", "b"], upper=1, name="one driver")
    >>> orbench.solve(vans.replace(constraints=[one_of])).labels
    ['c']
    """

    sets: Any  # it becomes a dict of coefficients
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        owner = f"constraint {self.name}" if self.name else "a constraint"
        object.__setattr__(self, "sets", _coefficients(self.sets, owner))
        if self.lower is None and self.upper is None:
            raise InputError(f"{owner} needs a limit; give lower=, upper= or both")
        least, most = self._limits()
        for side, limit in ("lower", least), ("upper", -most):
            if not limit <= MAX_COST:
                raise InputError(f"{owner} cannot have the {side} limit {getattr(self, side)!r}")
        if least > most:
            raise InputError(
                f"{owner} has the lower limit {in_full(least)}, which is above its upper limit"
                f" {in_full(most)}"
            )

    def _limits(self) -> tuple[float, float]:
        least = -math.inf if self.lower is None else as_float(self.lower)
        return least, math.inf if self.upper is None else as_float(self.upper)


def as_rows(given: Constraint | Iterable[Constraint] | None, sets: Labels) -> SideRows | None:
    rows = list(given) if isinstance(given, Iterable) else [given] * (given is not None)
    constraints = [row for row in rows if isinstance(row, Constraint)]
    if len(constraints) < len(rows):
        raise InputError("the constraints must be a list of `orbench.Constraint`")
    if not constraints:
        return None
    names = tuple(str(each.name or number) for number, each in enumerate(constraints, 1))
    index, terms = frames.index_of(sets), [each.sets for each in constraints]
    for name, own in zip(names, terms, strict=True):
        if strays := [label for label in own if frames.place_of(label, index) is None]:
            raise InputError(f"constraint {name}: {unknown('set', strays[0], map(str, sets))}")
    columns = [frames.place_of(label, index) for own in terms for label in own]
    values, ends = [value for own in terms for value in own.values()], [0, *map(len, terms)]
    matrix = sparse.csr_array((values, columns, np.cumsum(ends)), (len(terms), len(sets)), float)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    lower, upper = np.array([each._limits() for each in constraints]).T + 0.0
    return SideRows(matrix, lower, upper, names)


def as_constraints(rows: SideRows, sets: Labels) -> tuple[Constraint, ...]:
    labels, values = [sets[s] for s in rows.matrix.indices.tolist()], rows.matrix.data.tolist()
    terms = (
        dict(zip(labels[a:b], values[a:b], strict=True)) for a, b in pairwise(rows.matrix.indptr)
    )
    limited = zip(terms, rows.lower.tolist(), rows.upper.tolist(), rows.names, strict=True)
    return tuple(
        Constraint(
            own,
            lower=a if a > -math.inf else None,
            upper=b if b < math.inf or a == -b else None,
            name=name,
        )
        for own, a, b, name in limited
    )


def _coefficients(sets: Any, owner: str) -> dict[Hashable, float]:
    """Return a checked coefficient for each label."""
    if frames.is_pandas(sets, "Series") and sets.dtype.kind in "iuf":
        if sets.index.dtype.kind in "iu":
            raise InputError(
                f"{owner}: this Series may hold labels or coefficients; say which with `.tolist()`"
                " or `.to_dict()`"
            )
        pairs = list(sets.items())
    elif isinstance(sets, Mapping):
        pairs = list(sets.items())
    else:
        is_list = isinstance(sets, Iterable) and not isinstance(sets, str)
        pairs = [(label, 1) for label in (sets if is_list else [sets])]
    for label, value in pairs:
        if not isinstance(label, Hashable) or isinstance(label, bool | np.bool_):
            raise InputError(f"{owner} takes the labels of sets, and {label!r} is none")
        if not abs(as_float(value)) <= MAX_COST:
            raise InputError(f"{owner} cannot give set {label} the coefficient {value!r}")
    if twice := [label for label, n in Counter(label for label, _ in pairs).items() if n > 1]:
        raise InputError(f"{owner} lists set {twice[0]} twice; a dict gives it a coefficient")
    return {label: float(value) for label, value in pairs}

"""Side constraints: further rows over the sets, with any coefficients and limits."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from orbench.model import frames
from orbench.model.arrays import Floats, Integers, Mask
from orbench.model.errors import InputError, counted, unknown
from orbench.model.frames import Labels
from orbench.model.limits import DECIMAL_ERROR, excess
from orbench.model.numerals import in_full
from orbench.model.problem import ROUNDING, sums_are_exact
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

    sets: Mapping[Any, float] | Iterable[Hashable]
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


@dataclass(frozen=True, eq=False)
class SideRows:
    """An instance's side constraints, as `lower ≤ matrix · x ≤ upper`."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    names: tuple[str, ...]

    @staticmethod
    def of(given: Constraint | Iterable[Constraint] | None, sets: Labels) -> SideRows | None:
        rows = list(given) if isinstance(given, Iterable) else [given] * (given is not None)
        constraints = [row for row in rows if isinstance(row, Constraint)]
        if len(constraints) < len(rows):
            raise InputError("the constraints must be a list of `orbench.Constraint`")
        if not constraints:
            return None
        names = tuple(str(each.name or number) for number, each in enumerate(constraints, 1))
        index, terms = frames.index_of(sets), [dict(each.sets) for each in constraints]  # type: ignore[arg-type]
        for name, own in zip(names, terms, strict=True):
            if strays := [label for label in own if frames.place_of(label, index) is None]:
                raise InputError(f"constraint {name}: {unknown('set', strays[0], map(str, sets))}")
        columns = [frames.place_of(label, index) for own in terms for label in own]
        values, ends = [value for own in terms for value in own.values()], [0, *map(len, terms)]
        matrix = sparse.csr_array(
            (values, columns, np.cumsum(ends)), (len(terms), len(sets)), float
        )
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        lower, upper = np.array([each._limits() for each in constraints]).T + 0.0
        return SideRows(matrix, lower, upper, names)

    def as_constraints(self, sets: Labels) -> tuple[Constraint, ...]:
        labels, values = [sets[s] for s in self.matrix.indices.tolist()], self.matrix.data.tolist()
        terms = (
            dict(zip(labels[a:b], values[a:b], strict=True))
            for a, b in pairwise(self.matrix.indptr)
        )
        rows = zip(terms, self.lower.tolist(), self.upper.tolist(), self.names, strict=True)
        return tuple(
            Constraint(
                own,
                lower=a if a > -math.inf else None,
                upper=b if b < math.inf or a == -b else None,
                name=name,
            )
            for own, a, b, name in rows
        )

    def __str__(self) -> str:
        is_count = self.matrix.nnz == self.matrix.shape[1] and (self.matrix.data == 1).all()
        if len(self.names) == 1 and is_count and self.lower[0] == -math.inf:
            return f"at most {in_full(self.upper[0])} set{'s' * int(self.upper[0] != 1)}"
        return counted(len(self.names), "constraint")

    def as_bytes(self) -> bytes:
        parts = self.matrix.indptr, self.matrix.indices, self.matrix.data, self.lower, self.upper
        return np.concatenate(parts).astype("<f8").tobytes()

    def only(self, row: int) -> SideRows:
        return SideRows(
            self.matrix[[row]], self.lower[[row]], self.upper[[row]], (self.names[row],)
        )

    def restricted(self, kept: Mask, taken: Mask) -> SideRows:
        """The rows over the sets that are kept, when some others are taken.

        The limits keep the error of the decimals that are subtracted from them.
        """
        terms = self.matrix[:, taken]
        spent = np.array([math.fsum(terms.data[a:b]) for a, b in pairwise(terms.indptr)])
        slack = np.bincount(terms.tocoo().row, _slack(terms.data), len(spent))
        lower = self.lower - spent - (spent != 0) * (slack + _slack(self.lower)) / 2
        upper = self.upper - spent + (spent != 0) * (slack + _slack(self.upper)) / 2
        return replace(self, matrix=self.matrix[:, kept], lower=lower, upper=upper)

    @cached_property
    def one_sided(self) -> tuple[sparse.csr_array, Floats, Integers]:
        """The rows as `terms · x ≤ limits`, and the constraint of each. This form is exact.

        Each fractional number is loosened by the error of a decimal, so that 0.1 + 0.2 ≤ 0.3.
        """
        limits = np.append(self.upper, -self.lower)
        rows = np.flatnonzero(limits < math.inf)
        terms = sparse.csr_array(sparse.vstack([self.matrix, -self.matrix], "csr")[rows])
        terms.data -= _slack(terms.data)
        return terms, (limits + _slack(limits))[rows], rows % len(self.names)

    def excesses(self, chosen: Mask) -> Floats:
        """For each one-sided row, its sum minus its limit. The signs are exact."""
        terms, limits, _ = self.one_sided
        found = terms @ chosen - limits
        if not sums_are_exact(terms.data):
            for row in np.flatnonzero(np.abs(found) <= ROUNDING * (abs(terms) @ chosen)):
                own = slice(*terms.indptr[row : row + 2])
                found[row] = excess(terms.data[own][chosen[terms.indices[own]]], limits[row])
        return np.asarray(found)

    def broken_by(self, chosen: Mask) -> Integers:
        return self.one_sided[2][self.excesses(chosen) > 0]

    def fault(self, chosen: Mask) -> str | None:
        """Describe the first constraint that the chosen sets break, or return None."""
        if not (broken := self.broken_by(chosen)).size:
            return None
        row = int(broken.min())
        total = math.fsum(self.matrix[[row]][:, chosen].data)
        return f"the sum in {self.described(row)} is {in_full(total)}"

    def impossibility(self) -> str | None:
        """Name a constraint that no choice of sets meets, if adding its coefficients shows that."""
        terms, limits, owners = self.one_sided
        rows = owners[terms.minimum(0).sum(axis=1) * (1 + ROUNDING) > limits]
        return f"no choice of sets meets {self.described(rows[0])}" if rows.size else None

    def described(self, row: int) -> str:
        limits = ("at least", self.lower[row]), ("at most", self.upper[row])
        words = [f"{side} {limit:.12g}" for side, limit in limits if math.isfinite(limit)]
        words = [f"exactly {self.upper[row]:.12g}"] if self.lower[row] == self.upper[row] else words
        return f"constraint {self.names[row]} ({' and '.join(words)})"


def with_count(rows: SideRows | None, n_sets: int, most: int) -> SideRows:
    """Add the constraint that at most so many sets are chosen."""
    old = rows or SideRows(sparse.csr_array((0, n_sets)), np.empty(0), np.empty(0), ())
    matrix = sparse.csr_array(
        sparse.vstack([old.matrix, sparse.csr_array(np.ones((1, n_sets)))], "csr")
    )
    lower, upper = np.append(old.lower, -math.inf), np.append(old.upper, most)
    return SideRows(matrix, lower, upper, (*old.names, "max_sets"))


def _slack(numbers: Floats) -> Floats:
    return np.where(numbers == np.rint(numbers), 0.0, DECIMAL_ERROR * np.abs(numbers))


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

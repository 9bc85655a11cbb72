"""An instance's side constraints as a matrix, and the rule by which a solution meets them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from orbench.model.arrays import Floats, Integers, Mask
from orbench.model.errors import counted
from orbench.model.limits import DECIMAL_ERROR, excess
from orbench.model.numerals import in_full
from orbench.model.problem import ROUNDING, sums_are_exact


@dataclass(frozen=True, eq=False)
class SideRows:
    """An instance's side constraints, as `lower ≤ matrix · x ≤ upper`."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    names: tuple[str, ...]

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

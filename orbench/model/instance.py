"""The `Instance` class, which says which sets contain which elements and what each set costs."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from orbench.model import families, frames
from orbench.model.errors import InputError
from orbench.model.frames import Labels

MAX_SIDE = 20_000_000
MAX_NONZEROS = 200_000_000
MAX_COST = 1e100

Family = Mapping[Any, Iterable[Hashable]] | Iterable[Iterable[Hashable]]
Costs = Mapping[Any, float] | ArrayLike | None


def check_size(n_elements: float, n_sets: float, nonzeros: float = 0) -> None:
    """Raise an error if a size exceeds its limit. Call this before allocating the arrays."""
    for count, limit, what in (
        (n_elements, MAX_SIDE, "elements"),
        (n_sets, MAX_SIDE, "sets"),
        (nonzeros, MAX_NONZEROS, "non-zeros"),
    ):
        if count > limit:
            raise InputError(f"{count:,.0f} {what} are more than the limit of {limit:,}")


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """An immutable instance of cover and of packing. Make one with a `from_` method.

    `matrix` is a 0/1 CSR array, elements by sets. Indices are 0-based; the labels are what the
    input called each set and element. `problem` is the one that its format or suite is for, if any.
    """

    matrix: sparse.csr_array
    costs: NDArray[np.float64]
    name: str
    set_labels: Labels
    element_labels: Labels
    problem: str | None = None

    def __post_init__(self) -> None:
        for array in (self.matrix.data, self.matrix.indices, self.matrix.indptr, self.costs):
            array.setflags(write=False)

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        costs: Costs = None,
        *,
        name: str = "instance",
        set_labels: Labels | None = None,
        element_labels: Labels | None = None,
    ) -> Instance:
        """From a dense or sparse 0/1 matrix with a row an element and a column a set.

        A DataFrame gives its labels too.
        """
        rows = _zero_one_rows(matrix)
        if frames.is_pandas(matrix, "DataFrame"):
            own_elements, own_sets = frames.axis_labels(matrix)
            set_labels = own_sets if set_labels is None else set_labels
            element_labels = own_elements if element_labels is None else element_labels
        n_elements, n_sets = rows.shape
        sets = _checked_labels(set_labels, n_sets, "set")
        elements = _checked_labels(element_labels, n_elements, "element")
        values = _checked_costs(costs, sets)
        return _assemble(rows.indptr, rows.indices, values, name, sets, elements)

    @classmethod
    def from_sets(
        cls,
        sets: Family,
        costs: Costs = None,
        *,
        elements: Iterable[Hashable] | None = None,
        name: str = "instance",
    ) -> Instance:
        """From a list of sets, or a dict, Series or groupby of them by label.

        `elements` defaults to their union. A DataFrame is read as by `from_frame`.
        """
        if frames.is_long_table(sets):
            sets, costs = frames.memberships(sets, "set", "element", costs)
        matrix, labels, members = families.incidence(sets, elements)
        return cls.from_matrix(
            matrix.T, costs, name=name, set_labels=labels, element_labels=members
        )

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        set: Hashable = "set",
        element: Hashable = "element",
        cost: str | Costs = None,
        *,
        name: str = "instance",
    ) -> Instance:
        """From a DataFrame with a row for each membership. `cost` is a column, or costs by set."""
        return cls.from_sets(*frames.memberships(frame, set, element, cost), name=name)

    @classmethod
    def from_hitting_set(
        cls,
        edges: Family,
        costs: Costs = None,
        *,
        vertices: Iterable[Hashable] | None = None,
        name: str = "instance",
    ) -> Instance:
        """From a hypergraph: each vertex becomes a set and each edge an element.

        A cover is then a hitting set, and a packing a jabbing set (no edge is hit twice).
        `vertices` defaults to the labels of the costs, or else to the union of the edges.
        """
        vertices = frames.labels_with_costs(costs) if vertices is None else vertices
        matrix, labels, members = families.incidence(edges, vertices)
        return cls.from_matrix(matrix, costs, name=name, set_labels=members, element_labels=labels)

    @classmethod
    def from_graph(
        cls,
        edges: Any,
        weights: str | Costs = None,
        *,
        vertices: Iterable[Hashable] | None = None,
        name: str = "instance",
    ) -> Instance:
        """From pairs of vertices, a dict of neighbours, or a NetworkX graph.

        A packing is then an independent set, and a cover a vertex cover.
        `weights` may name an attribute of the nodes. With pairs, a list of weights and no
        `vertices`, the vertices are 0, 1, 2, ...
        """
        pairs, listed, weights = families.graph(edges, weights)
        vertices = listed if vertices is None else vertices
        if vertices is None and weights is not None and frames.labels_with_costs(weights) is None:
            vertices = range(np.size(weights))
        return cls.from_hitting_set(pairs, weights, vertices=vertices, name=name)

    def to_hitting_set(self) -> list[list[int]]:
        """For each element, the sets that hold it: the edges to hit, or to jab."""
        return [row.tolist() for row in np.split(self.matrix.indices, self.matrix.indptr[1:])[:-1]]

    def to_graph(self) -> list[tuple[int, int]]:
        """The pairs of sets that meet. This graph's independent sets are the packings."""
        pairs = sparse.triu(self.matrix.T @ self.matrix, k=1)
        return sorted(zip(pairs.row.tolist(), pairs.col.tolist(), strict=True))

    def unicost(self) -> Instance:
        """The same sets, each at cost 1."""
        return replace(self, costs=np.ones(self.n_sets))

    @property
    def n_elements(self) -> int:
        return int(self.matrix.shape[0])

    @property
    def n_sets(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def nonzeros(self) -> int:
        return int(self.matrix.nnz)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the content: the same whatever the name, labels, format or white space."""
        content = hashlib.sha256(np.array(self.matrix.shape, "<i8").data)
        content.update(self.matrix.indptr.astype("<i4", copy=False).data)
        content.update(self.matrix.indices.astype("<i4", copy=False).data)
        content.update(self.costs.astype("<f8", copy=False).data)
        return content.hexdigest()

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle without the matrix's values, which are all 1 and fill two thirds of its bytes."""
        arrays = self.matrix.indptr, self.matrix.indices, self.costs
        return _assemble, (*arrays, self.name, self.set_labels, self.element_labels, self.problem)

    def summary(self) -> str:
        return f"{self.n_elements:,} elements, {self.n_sets:,} sets, {self.nonzeros:,} non-zeros"

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.summary()}>"


def _assemble(
    indptr: NDArray,
    indices: NDArray,
    costs: NDArray,
    name: str,
    sets: Labels,
    elements: Labels,
    problem: str | None = None,
) -> Instance:
    """Build an instance from CSR arrays that are already checked. Pickles refer to this name."""
    arrays = np.ones(len(indices)), np.asarray(indices, np.int32), np.asarray(indptr, np.int32)
    matrix = sparse.csr_array(arrays, shape=(len(elements), len(sets)))
    matrix.has_canonical_format = True
    return Instance(matrix, costs, name, sets, elements, problem)


def _zero_one_rows(matrix: Any) -> sparse.csr_array:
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


def _checked_labels(labels: Labels | None, count: int, kind: str) -> Labels:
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


def _checked_costs(costs: Any, sets: Labels) -> NDArray[np.float64]:
    """Return the costs as a new array in the order of the sets. The default cost is 1."""
    costs = frames.costs_in_order(costs, sets)
    try:
        values = np.ones(len(sets)) if costs is None else np.asarray(costs, dtype=float) + 0.0
    except (TypeError, ValueError) as error:
        raise InputError(f"the costs must be numbers: {error}") from error
    values = values.ravel() if values.shape == (len(sets), 1) else values
    if values.shape != (len(sets),):
        given = f"{values.size} costs" if values.ndim == 1 else f"costs of shape {values.shape}"
        raise InputError(f"{given} were given for {len(sets)} sets")
    if not (is_valid := np.abs(values) <= MAX_COST).all():
        bad = int(is_valid.argmin())
        raise InputError(
            f"set {sets[bad]} costs {values[bad]}; a cost must be a number within ±{MAX_COST:g}"
        )
    return values

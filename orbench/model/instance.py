"""The `Instance` class, which says which sets contain which elements and what each set costs."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from types import EllipsisType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from orbench.model import families, frames, long_frames, values
from orbench.model.constraints import Constraint, as_constraints, as_rows
from orbench.model.display import SHOWN_ROWS, table_as_html
from orbench.model.errors import some
from orbench.model.frames import Labels
from orbench.model.limits import has_demands, has_total, variant_of
from orbench.model.numerals import in_full
from orbench.model.side_rows import SideRows

Family = Mapping[Any, Iterable[Hashable]] | Iterable[Iterable[Hashable]]
Values = Mapping[Any, float] | ArrayLike | None


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """An immutable family of sets with costs, and optionally demands, a budget or a share.

    Create an instance with one of the `from_` methods, with `orbench.load`, or with a generator
    such as `orbench.random_instance`. Sets and elements have indices that start at 0. They also
    have labels, which are the names or numbers that the input used for them.

    Attributes
    ----------
    matrix : scipy.sparse.csr_array
        The read-only 0/1 matrix, with a row for each element and a column for each set.
    costs : numpy.ndarray
        The read-only cost of each set. A packing maximises the total, and a cover minimises it.
    name : str
        The name that results and reports show.
    set_labels, element_labels : sequence
        The label of each set and of each element, in the order of their indices.
    problem : {"cover", "packing", "partition", "coverage"} or None
        The problem that the instance's file format, suite, budget or share is meant for, if any.
    demands, profits : numpy.ndarray or None
        The read-only demand and profit of each element. None means 1 for each element.
    budget, share : float or None
        The most that a coverage may cost, and the share of all profit that a cover must reach.
    fixed : numpy.ndarray or None
        If an MPS or LP file fixes some sets, the value 0 or 1 of each, and -1 for each other set.
    constraints : tuple of Constraint
        The side constraints, which every solution must meet.
    n_elements, n_sets, nonzeros : int
        The number of rows, of columns and of ones in the matrix.
    digest : str
        A SHA-256 hash of the matrix, the costs, and the other numbers that define the problem.

    Examples
    --------
    >>> from orbench import Instance
    >>> crews = Instance.from_sets({"a": [1, 2], "b": [2, 3]}, costs=[2, 3], name="crews")
    >>> crews
    <Instance crews: 3 elements, 2 sets, 4 non-zeros>
    >>> crews.set_labels, crews.costs.tolist()
    (('a', 'b'), [2.0, 3.0])
    """

    matrix: sparse.csr_array
    costs: NDArray[np.float64]
    name: str
    set_labels: Labels
    element_labels: Labels
    problem: str | None = None
    demands: NDArray[np.int64] | None = None
    profits: NDArray[np.float64] | None = None
    budget: float | None = None
    share: float | None = None
    fixed: NDArray[np.int8] | None = None
    _profits_are_guessed: bool = False  # whether a reader took them from a column unasked
    _problem_without_budget: str | None = None
    _side_rows: SideRows | None = None

    def __post_init__(self) -> None:
        matrix = self.matrix.data, self.matrix.indices, self.matrix.indptr
        for array in (*matrix, self.costs, self.demands, self.profits, self.fixed):
            if array is not None:
                array.setflags(write=False)

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        costs: Values = None,
        *,
        demands: Values = None,
        profits: Values = None,
        name: str = "instance",
        set_labels: Labels | None = None,
        element_labels: Labels | None = None,
    ) -> Instance:
        """Create an instance from a 0/1 matrix.

        Parameters
        ----------
        matrix : array-like, SciPy sparse matrix or DataFrame
            A matrix of 0 and 1, with a row for each element and a column for each set.
        costs : sequence, dict, Series or DataFrame, optional
            The cost of each set. A sequence follows the order of the sets. A dict, a Series or
            a DataFrame with one column is matched by label. By default, every set costs 1.
        demands, profits : number, sequence, dict or Series, optional
            The demand and the profit of each element, in order or by label. See `replace`.
        name : str, default "instance"
            The name that results and reports show.
        set_labels, element_labels : sequence, optional
            A different label for each set and for each element. By default, a DataFrame provides
            its own labels, and any other matrix is numbered from 0.

        Returns
        -------
        Instance
            An instance that has its own copy of the matrix and the costs.

        Examples
        --------
        >>> from orbench import Instance
        >>> Instance.from_matrix([[1, 0, 1], [0, 1, 1]], costs=[2, 2, 3]).summary()
        '2 elements, 3 sets, 4 non-zeros'
        """
        rows = values.checked_matrix(matrix)
        if frames.is_pandas(matrix, "DataFrame"):
            own_elements, own_sets = frames.axis_labels(matrix)
            set_labels = own_sets if set_labels is None else set_labels
            element_labels = own_elements if element_labels is None else element_labels
        n_elements, n_sets = rows.shape
        sets = values.checked_labels(set_labels, n_sets, "set")
        elements = values.checked_labels(element_labels, n_elements, "element")
        costs = values.checked_costs(costs, sets)
        plain = _assemble(rows.indptr, rows.indices, costs, name, sets, elements)
        return plain.replace(demands=demands, profits=profits)

    @classmethod
    def from_sets(
        cls,
        sets: Family,
        costs: Values = None,
        *,
        elements: Iterable[Hashable] | None = None,
        demands: Values = None,
        profits: Values = None,
        name: str = "instance",
    ) -> Instance:
        """Create an instance from the members of each set.

        Parameters
        ----------
        sets : list, dict, Series or groupby
            The elements of each set. The sets in a list are numbered from 0. The other types
            also give each set a label. NaN and None are treated as padding and ignored.
            A DataFrame with the columns `set` and `element` is read as in `from_frame`.
        costs : sequence, dict, Series or DataFrame, optional
            The cost of each set. A sequence follows the order of the sets. A dict, a Series or
            a DataFrame with one column is matched by label. By default, every set costs 1.
        elements : iterable, optional
            All the elements, in order. The default is the sorted union of the sets.
        demands, profits : number, sequence, dict or Series, optional
            The demand and the profit of each element, by label or in the order of `elements`. See
            `replace`. A label that no set contains becomes an element too.
        name : str, default "instance"
            The name that results and reports show.

        Returns
        -------
        Instance
            An instance with the sets in the given order.

        Examples
        --------
        >>> from orbench import Instance
        >>> crews = Instance.from_sets({"early": ["York", "Hull"], "late": ["York"]}, [3, 1])
        >>> crews.set_labels, crews.element_labels
        (('early', 'late'), ('Hull', 'York'))
        """
        given = long_frames.Memberships(sets, costs, demands, profits)
        if long_frames.is_long_table(sets):
            given = long_frames.memberships(sets, "set", "element", costs, demands, profits)
        return cls._from_memberships(given, elements, name)

    @classmethod
    def _from_memberships(
        cls, given: long_frames.Memberships, elements: Iterable[Hashable] | None, name: str
    ) -> Instance:
        named = [*given.unreached, *(frames.own_labels(given.demands, "demand") or ())]
        named += frames.own_labels(given.profits, "profit") or ()
        matrix, labels, members = families.incidence(given.sets, elements, named)
        plain = cls.from_matrix(
            matrix.T, given.costs, name=name, set_labels=labels, element_labels=members
        )
        return plain.replace(demands=given.demands, profits=given.profits)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        set: Hashable = "set",
        element: Hashable = "element",
        cost: str | Values = None,
        *,
        demands: Values = None,
        profits: Values = None,
        flag: Hashable = None,
        distance: Hashable = None,
        radius: float | None = None,
        split_set: str | bool | None = None,
        split_element: str | bool | None = None,
        name: str = "instance",
    ) -> Instance:
        """Create an instance from a DataFrame that has a row for each membership.

        Parameters
        ----------
        frame : pandas.DataFrame
            Each row says that a set contains an element. A cell may also hold a list of sets or
            a list of elements.
        set : hashable, default "set"
            The name of the column that holds the sets.
        element : hashable, default "element"
            The name of the column that holds the elements.
        cost : str, sequence, dict or Series, optional
            The name of the column that holds the costs, or the costs themselves as in
            `from_sets`. By default, every set costs 1.
        demands, profits : str, number, sequence, dict or Series, optional
            The name of the column that holds each element's demand or profit, or the values
            themselves as in `from_sets`. A sequence follows the sorted order of the elements.
        flag : hashable, optional
            The column that says which rows are memberships. If the table lists every pair, the
            default is its only column of 0 and 1. With False, all rows are memberships.
        distance : hashable, optional
            The column that holds distances. A row is then a membership only within the radius.
        radius : float, optional
            How far a set reaches.
        split_set, split_element : str, optional
            The text between several labels in one cell, such as ";".
        name : str, default "instance"
            The name that results and reports show.

        Returns
        -------
        Instance
            An instance with the sets in the order in which they first appear.

        Examples
        --------
        >>> import pandas as pd
        >>> from orbench import Instance
        >>> rows = [("north", "York", 3), ("north", "Hull", 3), ("coast", "Hull", 2)]
        >>> frame = pd.DataFrame(rows, columns=["depot", "town", "rent"])
        >>> depots = Instance.from_frame(frame, set="depot", element="town", cost="rent")
        >>> depots.set_labels, depots.costs.tolist()
        (('north', 'coast'), [3.0, 2.0])
        """
        filters = long_frames.Filters(flag, distance, radius, split_set, split_element)
        given = long_frames.memberships(frame, set, element, cost, demands, profits, filters)
        return cls._from_memberships(given, None, name)

    @classmethod
    def from_hitting_set(
        cls,
        edges: Family,
        costs: Values = None,
        *,
        vertices: Iterable[Hashable] | None = None,
        demands: Values = None,
        profits: Values = None,
        name: str = "instance",
    ) -> Instance:
        """Create an instance from a hypergraph.

        Each vertex becomes a set, and each edge becomes an element. A cover is then a hitting set,
        which has at least one vertex of every edge. A packing is a jabbing set, which has at most
        one vertex of every edge.

        Parameters
        ----------
        edges : list, dict, Series or groupby
            The vertices of each edge, in any form that `from_sets` accepts for a family.
        costs : sequence, dict or Series, optional
            The cost of each vertex, in order or by label. By default, every vertex costs 1.
        vertices : iterable, optional
            All the vertices, in order. The default is the labels of `costs`. If the costs have
            no labels, the default is the sorted union of the edges.
        demands, profits : number, sequence, dict or Series, optional
            The demand and the profit of each edge, in order or by label. See `replace`.
        name : str, default "instance"
            The name that results and reports show.

        Returns
        -------
        Instance
            An instance whose set labels are the vertices.

        Examples
        --------
        >>> from orbench import Instance
        >>> Instance.from_hitting_set([["a", "b"], ["b", "c", "d"]]).set_labels
        ('a', 'b', 'c', 'd')
        """
        vertices = frames.own_labels(costs) if vertices is None else vertices
        matrix, labels, members = families.incidence(edges, vertices)
        plain = cls.from_matrix(matrix, costs, name=name, set_labels=members, element_labels=labels)
        return plain.replace(demands=demands, profits=profits)

    @classmethod
    def from_graph(
        cls,
        edges: Any,
        weights: str | Values = None,
        *,
        vertices: Iterable[Hashable] | None = None,
        demands: Values = None,
        profits: Values = None,
        name: str = "instance",
    ) -> Instance:
        """Create an instance from a graph.

        Each vertex becomes a set, and each edge becomes an element. A packing is then an
        independent set, and a cover is a vertex cover.

        Parameters
        ----------
        edges : iterable of pairs, DataFrame, dict or networkx.Graph
            The pairs of adjacent vertices, a dict of each vertex's neighbours, or a graph.
        weights : sequence, dict, Series or str, optional
            The weight of each vertex, in order or by label. For a NetworkX graph, a string names
            the node attribute that holds the weights. By default, every weight is 1.
        vertices : iterable, optional
            All the vertices, in order. By default, they are taken from the graph or from the
            labels of `weights`. If `edges` holds pairs and `weights` is a plain sequence, the
            vertices are 0, 1, 2 and so on.
        demands, profits : number or sequence, optional
            The demand and the profit of each edge, in order. See `replace`.
        name : str, default "instance"
            The name that results and reports show.

        Returns
        -------
        Instance
            An instance whose set labels are the vertices.

        Examples
        --------
        >>> from orbench import Instance
        >>> Instance.from_graph([(0, 1), (1, 2)], weights=[2, 3, 2]).summary()
        '2 elements, 3 sets, 4 non-zeros'
        """
        pairs, listed, weights = families.graph(edges, weights)
        vertices = listed if vertices is None else vertices
        if vertices is None and weights is not None and frames.own_labels(weights) is None:
            vertices = range(np.size(weights))
        return cls.from_hitting_set(
            pairs, weights, vertices=vertices, demands=demands, profits=profits, name=name
        )

    def to_hitting_set(self) -> list[list[int]]:
        """Return the instance as a hypergraph whose vertices are the sets.

        Returns
        -------
        list of list of int
            An edge for each element, which lists the indices of the sets that contain it.

        Examples
        --------
        >>> from orbench import Instance
        >>> Instance.from_sets([["x", "y"], ["y"]]).to_hitting_set()
        [[0], [0, 1]]
        """
        return [row.tolist() for row in np.split(self.matrix.indices, self.matrix.indptr[1:])[:-1]]

    def to_graph(self) -> list[tuple[int, int]]:
        """Return the conflict graph, whose independent sets are the packings.

        Returns
        -------
        list of tuple of int
            The sorted pairs of the indices of sets that share an element.

        Examples
        --------
        >>> from orbench import Instance
        >>> Instance.from_sets([["x"], ["x", "y"], ["y"]]).to_graph()
        [(0, 1), (1, 2)]
        """
        pairs = sparse.triu(self.matrix.T @ self.matrix, k=1)
        return sorted(zip(pairs.row.tolist(), pairs.col.tolist(), strict=True))

    def replace(
        self,
        *,
        demands: Values | EllipsisType = ...,
        profits: Values | EllipsisType = ...,
        budget: float | EllipsisType | None = ...,
        share: float | EllipsisType | None = ...,
        costs: Values | EllipsisType = ...,
        constraints: Iterable[Constraint] | EllipsisType | None = ...,
    ) -> Instance:
        """Return an instance with the same sets, and with other numbers or constraints.

        An argument that is left out stays as it is, and None removes it. Demands, a budget and a
        share exclude each other.

        Parameters
        ----------
        demands : int, sequence, dict or Series, optional
            How many chosen sets must contain each element: at least so many in a cover, at most so
            many in a packing, and exactly so many in a partition. Give one whole number for all
            elements, or one for each element, in order or by label.
        profits : float, sequence, dict or Series, optional
            What each element is worth if it is covered. Only a budget or a share uses the profits.
        budget : float, optional
            The most that the chosen sets may cost. It makes the problem "coverage".
        share : float, optional
            The share of all profit that a cover must reach, above 0 and at most 1.
        costs : sequence, dict or Series, optional
            The cost of each set, in order or by label. None makes every cost 1.
        constraints : list of Constraint, optional
            The side constraints, in place of any that the instance has.

        Returns
        -------
        Instance
            An instance that shares its matrix with this one.

        Examples
        --------
        >>> from orbench import Instance
        >>> crews = Instance.from_sets([["x", "y"], ["y"]])
        >>> crews.replace(demands={"x": 1, "y": 2}).demands.tolist()
        [1, 2]
        >>> crews.replace(budget=1).problem
        'coverage'
        """
        sets, elements = self.set_labels, self.element_labels
        changed = replace(
            self,
            costs=self.costs if costs is ... else values.checked_costs(costs, sets),
            _side_rows=self._side_rows if constraints is ... else as_rows(constraints, sets),
            demands=self.demands if demands is ... else values.checked_demands(demands, elements),
            profits=self.profits if profits is ... else values.checked_profits(profits, elements),
            _profits_are_guessed=self._profits_are_guessed and profits is ...,
            budget=self.budget if budget is ... else values.checked_budget(budget),
            share=self.share if share is ... else values.checked_share(share),
        )
        values.check_mix(changed)
        # A packing or a partition keeps its problem, for which `Problem.check` refuses both.
        if changed.budget is not None and self.problem in {None, "cover"}:
            return replace(changed, problem="coverage", _problem_without_budget=self.problem)
        if changed.budget is None and self.problem in {None, "coverage"}:
            earlier = self._problem_without_budget if self.problem else None
            return replace(changed, problem=earlier if changed.share is None else "cover")
        return changed

    def unicost(self) -> Instance:
        """Return an instance with the same sets, in which every set costs 1.

        Examples
        --------
        >>> from orbench import Instance
        >>> Instance.from_sets([["x"], ["y"]], costs=[5, 7]).unicost().costs.tolist()
        [1.0, 1.0]
        """
        return replace(self, costs=np.ones(self.n_sets))

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        """The side constraints, which every solution must meet."""
        return as_constraints(self._side_rows, self.set_labels) if self._side_rows else ()

    @property
    def n_elements(self) -> int:
        """The number of elements, which is the number of rows in the matrix."""
        return int(self.matrix.shape[0])

    @property
    def n_sets(self) -> int:
        """The number of sets, which is the number of columns in the matrix."""
        return int(self.matrix.shape[1])

    @property
    def nonzeros(self) -> int:
        """The number of ones in the matrix, which is the total size of all sets."""
        return int(self.matrix.nnz)

    @cached_property
    def digest(self) -> str:
        """A SHA-256 hash of the matrix, the costs, and the other numbers that define the problem.

        It does not depend on the name, the labels, or the format and white space of the file.
        Profits that a reader has guessed from a column's name count only with a budget or a share,
        so such a column does not change the digest of a cover or a packing.
        """
        counts = {
            "demands": has_demands(self),
            "profits": has_total(self) or not self._profits_are_guessed,
        }
        content = hashlib.sha256(np.array(self.matrix.shape, "<i8").data)
        content.update(self.matrix.indptr.astype("<i4", copy=False).data)
        content.update(self.matrix.indices.astype("<i4", copy=False).data)
        content.update(self.costs.astype("<f8", copy=False).data)
        for name in ("demands", "profits", "budget", "share", "fixed"):
            if (value := getattr(self, name)) is not None and counts.get(name, True):
                content.update(name.encode() + np.asarray(value, "<f8").tobytes())
        if self._side_rows:
            content.update(b"constraints" + self._side_rows.as_bytes())
        return content.hexdigest()

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle without the matrix's values, which are all 1 and fill two thirds of its bytes."""
        others = (getattr(self, field.name) for field in fields(self)[1:])
        return _assemble, (self.matrix.indptr, self.matrix.indices, *others)

    def summary(self) -> str:
        """Return the size of the instance, and any limits that it has, as one line of text.

        Examples
        --------
        >>> from orbench import Instance
        >>> Instance.from_sets([["x", "y"], ["y"]]).summary()
        '2 elements, 2 sets, 3 non-zeros'
        """
        size = f"{self.n_elements:,} elements, {self.n_sets:,} sets, {self.nonzeros:,} non-zeros"
        return f"{size}, {variant}" if (variant := variant_of(self)) else size

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.summary()}>"

    def _repr_html_(self) -> str:
        columns, rows = self.matrix[:, :SHOWN_ROWS].tocsc(), []
        for s, (start, end) in enumerate(pairwise(columns.indptr.tolist())):
            members = [self.element_labels[e] for e in columns.indices[start:end].tolist()]
            cost, size = in_full(self.costs[s]), f"{len(members):,}"
            rows.append([str(self.set_labels[s]), cost, size, some(members, 8)])
        title = ", ".join(filter(None, [self.name, self.problem]))
        headings = "Set", "Cost", "Size", "Elements"
        return table_as_html(title, [self.summary()], headings, rows, self.n_sets)


def _assemble(
    indptr: NDArray,
    indices: NDArray,
    costs: NDArray,
    name: str,
    sets: Labels,
    elements: Labels,
    *others: Any,
) -> Instance:
    """Build an instance from CSR arrays that are already checked. Pickles refer to this name."""
    arrays = np.ones(len(indices)), np.asarray(indices, np.int32), np.asarray(indptr, np.int32)
    matrix = sparse.csr_array(arrays, shape=(len(elements), len(sets)))
    matrix.has_canonical_format = True
    return Instance(matrix, costs, name, sets, elements, *others)

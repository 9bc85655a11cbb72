"""Code that the graph formats share: the `p` line of DIMACS and PACE, and lists of edges."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.instances.formats.numeric.numbers import Numbers, Positions, numbered
from orbench.instances.text.decoding import without_comments
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.values import MAX_SIDE


class ProblemLine:
    """The line `p KIND VERTICES EDGES` at the start of a file. Only `c` comments may precede it."""

    def __init__(self, *kinds: str) -> None:
        self.kind = kinds[0]
        pattern = rf"(?:\s*+c.*+)*+\s*+(p[ \t]+(?:{'|'.join(kinds)}))\b"
        self.pattern = re.compile(pattern.encode(), re.IGNORECASE)

    def matches(self, text: bytes) -> bool:
        return bool(self.pattern.match(text))

    def strip(self, text: bytes, source: str) -> bytes:
        """Return the text without its comments and without the words `p KIND`."""
        if not (opening := self.pattern.match(text)):
            expected = f"`p {self.kind} VERTICES EDGES`"
            raise InputError(f"{source}: the first line after any comments must be {expected}")
        return without_comments(text[: opening.start(1)] + text[opening.end() :], b"cC")


@dataclass(frozen=True, eq=False)
class EdgeLabels(Sequence[str]):
    """A sequence of edge labels such as `3-7`. Each label is built only when it is needed."""

    ends: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, edge: Any) -> Any:
        if isinstance(edge, slice):
            return EdgeLabels(self.ends[edge])
        return "{}-{}".format(*self.ends[edge] + 1)


def vertices_at(numbers: Numbers, places: Positions) -> NDArray[np.int32]:
    """Return the vertices at these positions, checked and renumbered from 0."""
    vertices, n_vertices = numbers.integers[places], numbers.header()[0]
    if (wrong := places[(vertices < 1) | (vertices > n_vertices)]).size:
        raise numbers.range_error(wrong.min(), "the line", "vertex", base=1, limit=n_vertices)
    return vertices - 1


def adjacency(tails: NDArray, heads: NDArray, n_vertices: int) -> sparse.csr_array:
    """Return a matrix that is true where an arc leads from the row to the column.

    An arc that is listed several times counts once.
    """
    arcs = np.ones(len(tails), bool), (tails, heads)
    return sparse.coo_array(arcs, shape=(n_vertices, n_vertices)).tocsr()


def arcs_at(numbers: Numbers, places: Positions, allow_loops: bool = False) -> sparse.csr_array:
    """Return the adjacency matrix of the pairs of vertices that start at these positions."""
    tails, heads = vertices_at(numbers, places), vertices_at(numbers, places + 1)
    if not allow_loops:
        numbers.reject(tails == heads, places, "the edge does not join two different vertices")
    return adjacency(tails, heads, numbers.header()[0])


def independent_sets(arcs: sparse.csr_array, weights: NDArray | None) -> Instance:
    """Return the instance whose packings are the independent sets of the graph.

    It has a set for each vertex and an element for each edge. The edges are sorted by their ends.
    """
    edges = sparse.triu(arcs + arcs.T, k=1, format="csr").tocoo()
    ends = np.column_stack([edges.row, edges.col])
    arrays = np.ones(ends.size, bool), ends.ravel(), np.arange(0, ends.size + 1, 2)
    instance = numbered(sparse.csr_array(arrays, (len(ends), arcs.shape[0])), weights, base=1)
    return replace(instance, element_labels=EdgeLabels(ends), problem="packing")


def is_graph(instance: Instance) -> bool:
    return isinstance(instance.element_labels, EdgeLabels)


def complement(graph: Instance) -> Instance:
    """Return the graph that has exactly the other edges. Its packings are this graph's cliques."""
    if not isinstance(graph.element_labels, EdgeLabels):
        raise InputError("only a graph has a complement; add graph=true")
    n_vertices = graph.n_sets
    if (n_edges := n_vertices * (n_vertices - 1) // 2 - graph.n_elements) > MAX_SIDE:
        raise InputError(f"the complement has {n_edges:,} edges; the limit is {MAX_SIDE:,}")
    missing = ~np.tri(n_vertices, dtype=bool)
    missing[tuple(graph.element_labels.ends.T)] = False
    return replace(independent_sets(sparse.csr_array(missing), graph.costs), problem=graph.problem)

"""The format `metis`, for graphs.

The first line is `VERTICES EDGES`, optionally followed by a code. Then each vertex has a line that
lists its neighbours. If the code is 10, each of these lines starts with the vertex's weight.
"""

import logging
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.instances.formats.graphs.edges import adjacency, independent_sets, vertices_at
from orbench.instances.formats.numeric.numbers import Numbers, Positions, format_rows
from orbench.model.advice import option
from orbench.model.errors import InputError, counted
from orbench.model.instance import Instance
from orbench.model.problem import Problem

CODES = (0, 1, 10, 11)  # The tens digit means vertex weights, and the ones digit edge weights.

log = logging.getLogger(__name__)


def read(numbers: Numbers) -> Instance:
    n_vertices, n_edges = numbers.header()
    starts = numbers.starts_from(0)[1:]
    code, *rest = numbers.integers[2 : starts[0]].tolist() or [0]
    if starts[0] < 2 or code not in CODES or rest not in ([], [1]):
        raise numbers.error(0, "expected `VERTICES EDGES`, then optionally 0, 1, 10 or 11")
    prefix, step = code // 10, 1 + code % 10
    degrees, odd = np.divmod(np.diff(starts) - prefix, step)
    numbers.reject(odd > 0, starts, "the line's last neighbour has no edge weight")
    _check_sizes(numbers, starts, prefix, degrees.sum())
    heads = vertices_at(numbers, np.flatnonzero(numbers.is_member(starts, prefix))[::step])
    owners = np.arange(n_vertices) if prefix else _line_vertices(numbers, heads, len(degrees))
    arcs = adjacency(np.repeat(owners, degrees), heads, n_vertices)
    _check_arcs(numbers, arcs, starts, owners)
    if arcs.nnz != 2 * n_edges:
        raise numbers.error(1, f"there are fewer than {n_edges:,} edges, since some are repeated")
    if step > 1:
        log.warning("%s: the weights of its edges are not used", numbers.source)
    return independent_sets(arcs, numbers.costs(starts[:-1]) if prefix else None)


def write(instance: Instance) -> Iterator[str]:
    """Yield the lines of the conflict graph, in which two sets are adjacent if they intersect."""
    needs_elements = Problem(instance.problem or "packing").at_least
    if needs_elements and (np.diff(instance.matrix.indptr) != 2).any():
        raise InputError(
            f"metis stores a graph, so it can store a {instance.problem} only if each element is in"
            f" exactly two sets; use {option('problem', 'packing')}, or another format"
        )
    members = instance.matrix.astype(bool)
    conflicts = sparse.triu(members.T @ members, k=1, format="csr")
    yield f"{instance.n_sets} {conflicts.nnz} 10"
    arcs = (conflicts + conflicts.T).sorted_indices()
    yield from format_rows(arcs, 1, instance.costs)


def _check_sizes(numbers: Numbers, starts: Positions, prefix: int, n_arcs: int) -> None:
    """Check the numbers of lines and neighbours against the header."""
    n_vertices, n_edges = numbers.header()
    # Lines may be missing only if they can be the blank lines of vertices without neighbours.
    if prefix or len(starts) > n_vertices or n_arcs < 2 * n_edges:
        numbers.check_count(starts, n_vertices, "vertex")
    if n_arcs != 2 * n_edges:
        declared = f"the header declares {counted(n_edges, 'edge')}, each listed from both ends"
        raise numbers.error(1, f"{declared}, but the lines list {counted(n_arcs, 'neighbour')}")


def _line_vertices(numbers: Numbers, heads: NDArray, n_lines: int) -> NDArray:
    """Return the vertex that each non-blank line belongs to.

    A vertex without neighbours has a blank line. Editors add and remove blank lines, so these lines
    cannot be trusted. Instead, the non-blank lines are assigned in order to the vertices that occur
    as a neighbour.
    """
    n_vertices = numbers.header()[0]
    owners = np.flatnonzero(np.bincount(heads)) if n_lines < n_vertices else np.arange(n_vertices)
    if len(owners) != n_lines:
        message = f"{len(owners):,} vertices occur as neighbours, but {n_lines:,} have neighbours"
        raise numbers.error(0, message)
    return owners


def _check_arcs(
    numbers: Numbers, arcs: sparse.csr_array, starts: Positions, owners: NDArray
) -> None:
    """Raise an error if the graph has a loop, or an edge that is listed from only one end."""
    tails, heads = ((arcs > arcs.T) + sparse.diags_array(arcs.diagonal(), dtype=bool)).nonzero()
    if len(tails):
        tail, head = tails[0] + 1, heads[0] + 1
        fault = "itself" if tail == head else f"{head}, which does not list it"
        raise numbers.error(starts[owners.searchsorted(tail - 1)], f"vertex {tail} lists {fault}")

"""PACE dominating set: `c` comments, `p ds VERTICES EDGES`, a line `U V` for each edge."""

from dataclasses import replace

from scipy import sparse

from orbench.instances.formats.graphs.edges import ProblemLine, adjacency, check_widths, vertices_at
from orbench.instances.formats.numeric.numbers import Numbers, numbered
from orbench.model.instance import Instance

OPENING = ProblemLine("ds")


def read(text: bytes, source: str) -> Instance:
    """Each vertex is an element, and a set that holds it and its neighbours."""
    numbers = Numbers.scan(OPENING.strip(text, source), source)
    n_vertices, n_edges = numbers.header()
    starts = numbers.lines(n_edges, "edge")
    check_widths(numbers, starts, 2, "the two vertices of an edge")
    tails, heads = (vertices_at(numbers, starts[:-1] + offset) for offset in (0, 1))
    arcs = adjacency(tails, heads, n_vertices)
    neighbourhoods = arcs + arcs.T + sparse.eye_array(n_vertices, dtype=bool)
    return replace(numbered(neighbourhoods, None, base=1), problem="cover")

"""The formats of the PACE challenges: `hgr`, `ds` and `td`.

Each has a line `p KIND VERTICES EDGES`, and then a line with the vertices of each edge. Vertices
are numbered from 1, and lines that start with `c` are comments.
"""

from collections.abc import Iterator
from dataclasses import replace

from scipy import sparse

from orbench.instances.formats.graphs.edges import ProblemLine, arcs_at, independent_sets
from orbench.instances.formats.numeric.lines import Layout
from orbench.instances.formats.numeric.numbers import Numbers, format_rows, numbered
from orbench.model.advice import option
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.problem import Problem

HITTING_SET, DOMINATING_SET, VERTEX_COVER = ProblemLine("hs"), ProblemLine("ds"), ProblemLine("td")


def read_hgr(text: bytes, source: str) -> Instance:
    """Read a hitting set instance of PACE 2025. Each vertex is a set, and each edge an element."""
    numbers = Numbers.scan(HITTING_SET.strip(text, source), source)
    return Layout("element").read(numbers, kinds=("edge", "vertex"))


def write_hgr(instance: Instance) -> Iterator[str]:
    if (instance.costs != 1).any():
        remedy = f"drop them with {option('unicost', True)}, or use another format"
        raise InputError(f"hgr holds no costs; {remedy}")
    if infeasibility := Problem.COVER.infeasibility(instance):
        raise InputError(f"hgr cannot hold an element that is in no set ({infeasibility})")
    yield f"p hs {instance.n_sets} {instance.n_elements}"
    yield from format_rows(instance.matrix, 1)


def read_ds(text: bytes, source: str) -> Instance:
    """Read a dominating set instance.

    Each vertex is an element. Each vertex is also a set, which contains the vertex and its
    neighbours.
    """
    arcs = _arcs(DOMINATING_SET.strip(text, source), source, allow_loops=True)
    neighbourhoods = arcs + arcs.T + sparse.eye_array(arcs.shape[0], dtype=bool)
    return replace(numbered(neighbourhoods, None, base=1), problem="cover")


def read_td(text: bytes, source: str) -> Instance:
    """Read a vertex cover instance of PACE 2019. Each vertex is a set, and each edge an element."""
    arcs = _arcs(VERTEX_COVER.strip(text, source), source, allow_loops=False)
    return replace(independent_sets(arcs, None), problem="cover")


def _arcs(text: bytes, source: str, allow_loops: bool) -> sparse.csr_array:
    """Read the two sizes and then a line `U V` for each edge, from a text without its `p`."""
    numbers = Numbers.scan(text, source)
    starts = numbers.lines(numbers.header()[1], "edge")
    numbers.check_widths(starts, 2, "the two vertices of an edge")
    return arcs_at(numbers, starts[:-1], allow_loops)

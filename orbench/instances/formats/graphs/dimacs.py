"""The format `dimacs`, for graphs.

After the line `p edge VERTICES EDGES`, a line `e U V` gives an edge and a line `n VERTEX WEIGHT`
gives a weight. Lines that start with `c` are comments.
"""

import logging
import re

import numpy as np
from numpy.typing import NDArray

from orbench.instances.formats.graphs import edges
from orbench.instances.formats.numeric.numbers import Numbers, Positions
from orbench.instances.text.decoding import error_at
from orbench.model.errors import counted
from orbench.model.instance import Instance

PROBLEM_LINE = edges.ProblemLine("edge", "edges", "col")
USAGE = "`e U V` or `n VERTEX WEIGHT`"

_UNTAGGED = re.compile(rb"\n[ \t]*+(?![env][ \t])\S", re.IGNORECASE)
_EDGE = re.compile(rb"\n[ \t]*+[eE]")
_WEIGHT = re.compile(rb"\n[ \t]*+[nNvV]")

log = logging.getLogger(__name__)


def read(text: bytes, source: str) -> Instance:
    """Read the graph. The tags `e` and `n` are replaced by 0 and 1, so that only numbers remain."""
    text = PROBLEM_LINE.strip(text, source)
    if untagged := _UNTAGGED.search(text, len(text) - len(text.lstrip())):
        raise error_at(text, untagged.end(), source, f"expected {USAGE}")
    numbers = Numbers.scan(_WEIGHT.sub(b"\n1", _EDGE.sub(b"\n0", text)), source)
    n_edges = numbers.header()[1]
    numbers.check_widths(numbers.line_starts, 3, USAGE)
    lines = numbers.line_starts[:-1]
    e_lines, n_lines = (lines[numbers.integers[lines] == tag] for tag in (0, 1))
    arcs = edges.arcs_at(numbers, e_lines + 1)
    instance = edges.independent_sets(arcs, _weights(numbers, n_lines))
    if len(e_lines) < n_edges:
        raise numbers.truncation_error(f"after {len(e_lines):,} of {counted(n_edges, 'edge')}")
    if n_edges not in {len(e_lines), instance.n_elements}:  # An edge may be listed twice.
        raise numbers.surplus_error(e_lines[n_edges], n_edges, "edge")
    return instance


def _weights(numbers: Numbers, lines: Positions) -> NDArray[np.float64]:
    """Return the vertex weights from the `n` lines at these positions. The default is 1."""
    weights = np.ones(numbers.header()[0])
    vertices, stated = edges.vertices_at(numbers, lines + 1), numbers.costs(lines + 2)
    weights[vertices] = stated
    if (other := weights[vertices] != stated).any():
        vertex = vertices[other.argmax()] + 1
        raise numbers.error(lines[other.argmax()], f"vertex {vertex} has another weight below")
    if len(lines) and (missing := len(weights) - len(np.unique(vertices))):
        log.warning("%s: no weight for %s; 1 is used", numbers.source, counted(missing, "vertex"))
    return weights

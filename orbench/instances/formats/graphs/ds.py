"""PACE dominating set: `c` comments, `p ds VERTICES EDGES`, a line `U V` for each edge."""

from dataclasses import replace

from scipy import sparse

from orbench.instances.formats.graphs.edges import ProblemLine, listed_arcs
from orbench.instances.formats.numeric.numbers import Numbers, numbered
from orbench.model.instance import Instance

PROBLEM_LINE = ProblemLine("ds")


def read(text: bytes, source: str) -> Instance:
    """Each vertex is an element, and a set that holds it and its neighbours."""
    arcs = listed_arcs(Numbers.scan(PROBLEM_LINE.strip(text, source), source), allow_loops=True)
    neighbourhoods = arcs + arcs.T + sparse.eye_array(arcs.shape[0], dtype=bool)
    return replace(numbered(neighbourhoods, None, base=1), problem="cover")

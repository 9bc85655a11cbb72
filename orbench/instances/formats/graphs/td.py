"""PACE 2019 vertex cover: `c` comments, `p td VERTICES EDGES`, a line `U V` for each edge."""

from dataclasses import replace

from orbench.instances.formats.graphs.edges import ProblemLine, independent_sets, listed_arcs
from orbench.instances.formats.numeric.numbers import Numbers
from orbench.model.instance import Instance

PROBLEM_LINE = ProblemLine("td")


def read(text: bytes, source: str) -> Instance:
    arcs = listed_arcs(Numbers.scan(PROBLEM_LINE.strip(text, source), source), allow_loops=False)
    return replace(independent_sets(arcs, None), problem="cover")

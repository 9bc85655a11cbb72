"""PACE 2025 hitting set: `c` comments, `p hs VERTICES EDGES`, a line of vertices for each edge."""

from collections.abc import Iterator

from orbench.instances.formats.graphs.edges import ProblemLine
from orbench.instances.formats.numeric.lines import Layout
from orbench.instances.formats.numeric.numbers import Numbers, listed
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.problem import Problem

OPENING = ProblemLine("hs")


def read(text: bytes, source: str) -> Instance:
    numbers = Numbers.scan(OPENING.strip(text, source), source)
    return Layout("element").read(numbers, kinds=("edge", "vertex"))


def write(instance: Instance) -> Iterator[str]:
    if (instance.costs != 1).any():
        raise InputError("hgr holds no costs; use --unicost to drop them, or another format")
    if infeasibility := Problem.COVER.infeasibility(instance):
        raise InputError(f"hgr cannot hold an element that is in no set ({infeasibility})")
    yield f"p hs {instance.n_sets} {instance.n_elements}"
    yield from listed(instance.matrix, 1, lambda edge, count: "")

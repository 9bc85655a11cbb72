"""PACE 2025 hitting set: `c` comments, `p hs VERTICES EDGES`, a line of vertices for each edge."""

from collections.abc import Iterator

from orbench.instances.formats.graphs.edges import ProblemLine
from orbench.instances.formats.numeric.lines import Layout
from orbench.instances.formats.numeric.numbers import Numbers, format_rows
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.problem import Problem

PROBLEM_LINE = ProblemLine("hs")


def read(text: bytes, source: str) -> Instance:
    numbers = Numbers.scan(PROBLEM_LINE.strip(text, source), source)
    return Layout("element").read(numbers, kinds=("edge", "vertex"))


def write(instance: Instance) -> Iterator[str]:
    if (instance.costs != 1).any():
        raise InputError("hgr holds no costs; use --unicost to drop them, or another format")
    if infeasibility := Problem.COVER.infeasibility(instance):
        raise InputError(f"hgr cannot hold an element that is in no set ({infeasibility})")
    yield f"p hs {instance.n_sets} {instance.n_elements}"
    yield from format_rows(instance.matrix, 1, lambda edge, count: "")

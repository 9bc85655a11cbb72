"""PACE 2025 hitting set: `c` comments, `p hs VERTICES EDGES`, a line of vertices for each edge."""

import re
from collections.abc import Iterator

from orbench.instances.formats.numbers import Numbers, listed, numbered
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.problem import Problem

_COMMENT = re.compile(rb"^[ \t]*c.*", re.MULTILINE | re.IGNORECASE)
_OPENING = re.compile(rb"(?:\s*+c.*+)*+\s*+p\s+hs\b", re.IGNORECASE)


def fits(text: bytes) -> bool:
    return bool(_OPENING.match(text))


def read(text: bytes, source: str) -> Instance:
    if not fits(text):
        raise InputError(
            f"{source}: the first line after any comments must be `p hs VERTICES EDGES`"
        )
    numbers = Numbers.scan(re.sub(rb"(?i)p\s+hs", b"", _COMMENT.sub(b"", text), count=1), source)
    n_vertices, n_edges = numbers.header()
    starts = numbers.lines(n_edges, "edge")
    edges = numbers.members(starts, lead=0, base=1, limit=n_vertices, kinds=("edge", "vertex"))
    return numbered(edges, None, base=1)


def write(instance: Instance) -> Iterator[str]:
    if (instance.costs != 1).any():
        raise InputError("hgr holds no costs; use --unicost to drop them, or another format")
    if obstacle := Problem.COVER.obstacle(instance):
        raise InputError(f"hgr cannot hold an element that is in no set ({obstacle})")
    yield f"p hs {instance.n_sets} {instance.n_elements}"
    yield from listed(instance.matrix, 1, lambda edge, count: "")

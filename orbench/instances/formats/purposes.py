"""Note if a file's ending or comments name another problem than the one that will be solved."""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from orbench.instances.formats.graphs.edges import is_graph
from orbench.instances.formats.hints import format_option
from orbench.model.advice import option
from orbench.model.instance import Instance

HEAD = 2**14  # The comments that describe a file are within this many bytes of its start.

log = logging.getLogger(__name__)


class Purpose(NamedTuple):
    """A problem that a file may be meant for, and how to solve it if orbench can."""

    name: str
    endings: str
    words: str  # This regular expression finds the problem in a comment.
    problem: str | None
    in_complement: bool = False
    advice: str = "orbench does not solve that problem"


OF_GRAPHS = [
    Purpose("a clique", "clq wclq mwc", r"\bcliques?\b", "packing", in_complement=True),
    Purpose("a vertex cover", "vc mvc wvc mwvc", r"(vertex|node).cover", "cover"),
    Purpose("an independent set", "mis mwis", r"(independent|stable).set", "packing"),
    Purpose("a colouring", "col", r"colou?ring|chromatic", None),
    Purpose(
        "a dominating set",
        "ds mds mwds",
        r"dominating.set",
        None,
        advice="for that, write the graph with a line `p ds VERTICES EDGES` and lines `U V`",
    ),
]
OF_SETS = [
    Purpose("a partition", "spp", r"set.partition|exact.cover", "partition"),
    Purpose("a packing", "spp", r"set.packing|auction", "packing"),
    Purpose("a cover", "scp msc", r"set.cover|hitting.set", "cover"),
]
_WITH_C_COMMENTS = {"dimacs", "hgr", "ds", "td"}


def note_other_purpose(
    instance: Instance,
    asked: Sequence[str],
    format: str,
    options: Mapping[str, Any],
    text: bytes,
    path: Path,
) -> None:
    """Give the note, with the options that solve the problem which the file is meant for."""
    solved = asked or [instance.problem or "cover"]
    if format in {"mps", "lp"} or "coverage" in solved:  # a program states its problem in its rows
        return
    purposes = OF_GRAPHS if is_graph(instance) else OF_SETS
    endings = {suffix[1:].lower() for suffix in path.suffixes}
    marks = b"#%cC" if format in _WITH_C_COMMENTS else b"#%"
    comments = b" ".join(re.findall(rb"(?m)^[ \t]*[%s].*" % marks, text[:HEAD])).decode("latin-1")
    by_ending = [each for each in purposes if endings & {*each.endings.split()}]
    meant = by_ending or [each for each in purposes if re.search(each.words, comments, re.I)]
    is_turned = bool(options.get("complement"))
    if not meant or any(p.problem in solved and p.in_complement == is_turned for p in meant):
        return
    actual = " and ".join(_name(purposes, problem, is_turned) for problem in solved)
    log.warning(
        "%s: by its %s, it is meant for %s, but orbench looks for %s; %s",
        path,
        "ending" if by_ending else "comments",
        " or ".join(purpose.name for purpose in meant),
        actual,
        "; ".join(_advice(purpose, solved, format, options) for purpose in meant),
    )


def _name(purposes: Sequence[Purpose], problem: str, in_complement: bool) -> str:
    names = (p.name for p in purposes if (p.problem, p.in_complement) == (problem, in_complement))
    return next(names, f"a {problem}")


def _advice(
    purpose: Purpose, solved: Sequence[str], format: str, options: Mapping[str, Any]
) -> str:
    if purpose.problem is None:
        return purpose.advice
    changes = [] if purpose.problem in solved else [option("problem", purpose.problem)]
    if purpose.in_complement != bool(options.get("complement")):
        turned = {**options, "complement": purpose.in_complement}
        changes.append(format_option(format, **turned))
    return f"for {purpose.name}, give {' and '.join(changes)}"

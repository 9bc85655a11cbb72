"""CPLEX's LP format."""

import re
from collections.abc import Iterator
from dataclasses import replace

from orbench.instances.formats.programs import program
from orbench.instances.formats.programs.names import column_names, row_names
from orbench.instances.text.decimals import show
from orbench.instances.text.decoding import without_comments
from orbench.model.errors import InputError
from orbench.model.instance import Instance, Labels

TERMS = 8  # on a line: some readers take no more than 510 characters

_SENSE = re.compile(rb"(?:\s*+\\.*+)*+\s*+m(?:in|ax)(?:imi[sz]e|imum)?(?=\s|\\)", re.IGNORECASE)
_OBJECTIVE = re.compile(rb"[ \t]*+(?:\n|\\|[^\s:]++[ \t]*+:)")  # on a line of its own, or named
_CONSTRAINTS = re.compile(rb"\n[ \t]*+(?:subject to|such that|s\.?t\.?)\s", re.IGNORECASE)
_INDICES = re.compile(rb"(?<=\w)\[([^\s\[\]]*+)\]")  # Gurobi's x[1,2], which HiGHS does not take
_BRACKETS = str.maketrans("⟦⟧", "[]")


def fits(text: bytes) -> bool:
    """Whether it opens with a sense and goes on as a program. A title may say `Maximum` too."""
    sense = _SENSE.match(text)
    return bool(sense and (_OBJECTIVE.match(text, sense.end()) or _CONSTRAINTS.search(text)))


def read(text: bytes, source: str) -> Instance:
    text = without_comments(text, b"\\")
    if not _SENSE.match(text):
        raise InputError(f"{source}: it must open with `Minimize` or `Maximize`")
    if text.rstrip().rpartition(b"\n")[2].partition(b"\\")[0].lower().split()[-1:] != [b"end"]:
        raise InputError(f"{source}: the file's last word is not `End`; is it cut off?")
    if b"[" not in text:
        return program.read(text, source, "lp")
    try:
        instance = program.read(_INDICES.sub("⟦\\1⟧".encode(), text), source, "lp")
    except InputError as error:
        raise InputError(str(error).translate(_BRACKETS)) from None
    sets, elements = _bracketed(instance.set_labels), _bracketed(instance.element_labels)
    return replace(instance, set_labels=sets, element_labels=elements)


def write(instance: Instance) -> Iterator[str]:
    sense, relation = ("Maximize", "<=") if instance.problem == "packing" else ("Minimize", ">=")
    columns, matrix = column_names(instance), instance.matrix
    terms = zip(instance.costs.tolist(), columns, strict=True)
    yield sense
    yield " obj: " + _wrapped([f"{'+-'[c < 0]} {show(abs(c))} {column}" for c, column in terms])
    yield "Subject To"
    for element, row in enumerate(row_names(instance)):
        sets = matrix.indices[matrix.indptr[element] : matrix.indptr[element + 1]].tolist()
        total = [f"+ {columns[s]}" for s in sets] or [f"0 {column}" for column in columns[:1]]
        yield f" {row}: {_wrapped(total)} {relation} 1"
    yield from ["Binary", " " + _wrapped(columns), "End"]


def _wrapped(terms: list[str]) -> str:
    lines = (" ".join(terms[first : first + TERMS]) for first in range(0, len(terms), TERMS))
    return "\n ".join(lines).removeprefix("+ ")


def _bracketed(labels: Labels) -> Labels:
    if isinstance(labels, range):
        return labels
    return tuple(str(label).translate(_BRACKETS) for label in labels)

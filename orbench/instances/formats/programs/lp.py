"""The format `lp`, which is CPLEX's LP format."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from orbench.instances.formats.programs import program
from orbench.instances.formats.programs.names import named_program, relations, texts
from orbench.instances.formats.programs.parsing import parse
from orbench.instances.text.decimals import to_text
from orbench.instances.text.decoding import without_comments
from orbench.model.errors import InputError
from orbench.model.instance import Instance

TERMS = 8  # This many terms go on a line, because some readers accept only 510 characters.

_SENSE = re.compile(rb"(?:\s*+\\.*+)*+\s*+m(?:in|ax)(?:imi[sz]e|imum)?(?=\s|\\)", re.IGNORECASE)
# After the sense, the objective starts on a new line or with a name.
_OBJECTIVE = re.compile(rb"[ \t]*+(?:\n|\\|[^\s:]++[ \t]*+:)")
_CONSTRAINTS = re.compile(rb"\n[ \t]*+(?:subject to|such that|s\.?t\.?)\s", re.IGNORECASE)
# This matches the indices in Gurobi's names, such as x[1,2], but not a quadratic term.
_INDICES = re.compile(r"(?<=\w)(?:\[[^\[\]\n*^]*+\])++")
_ROW_NAME = re.compile(r"\n[ \t]*+(\w[^-+\s:]*+[-+][^\s:]*+)(?=:)")
_INTEGERS = re.compile(r"\n[ \t]*+(?:bin(?:ary|aries)?|gen(?:erals?)?|integers?)\s", re.IGNORECASE)
_NAME_WITH_OPERATOR = re.compile(r"(?i)(?!semi-)[^\W\d]\S*[-+*^:<>=]\S")
# HiGHS ends a name at each of these characters, so private-use characters replace them in names.
_OPERATORS = "[]+-*^:<>= "
_PLACEHOLDERS = "".join(chr(0xF0000 + ord(operator)) for operator in _OPERATORS)
_HIDE, _RESTORE = str.maketrans(_OPERATORS, _PLACEHOLDERS), str.maketrans(_PLACEHOLDERS, _OPERATORS)


def fits(text: bytes) -> bool:
    """Return whether the text starts with an objective sense and continues like a program.

    The first word is not enough, because the title of a table may also start with `Maximum`.
    """
    sense = _SENSE.match(text)
    return bool(sense and (_OBJECTIVE.match(text, sense.end()) or _CONSTRAINTS.search(text)))


def read(text: bytes, source: str) -> Instance:
    text = without_comments(text, b"\\")
    if not _SENSE.match(text):
        raise InputError(f"{source}: the file must start with `Minimize` or `Maximize`")
    if text.rstrip().rpartition(b"\n")[2].partition(b"\\")[0].lower().split()[-1:] != [b"end"]:
        raise InputError(f"{source}: the file's last word is not `End`; is it cut off?")
    hidden = _with_operators_hidden(text.decode()).encode()
    try:
        instance = program.read(parse(hidden, source, "lp"), source)
    except InputError as error:
        raise InputError(str(error).translate(_RESTORE)) from None
    if hidden == text:
        return instance
    sets, elements = (
        labels if isinstance(labels, range) else tuple(str(x).translate(_RESTORE) for x in labels)
        for labels in (instance.set_labels, instance.element_labels)
    )
    if rows := instance._side_rows:
        rows = replace(rows, names=tuple(name.translate(_RESTORE) for name in rows.names))
    return replace(instance, set_labels=sets, element_labels=elements, _side_rows=rows)


def write(instance: Instance) -> Iterator[str]:
    stated, rows, columns, fixed = named_program(instance)
    matrix, names = stated.matrix, np.array(columns, object)
    yield "Minimize" if stated.sign > 0 else "Maximize"
    # Every column is in the objective, so that a solver numbers the columns in their order.
    yield " obj: " + _wrapped((texts(stated.objective, _factor) + names).tolist())
    yield "Subject To"
    terms, scaled = ("+ " + names)[matrix.indices], matrix.data != 1
    terms[scaled] = texts(matrix.data[scaled], _factor) + names[matrix.indices[scaled]]
    spans = pairwise(matrix.indptr.tolist())
    for row, (start, end), (relation, side) in zip(rows, spans, relations(stated), strict=True):
        total = terms[start:end].tolist() or [f"0 {column}" for column in columns[:1]]
        yield f" {row}: {_wrapped(total)} {relation} {side}"
    # Some solvers forget the bounds of a column that is declared as binary.
    if fixed:
        yield from ["Bounds", *(f" {column} = {value}" for column, value in fixed.items())]
        yield from ["General", " " + _wrapped([*fixed])]
    yield from ["Binary", " " + _wrapped([name for name in columns if name not in fixed]), "End"]


def _factor(value: float) -> str:
    return f"{'+-'[value < 0]} {to_text(abs(value))} "


def _wrapped(terms: list[str]) -> str:
    """Join the terms, with at most `TERMS` of them on each line."""
    lines = (" ".join(terms[first : first + TERMS]) for first in range(0, len(terms), TERMS))
    return "\n ".join(lines).removeprefix("+ ")


def _with_operators_hidden(text: str) -> str:
    """Replace the operators inside names, such as `day[2025-03-01]`, with placeholders.

    Outside brackets, `a-b` counts as one name only if it names a row or is declared as an integer.
    """
    text = _INDICES.sub(lambda indices: indices[0].translate(_HIDE), text) if "[" in text else text
    text = _ROW_NAME.sub(lambda name: name[0].replace(name[1], name[1].translate(_HIDE)), text)
    section = _INTEGERS.search(text)
    if not section or not any(operator in text[section.end() :] for operator in "-+*^:<>="):
        return text
    declared = text[section.end() :].split()
    names = {name: name.translate(_HIDE) for name in declared if _NAME_WITH_OPERATOR.match(name)}
    return re.sub(r"\S+", lambda word: names.get(word[0], word[0]), text) if names else text

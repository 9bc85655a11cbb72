"""The format `mps`, in its free and its fixed form.

HiGHS silently skips lines that it does not expect, so every line is checked here first.
"""

import logging
import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from orbench.instances.formats.programs import program
from orbench.instances.formats.programs.names import named_program, relations, texts
from orbench.instances.text.decoding import error_at, without_comments
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.program import Program

_NUMBER = r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][-+]?\d++)?|inf(?:inity)?)"
_PAIRS = rf"\S++ {_NUMBER}(?: \S++ {_NUMBER})?"
_LINES = {  # These are the patterns of each section's lines. A space matches spaces and tabs.
    b"NAME": "",
    b"ROWS": r"[NLGE] \S++",
    b"COLUMNS": rf"\S++ (?:{_PAIRS}|'MARKER' 'INT(?:ORG|END)')",
    b"RHS": rf"(?:\S++ )?{_PAIRS}",
    b"RANGES": rf"\S++ {_PAIRS}",
    b"BOUNDS": rf"(?:UP|LO|FX|LI|UI|SC) (?:\S++ )?\S++ {_NUMBER}"
    rf"|(?:BV|FR|MI|PL) (?:\S++ )?\S++(?: {_NUMBER})?",
    b"ENDATA": "",
}
_ROW_TYPES = {">=": "G", "<=": "L", "=": "E"}
_OPENING = re.compile(
    rb"(?:\s*+\*.*+)*+\s*+(?:(?:name|objsense)\b.*+\n(?:.*+\n){0,99}?[ \t]*+)?rows[ \t]*+\n", re.I
)
_SECTION = re.compile(rb"\n[ \t]*+(name[ \t].*|%s)[ \t]*+(?=\n|\Z)" % b"|".join(_LINES), re.I)
_SENSE = re.compile(rb"^(?:\*SENSE:|[ \t]*+OBJSENSE\s++)(MAX|MIN)\w*", re.I | re.MULTILINE)

log = logging.getLogger(__name__)


def fits(text: bytes) -> bool:
    return bool(_OPENING.match(text))


def read(text: bytes, source: str, sense: str | None = None) -> Instance:
    """Read an MPS file.

    The objective sense is found here, because HiGHS does not recognise `OBJSENSE MAXIMIZE` or
    PuLP's `*SENSE:`. The option `sense` overrides what the file says.
    """
    senses = [word.decode().lower() for word in _SENSE.findall(text)]
    text = _SENSE.sub(lambda found: b"\n" * found[0].count(b"\n"), text) if senses else text
    text = without_comments(text, b"*")
    _check_lines(text, source)
    return program.read(text + b"\n", source, "mps", sense or (senses[-1] if senses else None))


def write(instance: Instance) -> Iterator[str]:
    return lines_of(*named_program(instance))


def lines_of(
    stated: Program, rows: list[str], columns: list[str], fixed: dict[str, int] | None = None
) -> Iterator[str]:
    """Yield the lines of an MPS file, with these names for the rows and the columns.

    A maximisation is written as the minimisation of its negated objective, because some solvers
    ignore `OBJSENSE`.
    """
    limits = list(zip(rows, relations(stated), strict=True))
    yield from ["NAME          orbench", "ROWS", " N  obj"]
    yield from (f" {_ROW_TYPES[relation]}  {row}" for row, (relation, _) in limits)
    yield from ["COLUMNS", "    MARKER    'MARKER'                 'INTORG'"]
    matrix, costs = stated.matrix.tocsc(), texts(stated.sign * stated.objective + 0.0)
    fields = np.array([f"{row:8}  " for row in rows], object)
    entries = (fields[matrix.indices] + texts(matrix.data)).tolist()
    spans = pairwise(matrix.indptr.tolist())
    for column, cost, (start, end) in zip(columns, costs, spans, strict=True):
        name = f"    {column:8}  "
        yield f"\n{name}".join([f"{name}obj       {cost}", *entries[start:end]])
    yield from ["    MARKER    'MARKER'                 'INTEND'", "RHS"]
    yield from (f"    RHS       {row:8}  {side}" for row, (_, side) in limits)
    yield "BOUNDS"
    for column in columns:
        kind, value = ("FX", fixed[column]) if fixed and column in fixed else ("UP", 1)
        yield f" {kind} BND       {column:8}  {value}"
    yield "ENDATA"


def _check_lines(text: bytes, source: str) -> None:
    """Check that the sections are present and in order, and that each line is valid."""
    text = b"\n" + text  # Now every line follows a line break, which marks its position.
    headings = [(m.start(), m.end(), m[1].split()[0].upper()) for m in _SECTION.finditer(text)]
    names = [name for _, _, name in headings]
    if b"ROWS" not in names:
        raise InputError(f"{source}: there is no ROWS section")
    if b"ENDATA" not in names:
        raise InputError(f"{source}: the file ends before ENDATA; is it cut off?")
    remaining = iter(_LINES)
    boundaries = [(0, 0, b""), *headings, (len(text), 0, b"")]
    for (start, begin, name), (end, _, _) in pairwise(boundaries):
        if name and name not in remaining:
            raise error_at(text[1:], start, source, f"the section {name.decode()} is out of order")
        line = _LINES.get(name, "").replace(" ", r"[ \t]++")
        stray = re.compile(rf"\n[ \t]*+(?!(?:{line})[ \t]*+$)(\S.*)".encode(), re.I | re.MULTILINE)
        if found := stray.search(text, begin, end):
            words = b" ".join(found[1][:80].split()).decode(errors="ignore")
            message = f"{words!r} is not valid in the {name.decode() or 'NAME'} section"
            raise error_at(text[1:], found.start(), source, f"{message} (names cannot have spaces)")
        if name == b"ROWS" and len(re.findall(rb"(?i)\n[ \t]*+N", text[begin:end])) > 1:
            log.warning("%s: its first N row is the objective; the others are not used", source)

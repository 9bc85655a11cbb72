"""The format `mps`, in its free and its fixed form.

HiGHS silently skips lines that it does not expect, so every line is checked here first.
"""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from orbench.instances.formats.hints import attempt, format_option
from orbench.instances.formats.programs import program
from orbench.instances.formats.programs.names import named_program, relations, texts
from orbench.instances.formats.programs.parsing import Model, parse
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
_NAME_LINE = re.compile(rb"\A(\s*+)name\b.*", re.I)
# A later line that starts with this word may also belong to a column.
_LATER_NAME = rf"name (?!{_PAIRS}\s*?(?:\n|\Z)).*".replace(" ", r"[ \t]++").encode()
_SECTION = re.compile(rb"\n[ \t]*+(%s)[ \t]*+(?=\n|\Z)" % b"|".join([_LATER_NAME, *_LINES]), re.I)
_SENSE = re.compile(rb"^[ \t]*+OBJSENSE\s++(MAX|MIN)(?:IMI[SZ]E)?[ \t]*+$", re.I | re.MULTILINE)
_SENSE_COMMENT = re.compile(rb"^\*SENSE:(MAX|MIN)", re.I | re.MULTILINE)
_PULP_4_NUMBER = re.compile(rb"\d\.\d{12}e\d")  # PuLP 3 writes a sign before the exponent.
# HiGHS takes a line that starts with one of these words for the heading of a section.
_HEADING = rb"name|objsense|rows|columns|rhs|ranges|bounds|endata|sos|sets|indicators|[qc]section"
_HEADING_AS_NAME = re.compile(rb"\n[ \t]*+(%s|q(?:c?matrix|uadobj))[ \t]++\S" % _HEADING, re.I)
_MARK = "\U000f0000"  # This private-use character is put after such a name while HiGHS reads it.
_FIXED = re.compile(rb"\n[ \t]*+FX[ \t]++(?:\S++[ \t]++)?(\S++)[ \t]++[01](?:\.0*+)?[ \t]*+(?=\n)")
_BINARY = re.compile(rb"\n[ \t]*+BV[ \t]++(?:\S++[ \t]++)?(\S++)[ \t]*+(?=\n)")

log = logging.getLogger(__name__)


def fits(text: bytes) -> bool:
    return bool(_OPENING.match(text))


def read(text: bytes, source: str, sense: str | None = None) -> Instance:
    """Read an MPS file.

    The objective sense is found here, because HiGHS does not recognise `OBJSENSE MAXIMIZE` or
    PuLP's `*SENSE:`. The option `sense` overrides what the file says.
    """
    commented = [word.decode().lower() for word in _SENSE_COMMENT.findall(text)]
    text = without_comments(text, b"*") + b"\n"
    stated = [word.decode().lower() for word in _SENSE.findall(text)]
    text = _SENSE.sub(lambda found: b"\n" * found[0].count(b"\n"), text) if stated else text
    text = _NAME_LINE.sub(rb"\1NAME", text)
    _check_lines(text, source)
    # Under its comment, PuLP 4 writes a maximisation with the objective negated. PuLP 3 does not.
    is_negated = commented == ["max"] and not stated and bool(_PULP_4_NUMBER.search(text))
    model = _parsed(_without_fixed_binaries(text), source)
    model = (
        replace(model, objective=-model.objective, offset=-model.offset) if is_negated else model
    )
    sense = sense or next(reversed(commented + stated), None)
    try:
        instance = program.read(replace(model, sign=-1 if sense == "max" else 1), source)
    except InputError as error:
        if sense or not attempt(program.read, replace(model, sign=-1), source):
            raise
        lost = "if the file has lost the sense of a maximisation"
        raise InputError(f"{error}; {lost}, use {format_option('mps', sense='max')}") from None
    costs = instance.costs
    if not sense and (costs <= 0).all() and costs.any() and instance.problem != "partition":
        log.warning(
            "%s states no objective sense, so it is minimised, and the optimum is trivial. GLPK and"
            " CBC omit the sense of a maximisation. To maximise it, use %s",
            source,
            format_option("mps", sense="max"),
        )
    return instance


def _without_fixed_binaries(text: bytes) -> bytes:
    """Drop the line `BV` of a column that is also fixed, as Gurobi writes it. HiGHS refuses it."""
    fixed = set(_FIXED.findall(text))
    return _BINARY.sub(lambda line: b"\n" if line[1] in fixed else line[0], text) if fixed else text


def _parsed(text: bytes, source: str) -> Model:
    """Let HiGHS read the text, and hide from it the columns that have the name of a section."""
    opening = b"NAME", b"ROWS", b"COLUMNS"
    end = next(m.start() for m in _SECTION.finditer(text) if m[1].upper() not in opening)
    if not (names := set(_HEADING_AS_NAME.findall(text, 0, end))):
        return parse(text, source, "mps")
    words = re.compile(rb"(?m)(?<!\S)(?:%s)(?!\S)" % b"|".join(names))
    lines = (
        line if _SECTION.match(b"\n" + line) else words.sub(rb"\g<0>" + _MARK.encode(), line)
        for line in text.split(b"\n")
    )
    model = parse(b"\n".join(lines), source, "mps")
    rows, columns = ([name.removesuffix(_MARK) for name in x] for x in (model.rows, model.columns))
    return replace(model, rows=np.array(rows, object), columns=np.array(columns, object))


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

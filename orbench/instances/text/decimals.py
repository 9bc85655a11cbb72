"""Convert between numbers and text, allowing decimal commas and thousands separators."""

import math
import re
from collections.abc import Mapping
from itertools import filterfalse

from orbench.model.cells import to_number
from orbench.model.errors import line_error

_GROUPED = {  # For each decimal mark, this matches a number that has thousands separators.
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,\s']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.\s']\d{3})+(,\d*)?"),
}
_EXPONENT = re.compile(r"[-+]?\d\.\d+e[-+]\d+")  # Programs write this form in every locale.
_OTHER = {".": ",", ",": "."}


def to_text(number: float) -> str:
    """Return the shortest text that is read back as exactly this number."""
    return repr(float(number)).removesuffix(".0")


def decimal_mark(lines: Mapping[str, int], delimiter: str, source: str, kind: str) -> str:
    """Decide whether a group of numbers uses a point or a comma as its decimal mark.

    If some number can be read with only one of the marks, that mark is chosen. Otherwise the mark
    is a comma if the delimiter is a semicolon, and a point for any other delimiter. A number that
    remains ambiguous raises an error. `lines` maps the text of each number to its line number.
    """
    usual, doubtful = "," if delimiter == ";" else ".", None
    for text in filterfalse(_EXPONENT.fullmatch, lines):
        readings = {mark: value for mark in ".," if math.isfinite(value := decimal(text, mark))}
        if len(readings) == 1:
            return next(iter(readings))
        if len(set(readings.values())) == 2 and _OTHER[usual] in text:
            doubtful = doubtful or text
    if doubtful:
        fault = f"the {kind} {doubtful!r} may hold a decimal mark or a thousands separator"
        remedy = "save the numbers without thousands separators"
        raise line_error(source, lines[doubtful], f"{fault}; {remedy}")
    return usual


def decimal(text: str, mark: str) -> float:
    """Read a number that uses this decimal mark. Return NaN if the text is not such a number."""
    if _EXPONENT.fullmatch(text):
        return float(text)
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[{_OTHER[mark]}\s']", "", text)
    return math.nan if _OTHER[mark] in text else to_number(text.replace(",", "."))

"""Numbers as spreadsheets save them: with a decimal point or comma, and thousands set off."""

import math
import re
from collections.abc import Mapping
from itertools import filterfalse

from orbench.model.errors import line_error

_GROUPED = {  # by decimal mark: a number whose thousands are set off by another mark
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,\s']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.\s']\d{3})+(,\d*)?"),
}
_EXPONENT = re.compile(r"[-+]?\d\.\d+e[-+]\d+")  # as programs write it, whatever the language
_OTHER = {".": ",", ",": "."}


def to_number(word: str) -> float:
    """NaN for a word that is no number."""
    try:
        return math.nan if "_" in word else float(word.replace("−", "-"))
    except ValueError:
        return math.nan


def to_text(number: float) -> str:
    """The shortest text that reads back as this number."""
    return repr(float(number)).removesuffix(".0")


def decimal_mark(lines: Mapping[str, int], delimiter: str, source: str, kind: str) -> str:
    """The mark that some number can only be read with; else the one usual with the delimiter.

    `lines` gives a line for each number as it is written.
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
    """NaN for a text that is no number with this decimal mark."""
    if _EXPONENT.fullmatch(text):
        return float(text)
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[{_OTHER[mark]}\s']", "", text)
    return math.nan if _OTHER[mark] in text else to_number(text.replace(",", "."))

"""The tokeniser, which converts a text of numbers to arrays without looping over its words."""

import re

import numpy as np
from numpy.typing import NDArray

from orbench.instances.text.decoding import error_at
from orbench.model.cells import to_number

CHUNK = 2**17  # Scanning this many bytes at a time keeps the temporary arrays in the CPU's cache.
MAX_DIGITS = 9
OTHER = -1  # This stands for a number that is negative, fractional or too large for an int32.

Tokens = tuple[NDArray[np.int32], NDArray[np.float64], NDArray[np.int64]]

_WORD_END = re.compile(rb"[\0- ]|\Z")


def tokenise(text: bytes, source: str) -> Tokens:
    """Return the arrays `integers`, `others` and `line_ends`, which `Numbers` describes."""
    text = text if text.isascii() else text.replace("\xa0".encode(), b" ")
    chunks = [(np.empty(0, np.int32), np.empty(0), np.empty(0, np.int64))]
    begin = total = 0
    while begin < len(text):
        end = next(_WORD_END.finditer(text, begin + CHUNK)).start()
        integers, others, line_ends = _scan_chunk(text, begin, end, source)
        chunks.append((integers, others, line_ends + total))
        begin, total = end, total + len(integers)
    integers, others, line_ends = map(np.concatenate, zip(*chunks, strict=True))
    return integers, others, line_ends


def _scan_chunk(whole_text: bytes, begin: int, end: int, source: str) -> Tokens:
    """Tokenise the part of the text from `begin` to `end`.

    Words of at most `MAX_DIGITS` digits are converted all at once, one decimal place at a time. The
    few other words are converted one by one in Python.
    """
    text = b" " * MAX_DIGITS + whole_text[begin:end] + b" "
    characters = np.frombuffer(text, np.uint8)
    filled = characters > 32
    edges = np.flatnonzero(filled[1:] != filled[:-1]) + 1
    starts, ends = edges[::2], edges[1::2].copy()
    lengths, digits = ends - starts, characters - np.uint8(ord("0"))
    integers = np.zeros(len(starts), np.int32)
    for place in range(min(lengths.max(initial=0), MAX_DIGITS)):
        integers += (digits.take(ends - (place + 1)) * (lengths > place)) * np.int32(10**place)
    line_ends = np.searchsorted(ends, np.flatnonzero(characters == ord("\n")), side="right")

    unusual = lengths > MAX_DIGITS
    unusual[np.searchsorted(ends, np.flatnonzero(filled & (digits > 9)), side="right")] = True
    spans = zip(starts[unusual].tolist(), ends[unusual].tolist(), strict=True)
    words = [text[start:stop].decode() for start, stop in spans]
    values = np.array([to_number(word) for word in words])
    if not (finite := np.isfinite(values)).all():
        word, place = words[finite.argmin()], begin + starts[unusual][finite.argmin()] - MAX_DIGITS
        hint = " (write decimals with a point, and spaces between numbers)" if "," in word else ""
        raise error_at(whole_text, place, source, f"{word[:40]!r} is not a finite number{hint}")
    is_count = (values >= 0) & (values < 2**31) & (values == np.rint(values))
    integers[unusual] = np.where(is_count, values, OTHER)
    return integers, values[~is_count], line_ends

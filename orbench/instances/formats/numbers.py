"""A text of numbers as one array that remembers its lines, and the checks its formats share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.model.errors import InputError, counted
from orbench.model.instance import MAX_COST, MAX_SIDE, Instance

CHUNK = 2**17  # bytes scanned at a time, so that the scratch arrays stay in the processor's cache
MAX_DIGITS = 9

Positions = NDArray[np.int64]


@dataclass(frozen=True)
class Numbers:
    source: str
    values: NDArray[np.float64]
    line_ends: Positions  # how many numbers stand before each line break

    @staticmethod
    def scan(text: bytes, source: str) -> Numbers:
        text = text if text.isascii() else text.replace("\xa0".encode(), b" ")
        values, line_ends = [np.empty(0)], [np.empty(0, np.int64)]
        begin = count = 0
        while begin < len(text):
            end = begin + CHUNK
            while end < len(text) and text[end] > 32:
                end += 1
            chunk_values, chunk_ends, bad = _scan_chunk(text[begin:end])
            values.append(chunk_values)
            line_ends.append(chunk_ends + count)
            if bad is not None:
                so_far = Numbers(source, np.empty(0), np.concatenate(line_ends))
                hint = " (write decimals with a point)" if "," in bad[1] else ""
                raise so_far.error(count + bad[0], f"{bad[1][:40]!r} is not a finite number{hint}")
            begin, count = end, count + len(chunk_values)
        return Numbers(source, np.concatenate(values), np.concatenate(line_ends))

    def error(self, position: int, message: str) -> InputError:
        line = np.searchsorted(self.line_ends, position, side="right") + 1
        return InputError(f"{self.source}, line {line}: {message}")

    def truncated(self, message: str) -> InputError:
        return self.error(len(self.values) - 1, f"the file ends {message}; is it cut off?")

    def header(self) -> tuple[int, int]:
        """The two sizes that every numeric format opens with."""
        if len(self.values) < 2:
            raise self.truncated("before its two sizes")
        for position, size in enumerate(self.values[:2]):
            if size < 0 or not size.is_integer():
                raise self.error(position, f"the header's size {show(size)} is not a count")
            if size > MAX_SIDE:
                message = f"the header's size {show(size)} is above the limit of {MAX_SIDE:,}"
                raise self.error(position, message)
        return int(self.values[0]), int(self.values[1])

    @cached_property
    def line_starts(self) -> Positions:
        """Where each line after the header starts, then the end. Blank lines do not count."""
        ends = np.append(self.line_ends, len(self.values))
        ends = np.append(2, ends[ends > 2])
        return ends[np.append(True, ends[1:] != ends[:-1])]

    def lines(self, count: int, kind: str) -> Positions:
        """The starts of exactly `count` lines, one for each set or edge, then the end."""
        starts = self.line_starts
        if len(self.values) > 2 and 2 not in self.line_ends[: 1 + self.line_ends.searchsorted(2)]:
            raise self.error(2, "the header's line holds more than two sizes")
        if len(starts) - 1 < count:
            raise self.truncated(f"after {len(starts) - 1:,} of {counted(count, kind)}")
        if len(starts) - 1 > count:
            raise self.surplus(starts[count], count, kind)
        return starts

    def counted_lists(self, first: int, count: int, lead: int, kind: str) -> Positions:
        """The starts of `count` records, then the end. A record: `lead` numbers, n, n numbers."""
        values, position, starts = self.values.data, first, [first]
        for index in range(count):
            length = values[position + lead] if position + lead < len(values) else 0.0
            if length < 0 or length % 1:
                message = f"{kind} {index + 1} has {show(length)} as its count"
                raise self.error(position + lead, message)
            position += lead + 1 + int(length)
            if position > len(values):
                raise self.truncated(f"inside {kind} {index + 1} of {count:,}")
            starts.append(position)
        if position < len(values):
            raise self.surplus(position, count, kind)
        return np.array(starts)

    def surplus(self, position: int, count: int, kind: str) -> InputError:
        message = f"surplus data after the {counted(count, kind)} that the header declares"
        return self.error(position, message)

    def costs(self, positions: Positions) -> NDArray[np.float64]:
        costs = self.values[positions]
        for bad in positions[np.abs(costs) > MAX_COST]:
            raise self.error(bad, f"the cost {self.values[bad]:g} is beyond ±{MAX_COST:g}")
        return costs

    def members(
        self, starts: Positions, lead: int, base: int, limit: int, kinds: tuple[str, str]
    ) -> sparse.csr_array:
        """A row for each record: its numbers after the first `lead`, which count from `base`."""
        is_member = np.ones(len(self.values), bool)
        is_member[: starts[0]] = False
        for offset in range(lead):
            is_member[starts[:-1] + offset] = False
        members = self.values[is_member]
        in_range = members.min(initial=base) >= base and members.max(initial=-1) < limit + base
        if not in_range or ((columns := members.astype(np.int32)) != members).any():
            wrong = (members < base) | (members >= limit + base) | (members != np.rint(members))
            position = int(np.flatnonzero(is_member)[wrong.argmax()])
            owner = np.searchsorted(starts, position, side="right") - 1 + base
            fault = _fault(self.values[position], base, limit, kinds[1])
            raise self.error(position, f"{kinds[0]} {owner} lists {fault}")
        columns -= base
        rows = (starts - starts[0] - lead * np.arange(len(starts))).astype(np.int32)
        arrays = np.ones(len(columns), bool), columns, rows
        return sparse.csr_array(arrays, shape=(len(starts) - 1, limit))


def numbered(matrix: sparse.sparray, costs: NDArray | None, base: int) -> Instance:
    """An instance whose sets and elements are known by their numbers in the file."""
    elements, sets = (range(base, base + size) for size in matrix.shape)
    return Instance.from_matrix(matrix, costs, set_labels=sets, element_labels=elements)


def show(number: float) -> str:
    """The shortest text that reads back as this number."""
    return repr(float(number)).removesuffix(".0")


def listed(matrix: sparse.csr_array, base: int, lead: Callable[[int, int], str]) -> Iterable[str]:
    """For each row a line: `lead(row, its length)`, then its columns counted from `base`."""
    starts, columns = matrix.indptr.tolist(), matrix.indices + base
    for row in range(len(starts) - 1):
        members = columns[starts[row] : starts[row + 1]].tolist()
        yield f"{lead(row, len(members))} {' '.join(map(str, members))}".strip()


def _fault(value: float, base: int, limit: int, kind: str) -> str:
    if not value.is_integer():
        return f"{kind} {show(value)}, which is not a whole number"
    numbering = f"this format numbers from {base}"
    if value < base:
        return f"{kind} {show(value)}, but {numbering}"
    plural = "vertices" if kind == "vertex" else f"{kind}s"
    hint = f" and {numbering}" if value == limit else ""
    return f"{kind} {show(value)}, but the header declares {limit} {plural}{hint}"


def _scan_chunk(chunk: bytes) -> tuple[NDArray[np.float64], Positions, tuple[int, str] | None]:
    """The numbers, how many precede each line break, and the first word that is no number.

    Short runs of digits, nearly all there is, are converted one decimal place at a time for all
    words at once. Python converts the rest.
    """
    text = b" " * MAX_DIGITS + chunk + b" "
    characters = np.frombuffer(text, np.uint8)
    filled = characters > 32
    edges = np.flatnonzero(filled[1:] != filled[:-1]) + 1
    starts, ends = edges[::2], edges[1::2].copy()
    lengths, digits = ends - starts, characters - np.uint8(ord("0"))
    whole = np.zeros(len(starts), np.int32)
    for place in range(min(lengths.max(initial=0), MAX_DIGITS)):
        whole += (digits.take(ends - (place + 1)) * (lengths > place)) * np.int32(10**place)
    values = whole.astype(float)
    line_ends = np.searchsorted(ends, np.flatnonzero(characters == ord("\n")), side="right")

    unusual = lengths > MAX_DIGITS
    unusual[np.searchsorted(ends, np.flatnonzero(filled & (digits > 9)), side="right")] = True
    spans = zip(starts[unusual].tolist(), ends[unusual].tolist(), strict=True)
    values[unusual] = [to_number(text[start:end].decode()) for start, end in spans]
    for bad in np.flatnonzero(~np.isfinite(values)):
        return values, line_ends, (int(bad), text[starts[bad] : ends[bad]].decode())
    return values, line_ends, None


def to_number(word: str) -> float:
    """NaN for a word that is no number."""
    try:
        return math.nan if "_" in word else float(word.replace("−", "-"))
    except ValueError:
        return math.nan

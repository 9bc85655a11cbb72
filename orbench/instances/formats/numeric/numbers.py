"""The numbers of a text as one array, with the checks that all numeric formats share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from orbench.instances.formats.numeric.tokens import OTHER, tokenise
from orbench.instances.text.decimals import to_text
from orbench.model.errors import InputError, counted, line_error
from orbench.model.instance import Instance
from orbench.model.values import MAX_COST, MAX_SIDE

Positions = NDArray[np.int64]


class TruncatedFile(InputError):
    """The file ends too early, assuming that it is in the format that was tried."""


@dataclass(frozen=True)
class Numbers:
    """All the numbers in a text, and the positions of its line breaks.

    A position is an index into the sequence of numbers. A record is the group of numbers that
    describes one set or one element. An array called `starts` holds the first position of each
    record, followed by the position after the last record.

    Nearly all numbers are counts or indices, so they are stored in `integers`, which needs half the
    memory of floats. A number that is not a whole number from 0 to 2³¹ − 1 appears there as
    `OTHER`. Its value is in `others`, in the order of the text. `line_ends` says how many numbers
    come before each line break.
    """

    source: str
    integers: NDArray[np.int32]
    others: NDArray[np.float64]
    line_ends: Positions

    @staticmethod
    def scan(text: bytes, source: str) -> Numbers:
        return Numbers(source, *tokenise(text, source))

    def __len__(self) -> int:
        return len(self.integers)

    def without(self, count: int) -> Numbers:
        """Return the numbers without the first few. The lines keep their numbers."""
        others = self.others[np.count_nonzero(self.integers[:count] == OTHER) :]
        return Numbers(self.source, self.integers[count:], others, (self.line_ends - count).clip(0))

    def values(self, positions: ArrayLike) -> NDArray[np.float64]:
        """Return the exact values at these positions, including those that are kept in `others`."""
        positions = np.asarray(positions)
        values = self.integers[positions].astype(float)
        if (other := values == OTHER).any():
            places = np.flatnonzero(self.integers == OTHER)
            values[other] = self.others[places.searchsorted(positions[other])]
        return values

    def value(self, position: int) -> float:
        return float(self.values([position])[0])

    def error(self, position: int, message: str) -> InputError:
        """Return an error that names the line of the number at `position`."""
        return line_error(self.source, self.line_of(position), message)

    def line_of(self, position: int) -> int:
        return int(self.line_ends.searchsorted(position, "right")) + 1

    def reject(self, wrong: NDArray[np.bool_], positions: Positions, message: str) -> None:
        """Raise an error at the first of the `positions` for which `wrong` is true, if any."""
        if wrong.any():
            raise self.error(positions[wrong.argmax()], message)

    def check_widths(self, starts: Positions, width: int, usage: str) -> None:
        """Raise an error unless each line has `width` numbers. `usage` describes a correct line."""
        self.reject(np.diff(starts) != width, starts, f"expected {usage}")

    def truncation_error(self, message: str) -> InputError:
        error = self.error(len(self) - 1, f"the file ends {message}; is it cut off?")
        return TruncatedFile(*error.args)

    def header(self) -> tuple[int, int]:
        """Return the two sizes with which every numeric format starts."""
        if len(self) < 2:
            raise self.truncation_error("before its two sizes")
        for position, size in enumerate(self.values([0, 1])):
            if size < 0 or not size.is_integer():
                raise self.error(position, f"the header's size {to_text(size)} is not a count")
            if size > MAX_SIDE:
                message = f"the header's size {to_text(size)} is above the limit of {MAX_SIDE:,}"
                raise self.error(position, message)
        return int(self.integers[0]), int(self.integers[1])

    @cached_property
    def line_starts(self) -> Positions:
        """The start of each non-blank line after the header, followed by the end position."""
        return self.starts_from(2)

    def starts_from(self, first: int) -> Positions:
        """Return `first`, the start of each later non-blank line, and the end position."""
        ends = np.append(self.line_ends, len(self))
        ends = np.append(first, ends[ends > first])
        return ends[np.append(True, ends[1:] != ends[:-1])]

    def lines(self, count: int, kind: str) -> Positions:
        """Return `line_starts`, after checking that exactly `count` lines follow the header."""
        starts = self.line_starts
        if len(self) > 2 and 2 not in self.line_ends[: 1 + self.line_ends.searchsorted(2)]:
            raise self.error(2, "the header's line holds more than two sizes")
        is_swapped = len(starts) - 1 == self.header()[0]
        self.check_count(starts, count, kind, "; are the header's two sizes swapped?" * is_swapped)
        return starts

    def check_count(self, starts: Positions, count: int, kind: str, hint: str = "") -> None:
        """Raise an error unless there are exactly `count` records.

        The message ends with the `hint` if there is one. Otherwise it suspects a cut-off file.
        """
        if (found := len(starts) - 1) > count:
            raise InputError(f"{self.surplus_error(starts[count], count, kind)}{hint}")
        progress = f"after {found:,} of {counted(count, kind)}"
        if found < count and hint:
            raise self.error(len(self) - 1, f"the file ends {progress}{hint}")
        if found < count:
            raise self.truncation_error(progress)

    def counted_lists(self, first: int, count: int, prefix: int, kind: str) -> Positions:
        """Return the starts of `count` records that may span any number of lines.

        The first record begins at position `first`. Each record consists of `prefix` numbers, then
        a length n, and then n numbers.
        """
        lines = self.line_starts[self.line_starts >= first]
        if len(lines) == count + 1 and lines[0] == first:
            stated = self.integers.take(lines[:-1] + prefix, mode="clip")
            if (stated >= 0).all() and (np.diff(lines) - prefix - 1 == stated).all():
                return lines  # Each line is one record, so the slow loop below is not needed.
        integers, end, position, starts = self.integers.data, len(self), first, [first]
        for index in range(count):
            length = integers[position + prefix] if position + prefix < end else 0
            if length == OTHER:
                word = to_text(self.value(position + prefix))
                raise self.error(position + prefix, f"{kind} {index + 1} has {word} as its count")
            position += prefix + 1 + length
            if position > end:
                raise self.truncation_error(f"inside {kind} {index + 1} of {count:,}")
            starts.append(position)
        if position < end:
            raise self.surplus_error(position, count, kind)
        return np.array(starts)

    def surplus_error(self, position: int, count: int, kind: str) -> InputError:
        message = f"surplus data after the {counted(count, kind)} that the header declares"
        return self.error(position, message)

    def range_error(
        self, position: int, owner: str, kind: str, base: int, limit: int
    ) -> InputError:
        """Return the error for a member that is not one of the `limit` numbers from `base`."""
        value, numbering = self.value(position), f"this format numbers from {base}"
        if not value.is_integer():
            fault = "which is not a whole number"
        elif value < base:
            fault = f"but {numbering}"
        else:
            fault = f"but the header declares {counted(limit, kind)}"
            fault += f" and {numbering}" if value == limit else ""
        return self.error(position, f"{owner} lists {kind} {to_text(value)}, {fault}")

    def costs(self, positions: Positions) -> NDArray[np.float64]:
        """Return the values at these positions, after checking that they are allowed as costs."""
        costs = self.values(positions)
        if (beyond := positions[np.abs(costs) > MAX_COST]).size:
            cost = self.value(beyond[0])
            raise self.error(beyond[0], f"the cost {cost:g} is beyond ±{MAX_COST:g}")
        return costs

    def is_member(self, starts: Positions, prefix: int) -> NDArray[np.bool_]:
        """Return for each number whether it is in a record and after its first `prefix` numbers."""
        is_member = np.ones(len(self), bool)
        is_member[: starts[0]] = False
        for offset in range(prefix):
            is_member[starts[:-1] + offset] = False
        return is_member

    def members(
        self, starts: Positions, prefix: int, base: int, limit: int, kinds: tuple[str, str]
    ) -> sparse.csr_array:
        """Return a 0/1 matrix with a row for each record and a column for each possible member.

        The members follow the first `prefix` numbers of a record. There are `limit` possible
        members, numbered from `base`. `kinds` has the words for a record and a member in messages.
        """
        is_member = self.is_member(starts, prefix)
        if (wrong := is_member & ((self.integers < base) | (self.integers >= limit + base))).any():
            position = int(wrong.argmax())
            owner = np.searchsorted(starts, position, side="right") - 1 + base
            raise self.range_error(position, f"{kinds[0]} {owner}", kinds[1], base, limit)
        columns = self.integers[is_member]
        columns -= base
        rows = (starts - starts[0] - prefix * np.arange(len(starts))).astype(np.int32)
        arrays = np.ones(len(columns), bool), columns, rows
        return sparse.csr_array(arrays, shape=(len(starts) - 1, limit))


def numbered(matrix: sparse.sparray, costs: NDArray | None, base: int) -> Instance:
    """Return an instance whose sets and elements are labelled with numbers that start at `base`."""
    elements, sets = (range(base, base + size) for size in matrix.shape)
    return Instance.from_matrix(matrix, costs, set_labels=sets, element_labels=elements)


def rows_of(matrix: sparse.csr_array, base: int = 0) -> Iterator[list[int]]:
    """Yield the columns of each row, numbered from `base`."""
    columns = matrix.indices + base
    return (columns[start:end].tolist() for start, end in pairwise(matrix.indptr.tolist()))


def format_rows(
    matrix: sparse.csr_array, base: int, costs: NDArray | None = None, count: bool = False
) -> Iterator[str]:
    """Yield a line for each row: its cost and its length if they are wanted, then its columns."""
    for row, members in enumerate(rows_of(matrix, base)):
        cost = [] if costs is None else [to_text(costs[row])]
        yield " ".join(map(str, cost + [len(members)] * count + members))

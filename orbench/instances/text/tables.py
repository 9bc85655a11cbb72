"""Read tables as spreadsheets save them, with any delimiter, title rows and number style."""

from __future__ import annotations

import csv
import io
import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from orbench.instances.files import from_cell
from orbench.instances.text.decimals import decimal, decimal_mark
from orbench.instances.text.decoding import read_text
from orbench.model.errors import InputError, counted, line_error
from orbench.model.names import split
from orbench.model.values import MAX_COST

DELIMITERS = ",;\t|"
HEAD = 2**16  # The header must be within this many bytes of the start.
SAMPLE = 50  # This many rows are used to guess the shape of a table.
MAX_PADDING = 8  # Padding short rows may give at most this many cells for each byte of text.

Row = tuple[int, list[str]]  # A line's number and its cells.


@dataclass(frozen=True)
class Header:
    """The header row of a table: its line number, its delimiter and the names of its columns."""

    line: int
    delimiter: str
    names: list[str]

    def places(self, name: str) -> list[int]:
        """Return the positions of the columns with this name, ignoring upper and lower case."""
        return self._places.get(name.casefold(), [])

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, name in enumerate(self.names):
            places.setdefault(name.casefold(), []).append(place)
        return places


@dataclass(frozen=True)
class TextTable:
    """The rows below a header, as text. `lines` holds each row's line number in the file."""

    source: str
    header: Header
    lines: list[int]
    cells: list[str]  # The cells are stored row by row.

    @staticmethod
    def below(header: Header, text: bytes, source: str, needed: Sequence[str]) -> TextTable:
        """Read the rows below the header, and skip any row that repeats the header.

        A row may be shorter than the header, as long as it includes the `needed` columns.
        """
        width, names = len(header.names), [name.casefold() for name in header.names]
        least = 1 + max(place for name in needed for place in header.places(name))
        table, escapes = TextTable(source, header, [], []), b"'" in text
        for line, cells in rows(text, header.delimiter, source, header.line):
            if len(cells) != width:
                is_too_padded = len(table.cells) > MAX_PADDING * len(text)
                if len(cells) < least or any(cells[width:]) or is_too_padded:
                    fault = f"{counted(len(cells), 'field')}, but the header has {width}"
                    raise line_error(source, line, fault)
                cells = (cells + [""] * width)[:width]
            if cells[0].casefold() != names[0] or [cell.casefold() for cell in cells] != names:
                table.lines.append(line)
                table.cells.extend(map(sys.intern, map(from_cell, cells) if escapes else cells))
        return table

    def column(self, name: str) -> list[str]:
        """Return the cells of a column. If the table has no such column, they are all blank."""
        if len(places := self.header.places(name)) > 1:
            fault = f"only one column may be named `{name}`"
            raise line_error(self.source, self.header.line, fault)
        return self.cells[places[0] :: len(self.header.names)] if places else [""] * len(self.lines)

    def numbers(self, name: str) -> list[float]:
        """Return the cells of a column as numbers, with NaN for a blank cell."""
        return to_numbers(self.column(name), self.lines, self.header.delimiter, self.source, name)

    def with_split(self, name: str, separator: str) -> TextTable:
        """Return a table that has a separate row for each label listed in a cell of this column."""
        (place, *_), width = self.header.places(name), len(self.header.names)
        table = TextTable(self.source, self.header, [], [])
        for row, cell in enumerate(self.column(name)):
            cells = self.cells[row * width : (row + 1) * width]
            for label in split(cell, separator) or [""]:
                cells[place] = label
                table.lines.append(self.lines[row])
                table.cells.extend(cells)
        return table

    def error(self, row: int, message: str) -> InputError:
        return line_error(self.source, self.lines[row], message)


def read_table(path: Path, needed: Sequence[str]) -> TextTable:
    """Read the table in a CSV file or a workbook. Its header must have the `needed` names."""
    text = read_text(path)
    if (header := find_header(text, needed)) is None:
        raise no_header(path, needed)
    return TextTable.below(header, text, str(path), needed)


def no_header(source: object, needed: Sequence[str]) -> InputError:
    names = " and ".join(f"`{name}`" for name in needed)
    return InputError(f"{source}: there is no header row with the columns {names}")


def find_header(text: bytes, needed: Sequence[str]) -> Header | None:
    """Return the first line that has all the `needed` names, or None if no line has them.

    If several consecutive lines have them, the header has several tiers, and the last tier is used.
    """
    head, wanted = text[:HEAD].decode(errors="ignore"), {name.casefold() for name in needed}
    if not all(name in head.casefold() for name in wanted):
        return None
    header = None
    for number, line in enumerate(head.split("\n"), 1):
        for delimiter in DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            names = [cell.strip() for cell in cells]
            if wanted <= {name.casefold() for name in names}:
                header = Header(number, delimiter, names)
                break
        if header and header.line < number:
            break
    return header


def guess_header(text: bytes) -> Header | None:
    """Return the first of the rows with the most filled cells, or None if there is no table.

    An empty first cell counts as filled, because R and pandas do not name their index column.
    """
    delimiter, rows = sample(text)
    filled = [len(row) if len(row) > 2 and all(row[1:]) else sum(map(bool, row)) for _, row in rows]
    if delimiter == " " or max(filled, default=0) < 2:
        return None
    line, names = rows[filled.index(max(filled))]
    return Header(line, delimiter, names)


def rows(text: bytes, delimiter: str, source: str, skip: int = 0) -> Iterator[Row]:
    """Yield the non-empty rows after the first `skip` lines. Each cell is stripped."""
    lines = (line.decode().rstrip("\n ") + "\n" for line in islice(io.BytesIO(text), skip, None))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            if any(cells := list(map(str.strip, row))):
                yield skip + reader.line_num, cells
    except csv.Error as error:
        raise line_error(source, skip + reader.line_num, error) from None


def sample(text: bytes) -> tuple[str, list[Row]]:
    """Guess the delimiter, and return it together with the first rows.

    The best delimiter is the one that splits the most rows into the same number of cells.
    """
    head = b"".join(islice(io.BytesIO(text), 10 * SAMPLE))  # Many lines may be blank.
    samples: dict[str, list[Row]] = {delimiter: [] for delimiter in DELIMITERS + " "}
    for delimiter, found in samples.items():
        with suppress(InputError):
            found.extend(islice(rows(head, delimiter, ""), SAMPLE))

    def evenness(delimiter: str) -> tuple[int, int]:
        widths = Counter(len(cells) for _, cells in samples[delimiter] if len(cells) > 1)
        return max(((count, width) for width, count in widths.items()), default=(0, 0))

    best = max(DELIMITERS, key=evenness)
    best = best if 2 * evenness(best)[0] > evenness(" ")[0] else " "
    return best, samples[best]


def to_numbers(
    cells: Sequence[str], lines: Sequence[int], delimiter: str, source: str, kind: str
) -> list[float]:
    """Convert cells that share one decimal mark to numbers, with NaN for a blank cell."""
    first_lines: dict[str, int] = {}
    for cell, line in zip(cells, lines, strict=True):
        first_lines.setdefault(cell, line)
    mark = decimal_mark(first_lines, delimiter, source, kind)
    values = {cell: decimal(cell, mark) if cell else math.nan for cell in first_lines}
    if bad := next((cell for cell in values if cell and not abs(values[cell]) <= MAX_COST), None):
        raise line_error(source, first_lines[bad], f"the {kind} {bad!r} is not a finite number")
    return [values[cell] for cell in cells]

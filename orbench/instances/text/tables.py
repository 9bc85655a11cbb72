"""Tables as spreadsheets save them: any delimiter, below a title, with numbers in any style."""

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
from orbench.model.errors import InputError, line_error
from orbench.model.instance import MAX_COST
from orbench.model.names import split

DELIMITERS = ",;\t|"
HEAD = 2**16  # a header must stand within so many bytes
SAMPLE = 50  # rows that show a table's shape
MAX_PADDING = 8  # cells for each byte of text, once short rows are filled up

Row = tuple[int, list[str]]  # a line's number and its cells


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    names: list[str]

    def places(self, name: str) -> list[int]:
        """The columns of this name, in any case."""
        return self._places.get(name.casefold(), [])

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, name in enumerate(self.names):
            places.setdefault(name.casefold(), []).append(place)
        return places


@dataclass(frozen=True)
class Table:
    """The rows below a header, as columns of text."""

    source: str
    header: Header
    lines: list[int]
    cells: list[str]  # row after row

    @staticmethod
    def below(header: Header, text: bytes, source: str, needed: Sequence[str]) -> Table:
        """The table, less repeated headers. A row may end early, after the `needed` columns."""
        width, names = len(header.names), [name.casefold() for name in header.names]
        least = 1 + max(place for name in needed for place in header.places(name))
        table, escapes = Table(source, header, [], []), b"'" in text
        for line, cells in rows(text, header.delimiter, source, header.line):
            if len(cells) != width:
                is_too_padded = len(table.cells) > MAX_PADDING * len(text)
                if len(cells) < least or any(cells[width:]) or is_too_padded:
                    raise line_error(
                        source, line, f"{len(cells)} fields, but the header has {width}"
                    )
                cells = (cells + [""] * width)[:width]
            if cells[0].casefold() != names[0] or [cell.casefold() for cell in cells] != names:
                table.lines.append(line)
                table.cells.extend(map(sys.intern, map(from_cell, cells) if escapes else cells))
        return table

    def column(self, name: str) -> list[str]:
        """A column's cells; all blank if the table lacks it."""
        places = self.header.places(name)
        if len(places) > 1:
            raise line_error(
                self.source, self.header.line, f"only one column may be named `{name}`"
            )
        return self.cells[places[0] :: len(self.header.names)] if places else [""] * len(self.lines)

    def numbers(self, name: str) -> list[float]:
        """A column's numbers, with NaN for a blank cell."""
        return to_numbers(self.column(name), self.lines, self.header.delimiter, self.source, name)

    def with_split(self, name: str, separator: str) -> Table:
        """The table with a row for each of the labels that this column lists in one cell."""
        (place, *_), width = self.header.places(name), len(self.header.names)
        table = Table(self.source, self.header, [], [])
        for row, cell in enumerate(self.column(name)):
            cells = self.cells[row * width : (row + 1) * width]
            for label in split(cell, separator) or [""]:
                cells[place] = label
                table.lines.append(self.lines[row])
                table.cells.extend(cells)
        return table

    def error(self, row: int, message: str) -> InputError:
        return line_error(self.source, self.lines[row], message)


def read_table(path: Path, needed: Sequence[str]) -> Table:
    """The table in a CSV file or a workbook, whose header has at least the `needed` names."""
    text = read_text(path)
    if (header := find_header(text, needed)) is None:
        raise no_header(path, needed)
    return Table.below(header, text, str(path), needed)


def no_header(source: object, needed: Sequence[str]) -> InputError:
    names = " and ".join(f"`{name}`" for name in needed)
    return InputError(f"{source}: no header row with the columns {names}")


def find_header(text: bytes, needed: Sequence[str]) -> Header | None:
    """The first line with these names; of a header with several tiers, the lowest."""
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


def rows(text: bytes, delimiter: str, source: str, skip: int = 0) -> Iterator[Row]:
    """The rows that are not empty, after so many lines, without the spaces around their cells."""
    lines = (line.decode().rstrip("\n ") + "\n" for line in islice(io.BytesIO(text), skip, None))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            if any(cells := list(map(str.strip, row))):
                yield skip + reader.line_num, cells
    except csv.Error as error:
        raise line_error(source, skip + reader.line_num, error) from None


def sample(text: bytes) -> tuple[str, list[Row]]:
    """The delimiter that splits most of the first rows alike, and those rows."""
    head = b"".join(islice(io.BytesIO(text), 10 * SAMPLE))  # there may be blank lines between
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
    """Cells that share one decimal mark as numbers, with NaN for a blank one."""
    first_lines: dict[str, int] = {}
    for cell, line in zip(cells, lines, strict=True):
        first_lines.setdefault(cell, line)
    mark = decimal_mark(first_lines, delimiter, source, kind)
    values = {cell: decimal(cell, mark) if cell else math.nan for cell in first_lines}
    if bad := next((cell for cell in values if cell and not abs(values[cell]) <= MAX_COST), None):
        raise line_error(source, first_lines[bad], f"the {kind} {bad!r} is not a finite number")
    return [values[cell] for cell in cells]

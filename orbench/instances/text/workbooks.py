"""Convert the sheets of Excel and OpenDocument workbooks to tab-separated text."""

import io
import logging
import re
import zipfile
from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orbench.instances.text.sheet_metadata import SheetMetadata, cell_at, column_name, read_metadata
from orbench.model.cells import as_binary, is_cost
from orbench.model.errors import InputError, some

MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # The first is .xlsx, .xlsb or .ods, the second .xls.
MAX_CELLS = 50_000_000  # calamine needs 32 bytes for every cell in a sheet's range, even if empty.

_RANGE = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3}\d{1,9})"')
_NUMBER_WITH_COMMA = re.compile(r"\s*[-+−]?[\d.\s']*,[\d.,]+(?:[eE][-+]?\d+)?\s*")

log = logging.getLogger(__name__)

Grid = NDArray[Any]  # The values of the cells, with "" for an empty cell.


@dataclass(frozen=True)
class Sheet:
    """The text of one sheet, with the errors and warnings to report if this sheet is read."""

    text: bytes
    faults: dict[int, str] = field(default_factory=dict)  # This has the first fault of each column.
    notes: list[str] = field(default_factory=list)

    def check(self, source: object, unused_columns: Container[int] = ()) -> None:
        """Raise an error for a faulty cell, unless its column is unused. Then log the warnings."""
        for column, fault in self.faults.items():
            if column not in unused_columns:
                raise InputError(f"{source}: {fault}")
            log.warning("%s: %s. Its column is not used", source, fault)
        for note in self.notes:
            log.warning("%s: %s", source, note)


def sheets(data: bytes, source: object) -> dict[str, Sheet]:
    """Return the non-empty sheets of a workbook, by name."""
    import pandas as pd

    try:
        _check_ranges(data, source)
        frames = pd.read_excel(
            io.BytesIO(data), None, header=None, dtype=object, na_filter=False, engine="calamine"
        )
        found = read_metadata(data)
        filled = [(name, frame, found[name]) for name, frame in frames.items() if not frame.empty]
    except (InputError, ImportError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in calamine is not a subclass of Exception.
        message = f"the workbook is damaged, or locked by a password ({error})"
        raise InputError(f"{source}: {message}") from error
    return {name: _sheet(frame, metadata) for name, frame, metadata in filled}


def _sheet(frame: Any, metadata: SheetMetadata) -> Sheet:
    import pandas as pd

    grid, faults = frame.to_numpy(object, copy=True), dict[int, str]()
    for (row, column), fault in metadata.faults.items():
        faults.setdefault(column, f"cell {column_name(column)}{row + 1} {fault}")
        grid[row : row + 1, column : column + 1] = "#N/A"  # The cell may be outside the grid.
    notes = _hidden(grid, metadata) + _fill_merged(grid, metadata)
    _protect_numbers(grid)
    frame = pd.DataFrame(grid, dtype=object)
    text = frame.to_csv(sep="\t", header=False, index=False, lineterminator="\n")
    return Sheet(text.encode(), faults, [*notes, metadata.caveat] if metadata.caveat else notes)


def _hidden(grid: Grid, metadata: SheetMetadata) -> list[str]:
    """Return warnings about the hidden rows and columns that are not empty."""
    notes, filled = [], grid != ""
    for kind, spans, is_filled, name in (
        ("rows", metadata.hidden_rows, filled.any(axis=1), lambda row: row + 1),
        ("columns", metadata.hidden_columns, filled.any(axis=0), column_name),
    ):
        hidden = [s.start + i for s in spans for i in np.flatnonzero(is_filled[s.start : s.stop])]
        if names := some([name(int(place)) for place in hidden], 5):
            notes.append(f"hidden {kind} are read like the others ({names}); delete them if needed")
    return notes


def _fill_merged(grid: Grid, metadata: SheetMetadata) -> list[str]:
    """Copy the value of each merged cell into the cells that it spans, and return any warning.

    Every value is copied down the rows. A number or a binary value is also copied across the
    columns. Other text is not, because text that spans columns is a title or a heading.

    A row or a column without any value of its own stays empty. Its only purpose is to make the
    neighbouring cells look larger.
    """
    has_row, has_column, across = (grid != "").any(axis=1), (grid != "").any(axis=0), []
    for (top, left), (bottom, right) in metadata.merged:
        if top >= len(grid) or left >= grid.shape[1] or (value := grid[top, left]) == "":
            continue
        is_heading = not isinstance(value, int | float) and as_binary(str(value).strip()) is None
        if (own := np.flatnonzero(grid[top + 1 : bottom + 1, left] != "")).size:
            bottom = top + own[0]  # In .ods files from pandas, a range may overlap the next.
        rows = top + np.flatnonzero(has_row[top : bottom + 1])
        columns = left + np.flatnonzero(has_column[left : (left if is_heading else right) + 1])
        block = grid[np.ix_(rows, columns)]
        block[block == ""] = value
        grid[np.ix_(rows, columns)] = block
        if len(columns) > 1:
            across.append(f"{column_name(left)}{top + 1}")
    note = f"a cell that is merged across columns counts in each of them ({some(across, 5)})"
    return [note] if across else []


def _protect_numbers(grid: Grid) -> None:
    """Write numeric cells with an exponent if their column or cost row has texts such as `2,5`.

    Otherwise the decimal comma in the text would make the point in 1.125 look like a thousands
    separator.
    """
    texts = {cell for cell in grid.flat if isinstance(cell, str)}
    commas = {*filter(_NUMBER_WITH_COMMA.fullmatch, texts)}
    costs = {text for text in texts if is_cost(text.strip())}
    for cells in (*grid.T, *filter(costs.intersection, grid)) if commas else ():
        if commas.intersection(cells):
            for place, cell in enumerate(cells):
                if isinstance(cell, float):
                    cells[place] = np.format_float_scientific(cell, trim="0")


def _check_ranges(data: bytes, source: object) -> None:
    """Raise an error if a sheet declares a huge range, before calamine allocates memory for it.

    The usual cause is a single stray cell far away from the table.
    """
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        for name in book.namelist():
            with book.open(name) as part:
                corner = _RANGE.search(part.read(4096))
            row, column = cell_at(address := corner[1].decode() if corner else "A1")
            if (row + 1) * (column + 1) > MAX_CELLS:
                raise InputError(
                    f"{source}: a sheet reaches to cell {address}, beyond the limit of"
                    f" {MAX_CELLS:,} cells; delete stray cells, or save it as CSV"
                )

"""The format `matrix`: a table of 0 and 1, or of distances, with optional labels and costs."""

import logging
import math
import re
from collections import Counter
from itertools import dropwhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orbench.instances.files import from_cell
from orbench.instances.formats.hints import attempt, format_option
from orbench.instances.formats.tabular.distances import INFINITE, within
from orbench.instances.text import tables
from orbench.instances.text.decimals import decimal
from orbench.instances.text.tables import Row
from orbench.model.cells import as_binary, is_cost
from orbench.model.errors import InputError, counted, line_error
from orbench.model.instance import Instance, Labels

# More than this share of the inner cells must be 0 or 1. In a long table with a flag column, up to
# half of them are.
MIN_BINARY_SHARE = 2 / 3

# This matches a first line that starts with a number, after any comments.
_NUMERIC_START = re.compile(rb"(?:\s*+[#%].*+)*+[\n ]*+[-+.\d]++\s.*")
_OTHER_DIGIT = re.compile(rb"[2-9]")
_OTHER_NUMBERS = re.compile(
    r"(?i)(?:demand|profit|population|people|weight|value|total|\w+[ _]cost)s?\s*(?:[(\[].*)?"
)
_CORNERS = {"set": "sets", "sets": "sets", "element": "elements", "elements": "elements"}

log = logging.getLogger(__name__)

Grid = NDArray[Any]  # A two-dimensional array of strings.


def fits(text: bytes) -> bool:
    """Return whether the first rows look like a table of 0 and 1."""
    if (bare := _NUMERIC_START.match(text)) and _OTHER_DIGIT.search(text, bare.end()):
        return False
    rows = tables.sample(text)[1]
    if bare and len(rows) == tables.SAMPLE and len(rows[0][1]) == 2:
        del rows[0]  # These may be the two sizes, which a sample is too short to confirm.
    try:  # The last row is left out, because it may be cut off.
        grid, _ = _grid(rows if bare or len(rows) < 4 else rows[:-1], "")
    except InputError:
        return False
    if len(grid) < 2 or grid.shape[1] < 3:
        return False
    if bare:
        return _all_binary(grid) and len({*grid.flat}) > 1
    inner = grid[1:, 1:][np.ix_(~_are_costs(grid[1:, 0]), ~_are_costs(grid[0, 1:]))]
    cells = Counter(inner[inner != ""].tolist())
    marks = sum(count for cell, count in cells.items() if as_binary(cell) is not None)
    is_distinct = len({*grid[0, 1:]}) == grid.shape[1] - 1 or is_cost(grid[0, 0])
    has_top = is_distinct or _all_binary(grid[0, 1:])
    return marks > MIN_BINARY_SHARE * cells.total() and inner.shape[1] > 1 and has_top


def read(
    text: bytes, source: str, rows: str | None = None, radius: float | None = None
) -> Instance:
    """Read the matrix. `rows` says whether its rows are the `elements` or the `sets`.

    With a `radius`, the cells are distances, and a set has the elements within the radius.
    """
    delimiter = tables.sample(text)[0]
    grid, lines = _grid(list(tables.rows(text, delimiter, source)), source)
    top, left, cost_rows, cost_columns = _find_labels_and_costs(grid)
    if radius is not None:  # Numbers may be labels or distances, so only the corner can tell.
        top = left = int(not _all_numbers(grid[:1, 0]) and grid[0, 0].casefold() not in INFINITE)
    _check_labels([*grid[0, 1:], *grid[1:, 0]], radius is not None, source)
    if len(cost_rows + cost_columns) > 1:
        raise InputError(f"{source}: more than one row or column is labelled as the costs")
    implied = "elements" if cost_rows else "sets" if cost_columns else None
    if rows and implied and rows != implied:
        raise InputError(f"{source}: its costs show that the rows are {implied}, not {rows}")
    rows = rows or implied or _CORNERS.get(grid[0, 0].casefold())

    lines = np.broadcast_to(lines[:, None], grid.shape)
    if rows == "sets":
        grid, lines, top, left, cost_rows = grid.T, lines.T, left, top, cost_columns
    elements = [row for row in range(top, len(grid)) if row not in cost_rows]
    if not (cells := grid[elements, left:]).size:
        raise InputError(f"{source}: there is no table of 0 and 1")
    if radius is None:
        members = _zero_one(cells, lines[elements, left:], text, source)
    else:
        places = lines[elements, left:].ravel().tolist()
        members = within(radius, [*cells.flat], places, delimiter, source).reshape(cells.shape)
    instance = Instance.from_matrix(
        members,
        _costs(grid[cost_rows, left:], lines[cost_rows, left:], delimiter, source),
        set_labels=_labels(grid[0, left:], top, "set", source),
        element_labels=_labels(grid[elements, 0], left, "element", source),
    )
    if top != left and not implied and _may_be_data(grid[0] if top else grid[:, 0]):
        note = "%s: the first row or column is read as labels; if it holds costs, label it `cost`"
        log.warning(note, source)
    may_be_data = _may_be_data(grid[0, 1:]) or _may_be_data(grid[1:, 0])
    if radius is not None and (not top or (grid[0, 0] and may_be_data)):
        reading = "labels, not as distances" if top else "distances, not as labels"
        log.warning("%s: its first row and column are read as %s", source, reading)
    if rows is None:
        other = format_option(
            "matrix", rows="sets", **({} if radius is None else {"radius": radius})
        )
        log.warning("%s: the rows are read as elements; if they are sets, use %s", source, other)
    return instance


def _check_labels(labels: list[str], are_distances: bool, source: str) -> None:
    """Report a row or a column whose label shows that it holds other numbers, such as populations.

    In a matrix of distances this is an error, because any number would be accepted as a distance.
    In a matrix of 0 and 1 it is a warning.
    """
    others = [name for name in labels if _OTHER_NUMBERS.fullmatch(name)]
    if label := next((name for name in others if are_distances or not is_cost(name)), None):
        message = (
            f"{source}: `{label}` does not look like a set or an element. Label the sets' costs"
            " `cost`. Demands and profits need a table with a row for each pair"
        )
        if are_distances:
            raise InputError(message)
        log.warning("%s", message)


def _grid(rows: list[Row], source: str) -> tuple[Grid, NDArray[np.int64]]:
    """Return the cells of the table, and the line number of each row.

    A title above the table and empty columns at its sides are removed.
    """
    if len(rows) > 1 and all(_is_word(c[-1]) and not _is_word(c[0]) for _, c in rows[-2:]):
        # The labels are in the last column, so move them to the first.
        rows = [(line, [cells[-1], *cells[:-1]]) for line, cells in rows]
    last = rows[-1][1] if rows else []
    rows = list(dropwhile(lambda row: _is_title(row[1], last), rows))
    if not rows:
        raise InputError(f"{source}: there is no table of 0 and 1")
    width = Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]
    line, first = rows[0]
    if width > 2 and sorted(first) == sorted([str(len(rows) - 1), str(width)]):
        del rows[0]  # This row holds the two sizes.
    elif len(first) == width - 1 and not _all_numbers(first):
        rows[0] = line, ["", *first]  # R does not write the corner cell.
    if odd := next((row for row in rows if len(row[1]) != width), None):
        fault = f"{counted(len(odd[1]), 'field')}, but most rows have {width}"
        raise line_error(source, odd[0], fault)
    grid = np.array([cells for _, cells in rows], object)
    filled = np.flatnonzero((grid != "").any(axis=0))
    return grid[:, filled[0] : filled[-1] + 1], np.array([line for line, _ in rows])


def _is_title(cells: list[str], last_row: list[str]) -> bool:
    """Return whether a row at the top is a title: text that is narrower than the table."""
    reach, needed = (max(i for i, cell in enumerate(row) if cell) for row in (cells, last_row))
    is_wordy = not any(cell and as_binary(cell) is not None for cell in cells)
    is_short = reach < needed - 1 or reach == 0 < needed or (reach < needed and cells[-1] == "")
    return is_wordy and is_short and not _all_numbers(cells)


def _find_labels_and_costs(grid: Grid) -> tuple[int, int, list[int], list[int]]:
    """Return the numbers of label rows and label columns, then the rows and columns of costs."""
    top, left = _has_labels(grid), _has_labels(grid.T)
    cost_rows = np.flatnonzero(_are_costs(grid[:, 0])).tolist()
    cost_columns = np.flatnonzero(_are_costs(grid[0])).tolist()
    if is_cost(grid[0, 0]):  # The corner names the first row or column, whichever has the numbers.
        is_row = _all_numbers(grid[0, 1:]) and not _all_numbers(grid[1:, 0])
        (cost_columns if is_row else cost_rows).remove(0)
        top, left = not is_row, is_row
    return int(top or any(cost_columns)), int(left or any(cost_rows)), cost_rows, cost_columns


def _has_labels(grid: Grid) -> bool:
    """Return whether the first row holds labels.

    It does if it has values other than 0 and 1. It also does if its values are all different and
    the corner cell is empty or says `set` or `element`.
    """
    corner, first, below = grid[0, 0], grid[0, 1:], grid[1:, 0]
    if not _all_binary(first) or (not len(first) and as_binary(corner) is None):
        return True
    is_bare = corner == "" and "" not in {*first, *below}
    return (is_bare or corner.casefold() in _CORNERS) and len({*first}) == len(first)


def _is_word(cell: str) -> bool:
    return as_binary(cell) is None and not _all_numbers([cell])


def _are_costs(labels: Grid) -> NDArray[np.bool_]:
    return np.array([is_cost(label) for label in labels], bool)


def _all_binary(cells: Grid) -> bool:
    return all(as_binary(cell) is not None for cell in {*cells.flat})


def _all_numbers(cells: Grid | list[str]) -> bool:
    return all(any(math.isfinite(decimal(cell, mark)) for mark in ".,") for cell in cells)


def _may_be_data(labels: Grid) -> bool:
    """Return whether the labels are numbers other than a plain numbering from 0 or from 1."""
    counted = [[str(base + n) for n in range(len(labels))] for base in (0, 1)]
    return _all_numbers(labels) and labels.tolist() not in counted


def _zero_one(cells: Grid, lines: NDArray, text: bytes, source: str) -> NDArray[np.bool_]:
    marks = {cell: as_binary(cell) for cell in dict.fromkeys(cells.flat)}
    if bad := next((cell for cell in marks if marks[cell] is None), None):
        advice = "labels belong in the first row and column, and costs under the label `cost`"
        if _all_numbers([bad]) and attempt(read, text, source, radius=0) is not None:
            advice += f"; for distances, use {format_option('matrix', radius='R')} with a number R"
        line = lines[cells == bad].min()
        raise line_error(source, line, f"{bad[:40]!r} is neither 0 nor 1; {advice}")
    return np.fromiter(map(marks.get, cells.flat), bool, cells.size).reshape(cells.shape)


def _costs(cells: Grid, lines: NDArray, delimiter: str, source: str) -> list[float] | None:
    if (blank := cells == "").any():
        raise line_error(source, lines[blank][0], "a set has no cost")
    costs = tables.to_numbers([*cells.flat], lines.ravel().tolist(), delimiter, source, "cost")
    return costs or None


def _labels(cells: Grid, are_labels: int, kind: str, source: str) -> Labels:
    """Return the checked labels in the cells, or numbers from 1 if the cells are not labels."""
    if not are_labels:
        return range(1, len(cells) + 1)
    labels = [from_cell(cell) for cell in cells]
    label, uses = Counter(labels).most_common(1)[0]
    if "" in labels:
        raise InputError(f"{source}: {kind} number {labels.index('') + 1} has no label")
    if uses > 1:
        message = f"{uses} {kind}s are labelled {label!r}; costs belong under the label `cost`"
        raise InputError(f"{source}: {message}")
    return labels

"""Say which options read a table whose columns have unknown names."""

import re

from orbench.instances.text.cells import are_numeric, is_cost, is_distance
from orbench.instances.text.tables import Header, guess_header, sample
from orbench.model.errors import some
from orbench.model.spec import option

_ROW_NUMBER = re.compile(r"(?i)id|index|row|no\.?|#|unnamed: 0")


def column_advice(text: bytes) -> str | None:
    """Explain how to read a table with unknown column names. Return None if it is not a table."""
    if (header := guess_header(text)) is None:
        return None
    names = [name for name in header.names if name]
    matrix = f"for a table of 0 and 1, use {option('matrix')}"
    if _is_grid_of_numbers(text, header):
        matrix += f"; for a table of distances, use {option('matrix', radius='R')} with a number R"
    distances = [name for name in names if is_distance(name)]
    candidates = [name for name in names if not is_cost(name) and name not in distances]
    has_row_numbers = len(candidates) > 2 and _ROW_NUMBER.fullmatch(candidates[0])
    pair = candidates[1:3] if has_row_numbers else candidates[:2]
    if len(pair) < 2 or any(are_numeric({name}) for name in pair):
        return f"A table needs a header row such as `set,element,cost`; {matrix}"
    if pair[0].casefold().startswith("element") or pair[1].casefold().startswith("set"):
        pair.reverse()
    reach = {"distance": distances[0], "radius": "R"} if distances else {}
    likely, swapped = (option("csv", set=s, element=e, **reach) for s, e in (pair, pair[::-1]))
    ending = ", where R is the farthest that a set reaches" if reach else f"; {matrix}"
    return (
        f"If line {header.line} is a header, say which of its columns ({some(names)}) hold the sets"
        f" and the elements: {likely}, or {swapped}{ending}"
    )


def _is_grid_of_numbers(text: bytes, header: Header) -> bool:
    """Return whether each row below the header has a label and then several numbers."""
    rows = [cells[1:] for line, cells in sample(text)[1] if line > header.line]
    return all(len(row) > 1 and all(are_numeric({cell}) for cell in row) for row in rows[:2])

"""Say which options read a table whose columns have unknown names."""

import re

from orbench.instances.formats.hints import COORDINATES, attempt, format_option
from orbench.instances.formats.tabular import long_table, matrix
from orbench.instances.text.tables import guess_header
from orbench.model.cells import are_numeric, is_cost, is_distance
from orbench.model.errors import some

_ROW_NUMBER = re.compile(r"(?i)id|index|row|no\.?|#|unnamed: 0")
_AXIS = re.compile(r"(?i)(?P<x>x|lon|lng|long|longitude|easting)|(?P<y>y|lat|latitude|northing)")


def column_advice(text: bytes) -> str | None:
    """Explain how to read a table with unknown column names. Return None if it is not a table."""
    if (header := guess_header(text)) is None:
        return None
    names = [name for name in header.names if name]
    if len({match.lastgroup for name in names if (match := _AXIS.fullmatch(name))}) == 2:
        return f"The columns ({some(names)}) hold points. {COORDINATES}"
    grids = []
    if attempt(matrix.read, text, ""):
        grids.append(f"for a table of 0 and 1, use {format_option('matrix')}")
    elif attempt(matrix.read, text, "", radius=0):
        grids.append(
            f"for a table of distances, use {format_option('matrix', radius='R')} with a number R"
        )
    distances = [name for name in names if is_distance(name)]
    candidates = [name for name in names if not is_cost(name) and name not in distances]
    has_row_numbers = len(candidates) > 2 and _ROW_NUMBER.fullmatch(candidates[0])
    pair = candidates[1:3] if has_row_numbers else candidates[:2]
    if len(pair) < 2 or any(are_numeric({name}) for name in pair):
        return "; ".join(["A table needs a header row such as `set,element,cost`", *grids])
    if pair[0].casefold().startswith("element") or pair[1].casefold().startswith("set"):
        pair.reverse()
    reach = {"distance": distances[0]} if distances else {}
    tried, shown = ({**reach, "radius": radius} if reach else {} for radius in (0, "R"))
    choices = [
        format_option("csv", set=s, element=e, **shown)
        for s, e in (pair, pair[::-1])
        if attempt(long_table.read, text, "", set=s, element=e, **tried)
    ]
    advice = (
        f"If line {header.line} is a header, say which of its columns ({some(names)}) hold the sets"
        " and the elements"
    )
    advice += f": {', or '.join(choices)}" if choices else ", with `set=` and `element=` of csv"
    if reach and choices:
        return f"{advice}, where R is the farthest that a set reaches"
    return "; ".join([advice, *grids])

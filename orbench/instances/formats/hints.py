"""The options that messages tell a user to type."""

import re
import shlex
from typing import Any

from orbench.instances.text.cells import are_numeric, is_cost
from orbench.instances.text.tables import Header, sample
from orbench.model import spec
from orbench.model.errors import some

_ROW_NUMBER = re.compile(r"(?i)id|index|row|no\.?|#|unnamed: 0")


def option(name: str, **options: Any) -> str:
    """The option that chooses this format, as it is typed in a shell."""
    written = spec.written(name, options)
    in_double_quotes = "'" in written and not re.search(r'["$`!]|\\\\', written)
    return f'--format "{written}"' if in_double_quotes else f"--format {shlex.quote(written)}"


def column_advice(text: bytes) -> str | None:
    """How to read a table whose columns have other names; None if the text is no table."""
    if (header := guess_header(text)) is None:
        return None
    names = [name for name in header.names if name]
    matrix = f"a table of 0 and 1 is {option('matrix')}"
    candidates = [name for name in names if not is_cost(name)]
    pair = (
        candidates[1:3]
        if len(candidates) > 2 and _ROW_NUMBER.fullmatch(candidates[0])
        else candidates[:2]
    )
    if len(pair) < 2 or any(are_numeric({name}) for name in pair):
        return f"A table needs a header row such as `set,element,cost`; {matrix}"
    if pair[0].casefold().startswith("element") or pair[1].casefold().startswith("set"):
        pair.reverse()
    likely, swapped = (option("csv", set=s, element=e) for s, e in (pair, pair[::-1]))
    return (
        f"If line {header.line} is a header, say which of its columns ({some(names)}) hold the sets"
        f" and the elements: {likely}, or {swapped}; {matrix}"
    )


def guess_header(text: bytes) -> Header | None:
    """The first of the fullest rows. R and pandas give no name to their column of row names."""
    delimiter, rows = sample(text)
    filled = [
        len(cells) if len(cells) > 2 and all(cells[1:]) else sum(map(bool, cells))
        for _, cells in rows
    ]
    if delimiter == " " or max(filled, default=0) < 2:
        return None
    line, names = rows[filled.index(max(filled))]
    return Header(line, delimiter, names)

"""Decide which columns of a long table hold the sets, elements, costs and membership flags.

A column that looks important but is not used causes a warning.
"""

import logging
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from orbench.instances.text.cells import are_numeric, as_flag, is_cost, is_error
from orbench.instances.text.tables import Header, Table, find_header, no_header, sample
from orbench.model.errors import InputError, line_error, some, unknown
from orbench.model.names import find_label_list
from orbench.model.spec import option

_ROW_NUMBER = re.compile(r"(?i)id|index|row|no\.?|#|unnamed: 0")

Options = Mapping[str, Any]  # These are the options of the format `csv` that the user has given.

log = logging.getLogger(__name__)


class Columns(NamedTuple):
    """The name of the column that plays each role in a long table.

    The `flag` column is for tables that also list pairs which are not memberships. It says which
    rows are memberships.
    """

    set: str = "set"
    element: str = "element"
    cost: str | None = None
    flag: str | None = None


def choose(text: bytes, source: str, named: Options) -> tuple[Table, Columns]:
    """Return the table and the roles of its columns.

    `named` holds the user's options. The roles that it does not give are inferred from the names
    and the values of the columns.
    """
    given = [role for role in Columns._fields if named.get(role, False) is not False]
    roles = Columns(**{role: str(named[role]) for role in given})
    header = _header(text, source, roles)
    taken = [name.casefold() for name in roles if name]
    if len(set(taken)) < len(taken):
        raise InputError(f"{source}: {option('csv', **named)} gives one column two roles")
    extra = [name for name in header.names if name.casefold() not in taken]
    needed = [*taken, *(name for name in extra if name.casefold() == "cost")]
    table = Table.below(header, text, source, needed)
    if not table.lines:
        raise line_error(source, header.line, "there are no rows below the header")
    table = _with_lists_split(table, roles, named)
    return table, _infer_roles(table, roles, extra, named)


def unused_columns(text: bytes, named: Options) -> list[int]:
    """Return the positions of the columns that the user has not named and that cannot be costs."""
    roles = {"set": "set", "element": "element"} | {k: str(v).casefold() for k, v in named.items()}
    header = find_header(text, [roles["set"], roles["element"]])
    return [
        place
        for place, name in enumerate(header.names if header else [])
        if name.casefold() not in roles.values() and ("cost" in named or not is_cost(name))
    ]


def column_advice(text: bytes) -> str | None:
    """Explain how to read a table with unknown column names. Return None if it is not a table."""
    if (header := _guess_header(text)) is None:
        return None
    names = [name for name in header.names if name]
    matrix = f"for a table of 0 and 1, use {option('matrix')}"
    candidates = [name for name in names if not is_cost(name)]
    has_row_numbers = len(candidates) > 2 and _ROW_NUMBER.fullmatch(candidates[0])
    pair = candidates[1:3] if has_row_numbers else candidates[:2]
    if len(pair) < 2 or any(are_numeric({name}) for name in pair):
        return f"A table needs a header row such as `set,element,cost`; {matrix}"
    if pair[0].casefold().startswith("element") or pair[1].casefold().startswith("set"):
        pair.reverse()
    likely, swapped = (option("csv", set=s, element=e) for s, e in (pair, pair[::-1]))
    return (
        f"If line {header.line} is a header, say which of its columns ({some(names)}) hold the sets"
        f" and the elements: {likely}, or {swapped}; {matrix}"
    )


def _guess_header(text: bytes) -> Header | None:
    """Return the first of the rows with the most filled cells, or None if there is no table.

    An empty first cell counts as filled, because R and pandas do not name their index column.
    """
    delimiter, rows = sample(text)
    filled = [
        len(cells) if len(cells) > 2 and all(cells[1:]) else sum(map(bool, cells))
        for _, cells in rows
    ]
    if delimiter == " " or max(filled, default=0) < 2:
        return None
    line, names = rows[filled.index(max(filled))]
    return Header(line, delimiter, names)


def _header(text: bytes, source: str, roles: Columns) -> Header:
    """Find the header row, and check that it has a column for each of the given roles."""
    header = find_header(text, roles[:2])
    if header is None and roles[:2] == Columns()[:2]:
        advice = column_advice(text) or ""
        raise InputError(f"{no_header(source, roles[:2])}. {advice}".rstrip(". "))
    if (header := header or _guess_header(text)) is None:
        raise no_header(source, roles[:2])
    if missing := [name for name in roles if name is not None and not header.places(name)]:
        raise line_error(source, header.line, unknown("column", missing[0], header.names))
    return header


def _with_lists_split(table: Table, roles: Columns, named: Options) -> Table:
    """Split the cells as the options `split_set` and `split_element` ask.

    If an option is not given and a cell looks like a list, a warning suggests the option.
    """
    sides = [("set", roles.set, roles.element), ("element", roles.element, roles.set)]
    for role, name, other in sides:
        separator = named.get(key := f"split_{role}")
        if isinstance(separator, str) and separator:
            table = table.with_split(name, separator)
        elif separator not in (None, False):
            raise InputError(f"{key} must be the text between two labels, as in {key}=';'")
        elif separator is None:
            other_is_unique = 1 < len({*table.column(other)}) == len(table.lines)
            if found := find_label_list(table.column(name), other_is_unique):
                choice = option("csv", **{**named, key: found[1]})
                note = "%s: %r is read as one %s; if it is a list, use %s"
                log.warning(note, table.source, found[0][:60], role, choice)
    return table


def _infer_roles(table: Table, roles: Columns, extra: list[str], named: Options) -> Columns:
    """Find the flag and the costs among the `extra` columns, and warn about the unused columns."""
    values = {name: _values(table, name) for name in extra}
    flags = [name for name in values if {*map(as_flag, values[name])} == {False, True}]
    numeric = [name for name in values if _is_numeric_column(name, values[name])]
    two_valued = [name for name in values if name not in numeric and len(values[name]) == 2]
    if "flag" not in named and flags + two_valued and _lists_every_pair(table, roles):
        if len(flags) == 1 and _is_flag(table, roles, flags[0]):
            roles = roles._replace(flag=flags[0])
            log.warning("%s lists every pair, so `%s` marks the members", table.source, flags[0])
        else:
            flags += two_valued
    if "cost" not in named:
        candidates = [name for name in numeric if name != roles.flag]
        roles = roles._replace(cost=_cost(table, roles, candidates, named))
    nameless = [""] if any(values.get("", ())) else []
    for name in dict.fromkeys(numeric + flags + nameless):
        # A first column without a name is the index that pandas writes, so it needs no warning.
        if name not in roles and not (name == "" == table.header.names[0]):
            _warn_unused(table.source, name, "flag" if name in flags else "cost", named)
    return roles


def _values(table: Table, name: str) -> set[str]:
    width = len(table.header.names)
    return {cell for place in table.header.places(name) for cell in table.cells[place::width]}


def _is_numeric_column(name: str, values: set[str]) -> bool:
    """Return whether a column holds numbers, or is a column of costs with formula errors."""
    return are_numeric(values) or (is_cost(name) and any(map(is_error, values)))


def _lists_every_pair(table: Table, roles: Columns) -> bool:
    """Return whether the rows list every pair of a set and an element.

    Without a flag column, every set would then contain every element, which is never intended.
    """
    sets, elements = table.column(roles.set), table.column(roles.element)
    n_pairs = len({*sets}) * len({*elements})
    could_be = len({*sets}) < n_pairs <= len(sets)
    return could_be and n_pairs == len({*zip(sets, elements, strict=True)})


def _is_flag(table: Table, roles: Columns, name: str) -> bool:
    """Return whether a column of 0 and 1 holds membership flags.

    If its name suggests costs, it holds flags only if its value varies within some set.
    """
    if not is_cost(name):
        return bool(name)
    pairs = zip(table.column(roles.set), table.column(name), strict=True)
    stated = {(owner, cell) for owner, cell in pairs if cell}
    return len(stated) > len(dict(stated))


def _cost(table: Table, roles: Columns, numeric: list[str], named: Options) -> str | None:
    """Return the column named `cost`, or else the only numeric column with a similar name."""
    exact = [table.header.names[place] for place in table.header.places("cost")]
    if exact and "cost" not in {name.casefold() for name in roles if name}:
        return exact[0]
    found = list(filter(is_cost, numeric))
    if len(found) > 1:
        choices = " or ".join(option("csv", **named, cost=name) for name in found)
        raise InputError(f"{table.source}: several columns may hold the costs; choose {choices}")
    return found[0] if found else None


def _warn_unused(source: str, name: str, role: str, named: Options) -> None:
    if not name:
        log.warning("%s: a column without a name is not used; if it matters, name it", source)
    elif named.get(role) is not False:
        meaning = "holds the costs" if role == "cost" else "says which rows count"
        advice = f"{meaning}, use {option('csv', **{**named, role: name})}"
        log.warning("%s: the column `%s` is not used; if it %s", source, name, advice)

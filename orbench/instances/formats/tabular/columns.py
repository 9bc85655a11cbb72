"""Find the header of a long table, and the columns that the user's options name."""

import logging

from orbench.instances.formats.hints import format_option
from orbench.instances.formats.tabular.roles import DEMAND, Columns, Options, infer_roles
from orbench.instances.text.tables import Header, TextTable, find_header, guess_header, no_header
from orbench.model.cells import is_cost
from orbench.model.errors import InputError, line_error, unknown
from orbench.model.names import find_label_list

log = logging.getLogger(__name__)


def choose(text: bytes, source: str, named: Options) -> tuple[TextTable, Columns]:
    """Return the table and the roles of its columns.

    `named` holds the user's options. The roles that it does not give are inferred from the names
    and the values of the columns.
    """
    given = [role for role in Columns._fields if named.get(role, False) is not False]
    roles = Columns(**{role: str(named[role]) for role in given})
    if (roles.distance is None) == ("radius" in named):
        raise InputError("distance and radius go together, as in 'csv[distance=km,radius=10]'")
    header = _header(text, source, roles)
    taken = [name.casefold() for name in roles if name]
    if len(set(taken)) < len(taken):
        raise InputError(f"{source}: {format_option('csv', **named)} gives one column two roles")
    extra = [name for name in header.names if name.casefold() not in taken]
    needed = [*taken, *(name for name in extra if name.casefold() == "cost")]
    table = TextTable.below(header, text, source, needed)
    if not table.lines:
        raise line_error(source, header.line, "there are no rows below the header")
    table = _with_lists_split(table, roles, named)
    return table, infer_roles(table, roles, extra, named)


def unused_columns(text: bytes, named: Options) -> list[int]:
    """Return the positions of the columns that have no role, by an option or by their names."""
    roles = {"set": "set", "element": "element"} | {k: str(v).casefold() for k, v in named.items()}
    header = find_header(text, [roles["set"], roles["element"]])
    names = [name.casefold() for name in header.names] if header else []
    used = {*roles.values(), DEMAND, *filter(is_cost, [] if "cost" in named else names)}
    return [place for place, name in enumerate(names) if name not in used]


def _header(text: bytes, source: str, roles: Columns) -> Header:
    """Find the header row, and check that it has a column for each of the given roles."""
    header = find_header(text, roles[:2])
    if header is None and roles[:2] == Columns()[:2]:
        raise no_header(source, roles[:2])
    if (header := header or guess_header(text)) is None:
        raise no_header(source, roles[:2])
    if missing := [name for name in roles if name is not None and not header.places(name)]:
        raise line_error(source, header.line, unknown("column", missing[0], header.names))
    return header


def _with_lists_split(table: TextTable, roles: Columns, named: Options) -> TextTable:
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
                choice = format_option("csv", **{**named, key: found[1]})
                note = "%s: %r is read as one %s; if it is a list, use %s"
                log.warning(note, table.source, found[0][:60], role, choice)
    return table

"""Infer the roles of a long table's further columns from their names and values.

A column that looks important but is not used causes a warning.
"""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

from orbench.instances.formats.hints import format_option
from orbench.instances.text.tables import TextTable
from orbench.model.cells import are_numeric, as_flag, is_cost, is_distance, is_error
from orbench.model.errors import InputError

# `write` gives the demands this name, because a column called `demand` may also hold a population.
DEMAND = "demand (count)"
PROFIT = "profit (element)"  # likewise, because a column called `profit` may belong to the sets

_MEANINGS = {
    "cost": "holds the costs",
    "flag": "says which rows count",
    "demand": "says how many sets must cover each element",
    "profit": "says what covering each element is worth",
    "distance": "holds distances, and a set reaches as far as R",
}

Options = Mapping[str, Any]  # These are the options of the format `csv` that the user has given.

log = logging.getLogger(__name__)


class Columns(NamedTuple):
    """The name of the column that plays each role in a long table.

    The columns `flag` and `distance` are for tables that also list pairs which are not memberships.
    They decide which rows are memberships.
    """

    set: str = "set"
    element: str = "element"
    cost: str | None = None
    flag: str | None = None
    demand: str | None = None
    profit: str | None = None
    distance: str | None = None


def infer_roles(table: TextTable, roles: Columns, extra: list[str], named: Options) -> Columns:
    """Give roles to the `extra` columns, and warn about those that remain unused."""
    spelled = {name.casefold(): name for name in extra}
    if "demand" not in named:
        roles = roles._replace(demand=spelled.get(DEMAND))
    if "profit" not in named:
        roles = roles._replace(profit=spelled.get(PROFIT))
    # In an auction, which has no other costs, a column `profit` holds what each set is worth.
    has_costs = roles.cost or any(map(is_cost, extra))
    profit = None if "profit" in named or roles.profit else spelled.get("profit")
    if profit and (has_costs or not _depends_on(table, profit, roles.set)):
        roles = roles._replace(profit=profit)
    values = {name: _values(table, name) for name in extra if name not in roles}
    flags = [name for name in values if {*map(as_flag, values[name])} == {False, True}]
    numeric = [name for name in values if _is_numeric_column(name, values[name])]
    two_valued = [name for name in values if name not in numeric and len(values[name]) == 2]
    distances = [name for name in numeric if is_distance(name) and "distance" not in named]
    is_unfiltered = "flag" not in named and not roles.distance
    if is_unfiltered and flags + two_valued + distances and _lists_every_pair(table, roles):
        if len(flags) == 1 and not distances and _is_flag(table, roles, flags[0]):
            roles = roles._replace(flag=flags[0])
            log.warning("%s lists every pair, so `%s` marks the members", table.source, flags[0])
        elif distances:
            advice = _advice("distance", distances[0], named)
            raise InputError(f"{table.source} lists every pair; if `{distances[0]}` {advice}")
        else:
            flags += two_valued
    if "cost" not in named:
        candidates = [name for name in numeric if name != roles.flag]
        roles = roles._replace(cost=_cost(table, roles, candidates, named))
    nameless = [""] if any(values.get("", ())) else []
    for name in dict.fromkeys(numeric + flags + nameless):
        # A first column without a name is the index that pandas writes, so it needs no warning.
        if name not in roles and not (name == "" == table.header.names[0]):
            _warn_unused(table, name, name in flags, roles, named)
    return roles


def _depends_on(table: TextTable, name: str, owner: str) -> bool:
    """Return whether a column has at most one value for each label in the column `owner`."""
    cells = table.cells[table.header.places(name)[0] :: len(table.header.names)]
    stated = {pair for pair in zip(table.column(owner), cells, strict=True) if all(pair)}
    return len(stated) == len(dict(stated))


def _values(table: TextTable, name: str) -> set[str]:
    width = len(table.header.names)
    return {cell for place in table.header.places(name) for cell in table.cells[place::width]}


def _is_numeric_column(name: str, values: set[str]) -> bool:
    """Return whether a column holds numbers, or is a column of costs with formula errors."""
    return are_numeric(values) or (is_cost(name) and any(map(is_error, values)))


def _lists_every_pair(table: TextTable, roles: Columns) -> bool:
    """Return whether the rows list every pair of a set and an element.

    Without a flag column, every set would then contain every element, which is never intended.
    """
    sets, elements = table.column(roles.set), table.column(roles.element)
    n_pairs = len({*sets}) * len({*elements})
    could_be = len({*sets}) < n_pairs <= len(sets)
    return could_be and n_pairs == len({*zip(sets, elements, strict=True)})


def _is_flag(table: TextTable, roles: Columns, name: str) -> bool:
    """Return whether a column of 0 and 1 holds membership flags.

    If its name suggests costs, it holds flags only if its value varies within some set.
    """
    return bool(name) and not (is_cost(name) and _depends_on(table, name, roles.set))


def _cost(table: TextTable, roles: Columns, numeric: list[str], named: Options) -> str | None:
    """Return the column named `cost`, or else the only numeric column with a similar name."""
    exact = [table.header.names[place] for place in table.header.places("cost")]
    if exact and "cost" not in {name.casefold() for name in roles if name}:
        return exact[0]
    found: list[Any] = list(filter(is_cost, numeric))
    if len(found) > 1:
        found = [name for name in found if _depends_on(table, name, roles.set)] or [False]
        choices = " or ".join(format_option("csv", **named, cost=name) for name in found)
        raise InputError(f"{table.source}: several columns may hold the costs; choose {choices}")
    return found[0] if found else None


def _warn_unused(
    table: TextTable, name: str, is_flag: bool, roles: Columns, named: Options
) -> None:
    """Say that a column is not used, and offer the roles that suit its name and its values."""
    if not name:
        log.warning("%s: a column without a name is not used; if it matters, name it", table.source)
        return
    if name.casefold() == "demand":
        offers = ["demand", "profit"]
    elif is_flag or is_distance(name):
        offers = ["flag" if is_flag else "distance"]
    else:
        offers = ["cost"] * _depends_on(table, name, roles.set)
        offers += ["demand", "profit"] * _depends_on(table, name, roles.element)
        offers = offers or ["distance" if _lists_every_pair(table, roles) else "cost"]
    if all(named.get(role) is not False for role in offers):
        advice = "; if it ".join(_advice(role, name, named) for role in offers)
        log.warning("%s: the column `%s` is not used; if it %s", table.source, name, advice)


def _advice(role: str, name: str, named: Options) -> str:
    options = {**named, role: name} | ({"radius": "R"} if role == "distance" else {})
    return f"{_MEANINGS[role]}, use {format_option('csv', **options)}"

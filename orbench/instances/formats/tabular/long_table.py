"""The format `csv`: a long table, which has one row for each membership of an element in a set.

Its columns are the set, the element, and optionally numbers such as the set's cost.
"""

import logging
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from orbench.instances.files import as_cell
from orbench.instances.formats.numeric.numbers import rows_of
from orbench.instances.formats.tabular import columns
from orbench.instances.formats.tabular.distances import within
from orbench.instances.formats.tabular.roles import DEMAND, Columns, Options
from orbench.instances.text.cells import as_flag, is_error
from orbench.instances.text.decimals import to_text
from orbench.instances.text.tables import Table, find_header
from orbench.model.errors import InputError, some
from orbench.model.instance import Instance
from orbench.model.names import natural_order
from orbench.model.problem import Problem

log = logging.getLogger(__name__)


def fits(text: bytes) -> bool:
    return find_header(text, ["set", "element"]) is not None


def read(text: bytes, source: str, **named: Any) -> Instance:
    table, roles = columns.choose(text, source, named)
    owners, members = table.column(roles.set), table.column(roles.element)
    if "" in owners:
        raise table.error(owners.index(""), "the row names no set")
    sets = {name: s for s, name in enumerate(dict.fromkeys(owners))}
    elements = {name: e for e, name in enumerate(sorted({*members} - {""}, key=natural_order))}
    places = np.array([[elements.get(e, -1) for e in members], [sets[s] for s in owners]])
    places = places[:, (places[0] >= 0) & _flags(table, roles) & _reached(table, roles, named)]
    entries = np.ones(places.shape[1], bool), tuple(places)
    costs = _numbers(table, "cost", roles.cost, "set", owners)
    demands = _numbers(table, "demand", roles.demand, "element", members)
    profits = _numbers(table, "profit", roles.profit, "element", members)
    try:
        instance = Instance.from_matrix(
            sparse.coo_array(entries, (len(elements), len(sets))),
            costs,
            demands=demands,
            profits=profits,
            set_labels=list(sets),
            element_labels=list(elements),
        )
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if "" in members:
        _warn_blank_elements(table, roles)
    _warn_suspicious(instance, source)
    return instance


def write(instance: Instance) -> Iterator[str]:
    if infeasibility := Problem.COVER.infeasibility(instance.replace(demands=None)):
        raise InputError(f"csv cannot hold an element that is in no set ({infeasibility})")
    given = {DEMAND: instance.demands, "profit": instance.profits}
    numbers = {name: values for name, values in given.items() if values is not None}
    labels = [_quoted(label) for label in instance.element_labels]
    ends = ["".join(f",{to_text(v[e])}" for v in numbers.values()) for e in range(len(labels))]
    yield ",".join(["set", "element", "cost", *numbers])
    for s, members in enumerate(rows_of(instance.matrix.tocsc())):
        name, cost = _quoted(instance.set_labels[s]), to_text(instance.costs[s])
        rows = [f"{name},{labels[e]},{cost}{ends[e]}" for e in members]
        yield from rows or [f"{name},,{cost}" + "," * len(numbers)]


def _quoted(label: object) -> str:
    text = as_cell(str(label))
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",\n\r]', text) else text


def _flags(table: Table, roles: Columns) -> np.ndarray | bool:
    """Return for each row whether it is a membership, or True if there is no flag column."""
    if not roles.flag:
        return True
    cells = table.column(roles.flag)
    marked = {cell: as_flag(cell) for cell in dict.fromkeys(cells)}
    if (bad := next((cell for cell in marked if marked[cell] is None), None)) is not None:
        raise table.error(cells.index(bad), f"the flag {bad!r} is neither 0 nor 1")
    return np.array([marked[cell] for cell in cells])


def _reached(table: Table, roles: Columns, named: Options) -> np.ndarray | bool:
    """Return for each row whether its distance is within the radius, or True if it has none."""
    if not roles.distance:
        return True
    rows = zip(table.column(roles.distance), table.column(roles.element), strict=True)
    cells = [distance if element else "inf" for distance, element in rows]
    return within(named["radius"], cells, table.lines, table.header.delimiter, table.source)


def _numbers(
    table: Table, role: str, column: str | None, kind: str, owners: list[str]
) -> dict[str, float] | None:
    """Return a number for each set or element, such as its cost, or None if there is no column.

    Any of the owner's rows may give the number, but those rows must agree.
    """
    if column is None:
        return None
    other = f" (if `{column}` is not the {role}, use {role}=false in --format 'csv[...]')"
    other = "" if column.casefold() == "cost" else other
    try:
        values, first_rows = table.numbers(column), dict[str, int]()
    except InputError as error:
        raise InputError(f"{error}{other}") from None
    for row, (name, value) in enumerate(zip(owners, values, strict=True)):
        is_stated = name and not math.isnan(value)
        if is_stated and value != values[first := first_rows.setdefault(name, row)]:
            has = "costs" if role == "cost" else f"has a {role} of"
            before = f"{to_text(values[first])} on line {table.lines[first]}"
            message = f"{kind} {name!r} {has} {to_text(value)} here, but {before}{other}"
            raise table.error(row, message)
    if name := next(
        (name for name in dict.fromkeys(owners) if name and name not in first_rows), ""
    ):
        raise table.error(owners.index(name), f"{kind} {name!r} has no {role}{other}")
    return {name: values[row] for name, row in first_rows.items()}


def _warn_blank_elements(table: Table, roles: Columns) -> None:
    """Warn about rows that have no element and add no information.

    A row without an element is useful only if it declares a set or gives the set's only cost. Other
    such rows appear when a sheet with merged cells is saved as CSV.
    """
    owners, members = table.column(roles.set), table.column(roles.element)
    costs = table.column(roles.cost) if roles.cost else members
    declared = {s for s, e, cost in zip(owners, members, costs, strict=True) if e and cost}
    rows = zip(table.lines, owners, members, strict=True)
    if idle := [line for line, s, e in rows if not e and s in declared]:
        log.warning(
            "%s: rows without an element add nothing (line %s); if a blank means the element"
            " above it, fill it in",
            table.source,
            some(idle, 5),
        )


def _warn_suspicious(instance: Instance, source: str) -> None:
    """Warn about data that is valid but probably a mistake.

    Examples are a row of totals, a formula error used as a label, and one label with two spellings.
    """
    sizes = np.bincount(instance.matrix.indices, minlength=instance.n_sets)
    if empty := [repr(instance.set_labels[s]) for s in np.flatnonzero(sizes == 0).tolist()]:
        log.warning("%s: these are read as sets without elements: %s", source, some(empty, 5))
    for labels in (instance.set_labels, instance.element_labels):
        if error := next(filter(is_error, map(str, labels)), None):
            log.warning("%s: %s is read as a label, but looks like a failed formula", source, error)
        first: dict[str, object] = {}
        for label in labels:
            plain = unicodedata.normalize("NFKC", str(label)).casefold().rstrip(".")
            if (similar := first.setdefault(plain, label)) != label:
                log.warning("%s: %r and %r look alike, but are not merged", source, similar, label)
                break

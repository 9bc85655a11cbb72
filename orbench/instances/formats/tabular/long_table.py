"""The format `csv`: a long table, which has one row for each membership of an element in a set.

Its columns are the set, the element, and optionally numbers such as the set's cost.
"""

import logging
import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.instances.files import as_cell, errors_in
from orbench.instances.formats.numeric.numbers import rows_of
from orbench.instances.formats.tabular import columns
from orbench.instances.formats.tabular.distances import within
from orbench.instances.formats.tabular.roles import DEMAND, PROFIT, Columns, Options
from orbench.instances.text.decimals import to_text
from orbench.instances.text.tables import TextTable, find_header
from orbench.model.advice import option
from orbench.model.cells import as_flag, is_error
from orbench.model.errors import InputError, some
from orbench.model.instance import Instance
from orbench.model.names import natural_order
from orbench.model.problem import Problem

TOTALS = {"total", "totals", "grand total", "sum"}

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
    places = places[:, (places[0] >= 0) & _memberships(table, roles, named)]
    entries = np.ones(places.shape[1], bool), tuple(places)
    matrix = sparse.coo_array(entries, (len(elements), len(sets)))
    costs, demands = _numbers(table, roles, "cost"), _numbers(table, roles, "demand")
    with errors_in(source):
        instance = Instance.from_matrix(
            matrix, costs, demands=demands, set_labels=[*sets], element_labels=[*elements]
        )
    is_guessed = "profit" not in named and (roles.profit or "").casefold() == "profit"
    try:
        instance = instance.replace(profits=_numbers(table, roles, "profit"))
        instance = replace(instance, _profits_are_guessed=is_guessed)
    except InputError as error:
        if not is_guessed:
            raise
        log.warning("the column `%s` is not used: %s", roles.profit, error)
    if "" in members:
        _warn_blank_elements(table, roles)
    if roles.distance:
        _warn_missing_pairs(owners, members, source)
    _warn_suspicious(instance, source)
    return instance


def write(instance: Instance) -> Iterator[str]:
    if infeasibility := Problem.COVER.infeasibility(instance.replace(demands=None)):
        raise InputError(f"csv cannot hold an element that is in no set ({infeasibility})")
    profit = "profit" if instance._profits_are_guessed else PROFIT
    given = {DEMAND: instance.demands, profit: instance.profits}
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


def _memberships(table: TextTable, roles: Columns, named: Options) -> NDArray[np.bool_]:
    """Return for each row whether its flag is set and its distance is within the radius."""
    counts = np.ones(len(table.lines), bool)
    if roles.flag:
        cells = table.column(roles.flag)
        flags = {cell: as_flag(cell) for cell in dict.fromkeys(cells)}
        if bad := next((cell for cell in flags if flags[cell] is None), None):
            raise table.error(cells.index(bad), f"the flag {bad!r} is neither 0 nor 1")
        counts &= [flags[cell] for cell in cells]
    if roles.distance:
        _require_elements(table, roles, "distance")
        rows = zip(table.column(roles.distance), table.column(roles.element), strict=True)
        cells = [distance if element else "inf" for distance, element in rows]
        counts &= within(named["radius"], cells, table.lines, table.header.delimiter, table.source)
    return counts


def _require_elements(table: TextTable, roles: Columns, role: str) -> None:
    """Refuse a row that gives a distance, a demand or a profit, but no element to have it."""
    rows = zip(table.column(roles.element), table.column(getattr(roles, role)), strict=True)
    for row, (element, number) in enumerate(rows):
        if number and not element:
            raise table.error(row, f"the row gives a {role}, but names no element")


def _numbers(table: TextTable, roles: Columns, role: str) -> dict[str, float] | None:
    """Return each set's cost, or each element's demand or profit, or None without such a column.

    Any row of the set or the element may give the number, but those rows must agree.
    """
    if (column := getattr(roles, role)) is None:
        return None
    kind, has = ("set", "costs") if role == "cost" else ("element", f"has a {role} of")
    owners, first_rows = table.column(getattr(roles, kind)), dict[str, int]()
    try:
        if kind == "element":
            _require_elements(table, roles, role)
        values = table.numbers(column)
        for row, (name, value) in enumerate(zip(owners, values, strict=True)):
            is_stated = not math.isnan(value)
            if is_stated and value != values[first := first_rows.setdefault(name, row)]:
                before = f"{to_text(values[first])} on line {table.lines[first]}"
                raise table.error(row, f"{kind} {name!r} {has} {to_text(value)} here, but {before}")
        if lacking := {*owners} - {*first_rows, ""}:
            row = next(row for row, name in enumerate(owners) if name in lacking)
            raise table.error(row, f"{kind} {owners[row]!r} has no {role}")
    except InputError as error:
        spec = option("format", "csv[...]")
        other = f" (if `{column}` is not the {role}, use {role}=false in {spec})"
        raise InputError(f"{error}{other * (column.casefold() != role)}") from None
    return {name: values[row] for name, row in first_rows.items()}


def _warn_missing_pairs(owners: list[str], members: list[str], source: str) -> None:
    """Warn if a table of distances between places leaves out that a place reaches itself."""
    own = {owner for owner, member in zip(owners, members, strict=True) if owner == member}
    if places := sorted(name for name in {*owners} & {*members} - own if not name.isdigit()):
        note = "%s: a row counts in one direction only, and these do not reach themselves: %s"
        log.warning(note, source, some(places, 5))


def _warn_blank_elements(table: TextTable, roles: Columns) -> None:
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
    elif totals := [s for s in instance.set_labels[-1:] if str(s).casefold().strip(":") in TOTALS]:
        log.warning("%s: %r is read as a set, but may be a row of totals", source, *totals)
    for labels in (instance.set_labels, instance.element_labels):
        if error := next(filter(is_error, map(str, labels)), None):
            log.warning("%s: %s is read as a label, but looks like a failed formula", source, error)
        first: dict[str, object] = {}
        for label in labels:
            plain = unicodedata.normalize("NFKC", str(label)).casefold().rstrip(".")
            if (similar := first.setdefault(plain, label)) != label:
                log.warning("%s: %r and %r look alike, but are not merged", source, similar, label)
                break

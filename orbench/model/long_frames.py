"""Read a DataFrame that has a row for each pair of a set and an element."""

import logging
from collections.abc import Hashable
from itertools import compress, filterfalse
from typing import Any

from orbench.model.errors import InputError, unknown
from orbench.model.frames import by_label, is_missing, is_pandas
from orbench.model.names import find_label_list

_MEANINGS = {
    "cost": "holds the costs",
    "demands": "says how many sets must cover each element",
    "profits": "says what covering each element is worth",
}

log = logging.getLogger(__name__)


def is_long_table(thing: Any) -> bool:
    """Return whether `thing` is a DataFrame with the columns `set` and `element`."""
    names = {str(name).lower() for name in thing} if is_pandas(thing, "DataFrame") else ()
    return "set" in names and "element" in names


def memberships(
    frame: Any, set: Hashable, element: Hashable, cost: Any, demands: Any, profits: Any
) -> tuple[dict, Any, Any, Any]:
    """Return the sets, costs, demands and profits of a DataFrame with a row for each membership.

    The sets are a dict by label. If `cost`, `demands` or `profits` names a column, its values are
    also a dict by label. Anything else is returned unchanged. A number is a column's name only for
    `cost`.
    """
    if not is_pandas(frame, "DataFrame"):
        raise InputError(f"expected a pandas DataFrame, not {type(frame).__name__}")
    is_column = cost is not None and isinstance(cost, str | int)
    demands, profits = (_as_name(values, frame) for values in (demands, profits))
    named = [name for name in (demands, profits) if isinstance(name, str)]
    used = [set, element, *[cost] * is_column, *named]
    frame = frame.reset_index([n for n in used if n in frame.index.names and n not in frame])
    owners, members, *others = (_column(frame, name) for name in used)
    if set == element:
        raise InputError(f"the column {set!r} cannot hold both the sets and the elements")
    if owners.isna().any():
        raise InputError(f"row {owners.index[owners.isna()].tolist()[0]!r} names no set")
    sets: dict[Hashable, list] = {}
    rows, labels = _exploded(owners)
    for label, member in zip(labels, members.iloc[rows].tolist(), strict=True):
        sets.setdefault(label, []).extend(member if _is_list(member) else [member])
    _warn_lists(owners, members, "set")
    _warn_lists(members, owners, "element")
    taken = [column.name for column in (owners, members, *others)]
    has_values = demands is not None or profits is not None
    _warn_unused(frame.drop(columns=taken), members, cost is not None, has_values)
    if is_column:
        stated = others[0].iloc[rows]
        cost = by_label(compress(zip(labels, stated, strict=True), stated.notna()), "cost", "set")
    if isinstance(demands, str):
        demands = _by_element(members, _column(frame, demands), "demand")
    if isinstance(profits, str):
        profits = _by_element(members, _column(frame, profits), "profit")
    return sets, cost, demands, profits


def _as_name(values: Any, frame: Any) -> Any:
    """Return the name of a Series that is a column of the frame. Other objects are not changed."""
    is_named = is_pandas(values, "Series") and isinstance(values.name, str)
    return values.name if is_named and values.equals(frame.get(values.name)) else values


def _by_element(members: Any, column: Any, noun: str) -> dict[Hashable, Any]:
    """Return the value that a column states for each element."""
    if rows := members.index[members.isna().to_numpy() & column.notna().to_numpy()].tolist():
        raise InputError(f"row {rows[0]!r} gives a {noun}, but names no element")
    stated = (
        (member, value)
        for cell, value in compress(zip(members, column, strict=True), column.notna())
        for member in filterfalse(is_missing, cell if _is_list(cell) else [cell])
    )
    return by_label(stated, noun, "element")


def _column(frame: Any, name: Hashable) -> Any:
    """Return the column with this name. If no name matches exactly, compare in lower case."""
    names = frame.columns.tolist()
    found = [n for n in names if n == name] or [n for n in names if str(n).lower() == name]
    if not found:
        fault = unknown("column", name, map(str, names))
        raise InputError(f"{fault} (from_frame takes set=, element=, cost=, demands= and profits=)")
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are named {name!r}")
    return frame[found[0]]


def _is_list(cell: object) -> bool:
    """Return whether a cell holds several labels. A tuple counts as a single label."""
    return isinstance(cell, list | set | frozenset | range) or getattr(cell, "ndim", 0) > 0


def _exploded(owners: Any) -> tuple[list[int] | slice, list[Hashable]]:
    """Return the row number and the label of each set that the column names.

    A cell that holds a list of sets gives one entry for each set in the list.
    """
    cells = owners.tolist()
    if all(issubclass(kind, Hashable) for kind in {*map(type, cells)}):
        return slice(None), cells
    rows, labels = [], []
    for row, cell in enumerate(cells):
        named = [cell] if isinstance(cell, Hashable) else [*filterfalse(is_missing, cell)]
        if not named or not all(isinstance(label, Hashable) for label in named):
            raise InputError(f"row {owners.index.tolist()[row]!r} names no set: it holds {cell!r}")
        rows += [row] * len(named)
        labels += named
    return rows, labels


def _warn_lists(column: Any, other: Any, kind: str) -> None:
    """Warn if a string or a tuple in the column seems to be a list of several labels."""
    if column.dtype.kind != "O":  # The column holds numbers or dates.
        return
    labels = dict.fromkeys(cell for cell in column.tolist() if isinstance(cell, str | tuple))
    other_is_unique = 1 < len(other) == len({*map(str, other.tolist())}) if labels else False
    if found := find_label_list(labels, other_is_unique):
        advice = f"if it is a list, split the column with .str.split({found[1]!r})"
        log.warning("%r is read as one %s; %s", found[0], kind, advice)
    elif len({len(label) if isinstance(label, tuple) else 1 for label in labels}) > 1:
        log.warning("each tuple is read as one %s; for several labels, use a list", kind)


def _warn_unused(extra: Any, members: Any, has_costs: bool, has_values: bool) -> None:
    """Warn about each unused column that could hold membership flags, costs, demands or profits."""
    for name, column in extra.select_dtypes(["number", "bool"]).items():
        if {*column.dropna().unique()} == {0, 1}:
            log.warning("the column %r is not used; drop any rows that are not memberships", name)
            continue
        is_demand = str(name).lower() == "demand"
        offers = [] if has_costs or is_demand else ["cost"]
        if is_demand or (not has_values and _depends_on(column, members)):
            offers += ["demands", "profits"]
        if offers:
            advice = "; ".join(f"if it {_MEANINGS[key]}, give {key}={name!r}" for key in offers)
            effect = ", so each set costs 1" if "cost" in offers else ""
            log.warning("from_frame: the column %r is not used%s; %s", name, effect, advice)


def _depends_on(column: Any, members: Any) -> bool:
    """Return whether the column has the same value in all rows of each element."""
    return bool((column.groupby(members.astype(str).to_numpy()).nunique() <= 1).all())

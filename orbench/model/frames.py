"""Convert costs and tables from Python objects. pandas objects are matched by their labels."""

import logging
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import compress, filterfalse
from typing import Any

from orbench.model.errors import InputError, some, unknown
from orbench.model.names import find_label_list

Labels = Sequence[Hashable]

_MEANINGS = {
    "cost": "holds the costs",
    "demands": "says how many sets must cover each element",
    "profits": "says what covering each element is worth",
}

log = logging.getLogger(__name__)


def is_pandas(thing: object, kind: str) -> bool:
    """Return whether `thing` is of the pandas class named `kind`, without importing pandas."""
    return isinstance(thing, getattr(sys.modules.get("pandas"), kind, ()))


def is_missing(value: Any) -> bool:
    """Return whether the value is None, NaN, NA or NaT. Such values pad short rows."""
    return value is None or type(value).__name__ == "NAType" or bool(value != value)


def labels_of(index: Any) -> Labels:
    """Return a pandas index as labels. If a label is repeated, return numbers from 0 instead."""
    labels = index.tolist()
    if not index.is_unique:
        twice = index[index.duplicated()].tolist()[0]
        log.warning("the label %r is repeated, so numbers from 0 replace the labels", twice)
    is_plain = not index.is_unique or labels == list(range(len(labels)))
    return range(len(labels)) if is_plain else tuple(labels)


def axis_labels(frame: Any) -> tuple[Labels, Labels]:
    """Return the element labels and the set labels of a DataFrame of 0 and 1."""
    if str(frame.index.name).lower() == "set" or str(frame.columns.name).lower() == "element":
        log.warning("the matrix's rows are read as elements; if they are the sets, pass frame.T")
    return labels_of(frame.index), labels_of(frame.columns)


def is_long_table(thing: Any) -> bool:
    """Return whether `thing` is a DataFrame with the columns `set` and `element`."""
    names = {str(name).lower() for name in thing} if is_pandas(thing, "DataFrame") else ()
    return "set" in names and "element" in names


def own_labels(values: Any, noun: str = "cost") -> Labels | None:
    """Return the labels in a dict or a Series of values, or None if the values have no labels.

    A Series with the default index 0, 1, 2, ... counts as having no labels.
    """
    values = _one_column(values, noun)
    if is_pandas(values, "Series") and not _has_default_index(values):
        return values.index.tolist()
    return list(values) if isinstance(values, Mapping) else None


def in_order(values: Any, labels: Labels, noun: str, kind: str) -> Any:
    """Put labelled values into the order of `labels`. Values without labels are not changed.

    For messages, `noun` names a value, such as "cost", and `kind` what has it, such as "set".
    """
    values = _one_column(values, noun)
    if is_pandas(values, "Series"):
        return _from_series(values, labels, noun, kind)
    if not isinstance(values, Mapping):
        return values
    try:
        ordered = [values[label] for label in labels]
    except KeyError as error:
        raise InputError(f"no {noun} was given for {error}") from None
    if extra := _not_among(values, labels):
        log.warning("the %ss of %s are not used: there are no such %ss", noun, extra, kind)
    return ordered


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
        cost = _by_label(compress(zip(labels, stated, strict=True), stated.notna()), "cost", "set")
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
    return _by_label(stated, noun, "element")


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


def _one_column(values: Any, noun: str) -> Any:
    """Turn a DataFrame with one column into a Series. Other objects are not changed."""
    if not is_pandas(values, "DataFrame"):
        return values
    if (width := values.shape[1]) != 1:
        advice = f"frame.set_index({'SET' if noun == 'cost' else 'ELEMENT'})[{noun.upper()}]"
        raise InputError(f"the {noun}s must be one column, not {width}; try {advice}")
    return values.iloc[:, 0]


def _has_default_index(series: Any) -> bool:
    return series.index.tolist() == list(range(len(series)))


def _from_series(series: Any, labels: Labels, noun: str, kind: str) -> list[Any]:
    """Match the values to the labels, or go by position if either side has no labels."""
    index, is_numbered = series.index.tolist(), labels == range(len(labels))
    if {*index} != {*labels} and len(index) == len(labels):
        if is_numbered or _has_default_index(series):
            side = kind if is_numbered else noun
            log.warning("the %ss have no labels, so the %ss are taken in their order", side, noun)
            return series.tolist()
    elif is_numbered and {*index} == {*labels} and index != list(labels):
        advice = "to match by position, use .to_numpy()"
        log.warning("the %ss are matched by their index; %s", noun, advice)
    values = _by_label(series.dropna().items(), noun, kind)
    if missing := _not_among(labels, values):
        raise InputError(f"no {noun} was given for {missing}")
    if extra := _not_among(values, labels):
        raise InputError(f"a {noun} was given for {extra}, but there is no such {kind}")
    return [values[label] for label in labels]


def _by_label(stated: Iterable[tuple[Hashable, Any]], noun: str, kind: str) -> dict[Hashable, Any]:
    """Return the value of each label. If a label occurs several times, its values must agree."""
    values: dict[Hashable, Any] = {}
    for label, value in stated:
        if values.setdefault(label, value) != value:
            verb = "costs" if noun == "cost" else f"has a {noun} of"
            raise InputError(f"{kind} {label!r} {verb} both {values[label]} and {value}")
    return values


def _not_among(labels: Any, others: Any) -> str:
    """Return a short text that lists the labels which are not in `others`."""
    known = {*others}
    return some([repr(label) for label in labels if label not in known], 5)

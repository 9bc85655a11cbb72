"""Costs and tables as users hold them in Python. pandas objects are read by their labels."""

import logging
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import compress, filterfalse
from typing import Any

from orbench.model.errors import InputError, some, unknown
from orbench.model.names import find_label_list

Labels = Sequence[Hashable]

log = logging.getLogger(__name__)


def is_pandas(thing: object, kind: str) -> bool:
    """Whether it is a `Series` or a `DataFrame`, without importing pandas to find out."""
    return isinstance(thing, getattr(sys.modules.get("pandas"), kind, ()))


def is_missing(value: Any) -> bool:
    """None, NaN and pandas' NA and NaT, with which short rows are padded."""
    return value is None or type(value).__name__ == "NAType" or bool(value != value)


def labels_of(index: Any) -> Labels:
    """A pandas index as labels; as numbers if it repeats one."""
    labels = index.tolist()
    if not index.is_unique:
        twice = index[index.duplicated()].tolist()[0]
        log.warning("the label %r stands twice, so numbers from 0 replace the labels", twice)
    is_plain = not index.is_unique or labels == list(range(len(labels)))
    return range(len(labels)) if is_plain else tuple(labels)


def axis_labels(frame: Any) -> tuple[Labels, Labels]:
    """The labels of a 0/1 DataFrame's elements and sets."""
    if str(frame.index.name).lower() == "set" or str(frame.columns.name).lower() == "element":
        log.warning("the matrix's rows are read as elements; if they are the sets, pass frame.T")
    return labels_of(frame.index), labels_of(frame.columns)


def is_long_table(thing: Any) -> bool:
    """Whether it is a DataFrame with the columns `set` and `element`."""
    names = {str(name).lower() for name in thing} if is_pandas(thing, "DataFrame") else ()
    return "set" in names and "element" in names


def labels_with_costs(costs: Any) -> Labels | None:
    """The labels that a dict or a Series gives costs for. A default index holds no labels."""
    costs = _one_column(costs)
    if is_pandas(costs, "Series") and not _has_default_index(costs):
        return costs.index.tolist()
    return list(costs) if isinstance(costs, Mapping) else None


def costs_in_order(costs: Any, labels: Labels) -> Any:
    """The costs of these labels, in their order."""
    costs = _one_column(costs)
    if is_pandas(costs, "Series"):
        return _from_series(costs, labels)
    if not isinstance(costs, Mapping):
        return costs
    try:
        ordered = [costs[label] for label in labels]
    except KeyError as error:
        raise InputError(f"no cost was given for {error}") from None
    if extra := _not_among(costs, labels):
        log.warning("the costs of %s are not used: there are no such sets", extra)
    return ordered


def memberships(frame: Any, set: Hashable, element: Hashable, cost: Any) -> tuple[dict, Any]:
    """The sets in a long DataFrame, by label, and their costs: a column's name, or as given."""
    if not is_pandas(frame, "DataFrame"):
        raise InputError(f"expected a pandas DataFrame, not {type(frame).__name__}")
    is_column = cost is not None and isinstance(cost, str | int)
    used = [set, element, *[cost] * is_column]
    frame = frame.reset_index([n for n in used if n in frame.index.names and n not in frame])
    owners, members, *costs = (_column(frame, name) for name in used)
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
    taken = [column.name for column in (owners, members, *costs)]
    _warn_unused(frame.drop(columns=taken), has_costs=cost is not None)
    if not is_column:
        return sets, cost
    stated = costs[0].iloc[rows]
    return sets, _by_label(compress(zip(labels, stated, strict=True), stated.notna()))


def _column(frame: Any, name: Hashable) -> Any:
    """By its name; failing that, by its name in another case."""
    names = frame.columns.tolist()
    found = [n for n in names if n == name] or [n for n in names if str(n).lower() == name]
    if not found:
        fault = unknown("column", name, map(str, names))
        raise InputError(f"{fault} (from_frame takes set=, element= and cost=)")
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are named {name!r}")
    return frame[found[0]]


def _is_list(cell: object) -> bool:
    """Whether it holds several labels. A tuple does not: it is a common label."""
    return isinstance(cell, list | set | frozenset | range) or getattr(cell, "ndim", 0) > 0


def _exploded(owners: Any) -> tuple[list[int] | slice, list[Hashable]]:
    """The row and the label of each set that the column names. A cell may hold a list of them."""
    cells = owners.tolist()
    if all(issubclass(kind, Hashable) for kind in {*map(type, cells)}):
        return slice(None), cells
    rows, labels = [], []
    for row, cell in enumerate(cells):
        named = [cell] if isinstance(cell, Hashable) else [*filterfalse(is_missing, cell)]
        if not named or not all(isinstance(label, Hashable) for label in named):
            raise InputError(f"row {owners.index.tolist()[row]!r} names no set, but {cell!r}")
        rows += [row] * len(named)
        labels += named
    return rows, labels


def _warn_lists(column: Any, other: Any, kind: str) -> None:
    """Say so if the cells seem to list several labels, in a text or in tuples."""
    if column.dtype.kind != "O":  # numbers or dates
        return
    labels = dict.fromkeys(cell for cell in column.tolist() if isinstance(cell, str | tuple))
    other_is_unique = 1 < len(other) == len({*map(str, other.tolist())}) if labels else False
    if found := find_label_list(labels, other_is_unique):
        advice = f"if it lists several, split the column with .str.split({found[1]!r})"
        log.warning("%r is read as one %s; %s", found[0], kind, advice)
    elif len({len(label) if isinstance(label, tuple) else 1 for label in labels}) > 1:
        log.warning("each tuple is read as one %s; if it lists several, make it a list", kind)


def _warn_unused(extra: Any, has_costs: bool) -> None:
    for name, column in extra.select_dtypes(["number", "bool"]).items():
        if {*column.dropna().unique()} == {0, 1}:
            log.warning("the column %r is not used; drop the rows that are no memberships", name)
        elif not has_costs:
            advice = f"if it holds the costs, give from_frame cost={name!r}"
            log.warning("the column %r is not used, and each set costs 1; %s", name, advice)


def _one_column(costs: Any) -> Any:
    if not is_pandas(costs, "DataFrame"):
        return costs
    if (width := costs.shape[1]) != 1:
        raise InputError(
            f"the costs must be one column, not {width}; try frame.set_index(SET)[COST]"
        )
    return costs.iloc[:, 0]


def _has_default_index(series: Any) -> bool:
    return series.index.tolist() == list(range(len(series)))


def _from_series(series: Any, labels: Labels) -> list[Any]:
    """By label; by position only if one side has no labels of its own."""
    index, is_numbered = series.index.tolist(), labels == range(len(labels))
    if {*index} != {*labels} and len(index) == len(labels):
        if is_numbered or _has_default_index(series):
            side = "sets" if is_numbered else "costs"
            log.warning("the %s have no labels, so the costs are taken in their order", side)
            return series.tolist()
    elif is_numbered and {*index} == {*labels} and index != list(labels):
        log.warning("the costs go by their index, not their order; for that, use .to_numpy()")
    costs = _by_label(series.dropna().items())
    if missing := _not_among(labels, costs):
        raise InputError(f"no cost was given for {missing}")
    if extra := _not_among(costs, labels):
        raise InputError(f"a cost was given for {extra}, but there is no such set")
    return [costs[label] for label in labels]


def _by_label(stated: Iterable[tuple[Hashable, Any]]) -> dict[Hashable, Any]:
    """Each label's cost. It may stand on several rows, but those that give it must agree."""
    costs: dict[Hashable, Any] = {}
    for label, cost in stated:
        if costs.setdefault(label, cost) != cost:
            raise InputError(f"set {label!r} costs both {costs[label]} and {cost}")
    return costs


def _not_among(labels: Any, others: Any) -> str:
    """In words, the labels that are not among the others."""
    known = {*others}
    return some([repr(label) for label in labels if label not in known], 5)

"""Read a DataFrame that has a row for each pair of a set and an element."""

import logging
from collections.abc import Hashable, Sequence
from itertools import compress, filterfalse
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbench.model.cells import are_numeric, as_flag, is_cost, is_distance, to_number
from orbench.model.errors import InputError, unknown
from orbench.model.frames import by_label, is_missing, is_pandas
from orbench.model.names import find_label_list, split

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


class Filters(NamedTuple):
    """The options of `from_frame` that say which rows count, and how a cell lists labels."""

    flag: Hashable = None
    distance: Hashable = None
    radius: float | None = None
    split_set: str | bool | None = None
    split_element: str | bool | None = None


class Memberships(NamedTuple):
    """The sets of a table by label, and its numbers: by label if they come from a column."""

    sets: Any
    costs: Any
    demands: Any
    profits: Any
    unreached: Sequence[Hashable] = ()  # the elements of the rows that do not count


def memberships(
    frame: Any,
    set: Hashable,
    element: Hashable,
    cost: Any,
    demands: Any,
    profits: Any,
    filters: Filters = Filters(),  # noqa: B008
) -> Memberships:
    """Read the frame by the rules of the format `csv`.

    If `cost`, `demands` or `profits` names no column, it is returned unchanged. A number is a
    column's name only for `cost`.
    """
    if not is_pandas(frame, "DataFrame"):
        raise InputError(f"expected a pandas DataFrame, not {type(frame).__name__}")
    if (filters.distance is None) != (filters.radius is None):
        raise InputError("distance and radius go together, as in distance='km', radius=10")
    is_column = isinstance(cost, str | int) and cost is not False
    demands, profits = (_as_name(values, frame) for values in (demands, profits))
    named: list[Hashable] = [name for name in (demands, profits) if isinstance(name, str)]
    named += [name for name in filters[:2] if name is not None and name is not False]
    used = [set, element, *[cost] * is_column, *named]
    frame = frame.reset_index([n for n in used if n in frame.index.names and n not in frame])
    owners, members, *others = (_column(frame, name) for name in used)
    taken = [column.name for column in (owners, members, *others)]
    if set == element:
        raise InputError(f"the column {set!r} cannot hold both the sets and the elements")
    if twice := [name for name in taken if taken.count(name) > 1]:
        raise InputError(f"the column {twice[0]!r} cannot have two roles")
    if frame.empty:
        raise InputError("the DataFrame has no rows")
    owners = _prepared(owners, members, "set", filters.split_set)
    members = _prepared(members, owners, "element", filters.split_element)
    if owners.isna().any():
        raise InputError(f"row {owners.index[owners.isna()].tolist()[0]!r} names no set")
    extra = frame.drop(columns=taken)
    if filters.flag is None and filters.distance is None and _lists_every_pair(owners, members):
        filters = filters._replace(flag=_guessed_flag(extra, owners))
        extra = extra.drop(columns=[] if filters.flag is None else [filters.flag])
    sets, unreached = dict[Hashable, list](), list[Hashable]()
    rows, labels = _exploded(owners)
    counts = _counting_rows(frame, members, filters)[rows].tolist()
    for label, member, count in zip(labels, members.iloc[rows].tolist(), counts, strict=True):
        own = sets.setdefault(label, [])
        (own if count else unreached).extend(member if _is_list(member) else [member])
    has_values = demands is not None or profits is not None
    _warn_unused(extra, members, cost is not None, has_values, filters.flag is False)
    if is_column:
        stated = others[0].iloc[rows]
        cost = by_label(compress(zip(labels, stated, strict=True), stated.notna()), "cost", "set")
    if isinstance(demands, str):
        demands = _by_element(members, _column(frame, demands), "demand")
    if isinstance(profits, str):
        profits = _by_element(members, _column(frame, profits), "profit")
    costs = None if cost is False else cost
    return Memberships(sets, costs, demands, profits, [*filterfalse(is_missing, unreached)])


def _prepared(column: Any, other: Any, kind: str, separator: str | bool | None) -> Any:
    """Return a column of labels in which a blank text is missing, and lists are split."""
    if column.dtype.kind != "O":  # The column holds numbers or dates.
        return column
    column = column.mask([isinstance(cell, str) and not cell.strip() for cell in column.tolist()])
    if isinstance(separator, str) and separator:
        return column.astype(object).map(lambda x: split(x, separator) if isinstance(x, str) else x)
    if separator is None:
        _warn_lists(column, other, kind)
    elif separator is not False:
        raise InputError(f"split_{kind} must be the text between two labels, such as ';'")
    return column


def _lists_every_pair(owners: Any, members: Any) -> bool:
    """Return whether every set would contain every element, which is never intended."""
    try:
        n_sets, n_elements = owners.nunique(), members.nunique(dropna=False)
        could_be = n_sets < n_sets * n_elements <= len(owners)
        return could_be and n_sets * n_elements == len({*zip(owners, members, strict=True)})
    except TypeError:  # Some cells hold lists.
        return False


def _guessed_flag(extra: Any, owners: Any) -> Hashable:
    """Return the column that marks the members in a table of every pair, or None if none does."""
    values = {name: _texts(column) for name, column in extra.items()}
    if far := [n for n, texts in values.items() if is_distance(str(n)) and are_numeric({*texts})]:
        raise InputError(
            f"the DataFrame lists every pair; if {far[0]!r} holds distances, and a set reaches as"
            f" far as R, give distance={far[0]!r}, radius=R"
        )
    flags = [name for name, texts in values.items() if {*map(as_flag, {*texts})} == {False, True}]
    if len(flags) == 1 and not (is_cost(str(flags[0])) and _depends_on(extra[flags[0]], owners)):
        log.warning("the DataFrame lists every pair, so %r marks the members", flags[0])
        return flags[0]
    for name in (name for name, texts in values.items() if len({*texts}) == 2):
        log.warning("the DataFrame lists every pair; if %r marks the members, drop the rest", name)
    return None


def _counting_rows(frame: Any, members: Any, filters: Filters) -> NDArray[np.bool_]:
    """Return for each row whether its flag is set and its distance is within the radius."""
    counts, rows = np.ones(len(frame), bool), frame.index.tolist()
    if filters.flag is not None and filters.flag is not False:
        texts = _texts(_column(frame, filters.flag))
        flags = {text: as_flag(text) for text in dict.fromkeys(texts)}
        if bad := next((text for text in flags if flags[text] is None), None):
            raise InputError(f"row {rows[texts.index(bad)]!r}: the flag {bad!r} is neither 0 nor 1")
        counts &= [flags[text] for text in texts]
    if filters.distance is not None:
        if isinstance(filters.radius, bool) or not isinstance(filters.radius, Real):
            raise InputError(f"radius must be a number, not {filters.radius!r}")
        column, has_element = _column(frame, filters.distance), members.notna().to_numpy()
        _require_elements(members, column, "distance")
        distances = np.array([to_number(text) for text in _texts(column)])
        if (bad_rows := np.flatnonzero(has_element & ~(distances >= 0))).size:
            raise InputError(
                f"row {rows[bad_rows[0]]!r}: the distance must be a number of at least 0, not"
                f" {column.tolist()[bad_rows[0]]!r}; if the element is out of reach, write inf"
            )
        counts &= distances <= float(filters.radius)
    return counts


def _texts(column: Any) -> list[str]:
    """Return the cells as a CSV file would hold them."""
    return [str(cell) if known else "" for cell, known in zip(column, column.notna(), strict=True)]


def _require_elements(members: Any, column: Any, noun: str) -> None:
    if rows := members.index[members.isna().to_numpy() & column.notna().to_numpy()].tolist():
        raise InputError(f"row {rows[0]!r} gives a {noun}, but names no element")


def _as_name(values: Any, frame: Any) -> Any:
    """Return the name of a Series that is a column of the frame. Other objects are not changed."""
    is_named = is_pandas(values, "Series") and isinstance(values.name, str)
    return values.name if is_named and values.equals(frame.get(values.name)) else values


def _by_element(members: Any, column: Any, noun: str) -> dict[Hashable, Any]:
    """Return the value that a column states for each element."""
    _require_elements(members, column, noun)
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
        raise InputError(f"{fault} (from_frame takes set=, element=, cost= and other names)")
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
    labels = dict.fromkeys(cell for cell in column.tolist() if isinstance(cell, str | tuple))
    other_is_unique = 1 < len(other) == len({*map(str, other.tolist())}) if labels else False
    if found := find_label_list(labels, other_is_unique):
        advice = f"if it is a list, give split_{kind}={found[1]!r}, or use .str.split({found[1]!r})"
        log.warning("%r is read as one %s; %s", found[0], kind, advice)
    elif len({len(label) if isinstance(label, tuple) else 1 for label in labels}) > 1:
        log.warning("each tuple is read as one %s; for several labels, use a list", kind)


def _warn_unused(
    extra: Any, members: Any, has_costs: bool, has_values: bool, no_flag: bool
) -> None:
    """Warn about each unused column that could hold membership flags, costs, demands or profits."""
    for name, column in extra.select_dtypes(["number", "bool"]).items():
        if {*column.dropna().unique()} == {0, 1}:
            if not no_flag:
                note = "the column %r is not used; if it says which rows count, give flag=%r"
                log.warning(note, name, name)
            continue
        if is_distance(str(name)):
            note = "the column %r is not used; if it holds distances, give distance=%r, radius=R"
            log.warning(note, name, name)
            continue
        is_demand = str(name).lower() == "demand"
        offers = [] if has_costs or is_demand else ["cost"]
        if is_demand or (not has_values and _depends_on(column, members)):
            offers += ["demands", "profits"]
        if offers:
            advice = "; ".join(f"if it {_MEANINGS[key]}, give {key}={name!r}" for key in offers)
            effect = ", so each set costs 1" if "cost" in offers else ""
            log.warning("from_frame: the column %r is not used%s; %s", name, effect, advice)


def _depends_on(column: Any, labels: Any) -> bool:
    """Return whether the column has the same value in all rows of each label."""
    return bool((column.groupby(labels.astype(str).to_numpy()).nunique() <= 1).all())

"""Convert costs and labels from Python objects. pandas objects are matched by their labels."""

import logging
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from orbench.model.errors import InputError, some

Labels = Sequence[Hashable]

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
    values = by_label(series.dropna().items(), noun, kind)
    if missing := _not_among(labels, values):
        raise InputError(f"no {noun} was given for {missing}")
    if extra := _not_among(values, labels):
        raise InputError(f"a {noun} was given for {extra}, but there is no such {kind}")
    return [values[label] for label in labels]


def by_label(stated: Iterable[tuple[Hashable, Any]], noun: str, kind: str) -> dict[Hashable, Any]:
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


def index_of(labels: Labels) -> dict[Hashable, int]:
    """Return the place of each label, and of its text."""
    places: dict[Hashable, int] = {str(label): i for i, label in enumerate(labels)}
    return places | {label: i for i, label in enumerate(labels)}


def place_of(label: Any, index: dict[Hashable, int]) -> int | None:
    """Return the place of a label or its text. True equals 1, but is no label."""
    with suppress(TypeError):
        if not isinstance(label, bool | np.bool_) and label in index:
            return index[label]
    return index.get(str(label))

"""Helpers for labels: sort them naturally, and detect a label that is a list of labels."""

import re
from collections.abc import Collection

SEPARATORS = ";|\n,\t/+&: "  # The most likely separator comes first.

_SEPARATOR = re.compile(f"[{SEPARATORS}]")
_INDEXED = re.compile(r"\w+[\[(][^\[\]()]*[\])]")  # This is a single name, such as x[1,2].
_NUMBER = re.compile(r"0*([0-9]+)")


def natural_order(text: str) -> tuple[str, str]:
    """Return a sort key that puts e9 before e10. It prefixes each number with its length."""
    return _NUMBER.sub(lambda number: f"\0{chr(len(number[1]))}{number[1]}", text), text


def find_label_list(labels: Collection[object], other_is_unique: bool) -> tuple[str, str] | None:
    """Return a label that seems to list several labels, with its separator, or else None.

    Some separators, such as a space, also occur in ordinary names. They count only with more
    evidence. One kind of evidence is that the parts occur as labels too. The other kind is
    `other_is_unique`, which says that the table's other column repeats no label. That is typical of
    a table in which this column holds lists.
    """
    names = dict.fromkeys(label for label in labels if isinstance(label, str))
    for name in filter(_SEPARATOR.search, names):
        if _INDEXED.fullmatch(name):
            continue
        separator = next(mark for mark in SEPARATORS if mark in name)
        known = [part in names for part in split(name, separator)]
        is_sure = separator in ";|\n" or name[0] in "[{" or bool(re.search(r",\S", name))
        has_known_parts = all(known) if separator == " " else any(known)
        if is_sure or has_known_parts or (other_is_unique and separator in ",\t "):
            return name, separator
    return None


def split(cell: str, separator: str) -> list[str]:
    """Return the labels in a cell such as `a;b`, or `['a', 'b']` as pandas saves a list."""
    is_enclosed = cell[:1] + cell[-1:] in {"[]", "{}", "()"}
    parts = (cell[1:-1] if is_enclosed else cell).split(None if separator == " " else separator)
    return [name for part in parts if (name := part.strip().strip("'\"" * is_enclosed))]

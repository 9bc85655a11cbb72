"""Names: the order of those that hold numbers, and telling one name from a list of them."""

import re
from collections.abc import Collection

SEPARATORS = ";|\n,\t/+&: "  # the likeliest first

_SEPARATOR = re.compile(f"[{SEPARATORS}]")
_INDEXED = re.compile(r"\w+[\[(][^\[\]()]*[\])]")  # one name, such as x[1,2]
_NUMBER = re.compile(r"0*([0-9]+)")


def natural_order(text: str) -> tuple[str, str]:
    """A sort key under which e9 comes before e10: each number stands behind its length."""
    return _NUMBER.sub(lambda number: f"\0{chr(len(number[1]))}{number[1]}", text), text


def find_label_list(labels: Collection[object], other_is_unique: bool) -> tuple[str, str] | None:
    """A label that seems to be a list of several, and its separator; None if there is none.

    A separator that also occurs in ordinary names needs more evidence: the parts are labels too,
    or `once_each` says that the other column has no label twice, as when lists fill this one.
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
    """The labels in a cell such as `a;b`, or such as `['a', 'b']`, as pandas saves a list."""
    is_enclosed = cell[:1] + cell[-1:] in {"[]", "{}", "()"}
    parts = (cell[1:-1] if is_enclosed else cell).split(None if separator == " " else separator)
    return [name for part in parts if (name := part.strip().strip("'\"" * is_enclosed))]

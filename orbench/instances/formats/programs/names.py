"""The names that the columns and rows get when an instance is written as a 0/1 program."""

import re

from orbench.model.instance import Instance, Labels

_PLAIN = re.compile(r"(?!e\d*$|inf|nan)[a-z_][\w.]{0,99}", re.IGNORECASE | re.ASCII)
_KEYWORD = re.compile(  # These words are reserved by LP, by MPS, or by orbench's writers.
    r"m(in|ax)(imi[sz]e|imum)?|s\.?t\.?|subject|such|bounds?|free|bin(ary|aries)?|gen(erals?)?"
    r"|int(egers?)?|semis?|sos\d?|end(ata)?|name|obj(sense)?|rows|columns|rhs|ranges|bnd|marker"
    r"|q(section|matrix|uadobj|cmatrix)|csection|sets|indicators",
    re.IGNORECASE,
)


def column_names(instance: Instance) -> list[str]:
    """Return the sets' labels if every solver accepts them, or else names such as `x1`."""
    return _names(instance.set_labels, "x")


def row_names(instance: Instance) -> list[str]:
    """Return the elements' labels if every solver accepts them, or else names such as `r1`."""
    return _names(instance.element_labels, "r")


def _names(labels: Labels, letter: str) -> list[str]:
    if not all(type(label) is int and label >= 0 for label in labels):
        names = [str(label) for label in labels]
        plain = all(_PLAIN.fullmatch(name) and not _KEYWORD.fullmatch(name) for name in names)
        if plain and len(set(names)) == len(names):
            return names
        labels = range(1, len(labels) + 1)
    return [f"{letter}{number}" for number in labels]

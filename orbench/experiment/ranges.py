"""The ranges and choices in a SPEC that is to be tuned, such as `mine.py:solve[a=0.0..0.5]`."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from orbench.model.errors import InputError

_NUMBER = r"\s*([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_RANGE = re.compile(rf"(log\()?{_NUMBER}\.\.(?!\.){_NUMBER}(?(1)\))")
_ATTEMPT = re.compile(r"log ?\(.*|[-+\d.eE ]*\.\.[-+\d.eE ]*")  # what is meant as a range
DIGITS = 3  # a value is rounded to about a thousandth of its range, so that its SPEC is short


@dataclass(frozen=True)
class Range:
    """The numbers from `low` to `high`, which are whole numbers if both ends are."""

    low: float
    high: float
    log: bool

    @property
    def is_whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    def rounded(self, value: float) -> float:
        size = value if self.log else self.high - self.low
        value = round(value, DIGITS - 1 - math.floor(math.log10(size) - 0.5))
        return float(min(max(value, self.low), self.high))


Domain = Range | list[Any]


def split(values: Mapping[str, list[Any]]) -> tuple[dict[str, Domain], dict[str, Any]]:
    """Separate the parameters that have a range or a list from those that have one value."""
    tuned, fixed = dict[str, Domain](), {}
    for name, own in values.items():
        ranges = [found for value in own if (found := _range(name, value))]
        if ranges and len(own) > 1:
            raise InputError(f"the parameter {name} can have a range or a list, but not both")
        if ranges or len(own) > 1:
            tuned[name] = ranges[0] if ranges else own
        else:
            fixed[name] = own[0]
    if not tuned:
        raise InputError(
            "there is nothing to tune: give a parameter a range, as in a=0.0..0.5, n=1..20 or"
            " r=log(0.001..1), or a list, as in rule=[first,best]"
        )
    return tuned, fixed


def ends(domain: Domain) -> list[Any]:
    """Return the values that a solver must accept in order to accept the whole domain."""
    return [domain.low, domain.high] if isinstance(domain, Range) else domain


def scale_of(domain: Domain) -> str:
    return "choice" if isinstance(domain, list) else "log" if domain.log else "linear"


def _range(name: str, value: Any) -> Range | None:
    if not isinstance(value, str) or not _ATTEMPT.fullmatch(value):
        return None
    if not (match := _RANGE.fullmatch(value)):
        raise InputError(f"{name}={value} is no range; write LOW..HIGH or log(LOW..HIGH)")
    kind = int if re.fullmatch(r"[-+\d]+", match[2] + match[3]) else float
    low, high = kind(match[2]), kind(match[3])
    if not low < high < math.inf or (match[1] and low <= 0):
        rule = "rise from above 0" if match[1] else "rise"
        raise InputError(f"the range {name}={value} must {rule}")
    return Range(low, high, bool(match[1]))

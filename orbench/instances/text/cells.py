"""What a table's cell says: 0 or 1, an amount, or that costs follow."""

import re

from orbench.instances.text.decimals import to_number

_COST = re.compile(r"(cost|weight|price|value)s?\s*([(\[].*)?", re.IGNORECASE)  # perhaps a unit
_NUMERIC = re.compile(r"(?:[A-Z]{3} )?[^\w]*+\d[\d\s.,']*+(?:[eE][-+]?\d+)?[^\w]*+(?:[A-Z]{3})?")
_ERROR = re.compile(r"#N/A|#NV|#[A-Z/0]+[!?]|Err:\d+")
_BINARY_WORDS = dict.fromkeys(["x", "✓", "✔", "true", "yes", "wahr", "vrai"], True)
_BINARY_WORDS |= dict.fromkeys(["", "-", "false", "no", "falsch", "faux"], False)
_FLAG_WORDS = dict.fromkeys(["y", "t", "ja", "oui"], True)  # in a matrix these could be labels
_FLAG_WORDS |= dict.fromkeys(["n", "f", "nein", "non"], False)


def is_cost(name: str) -> bool:
    return bool(_COST.fullmatch(name))


def is_error(cell: str) -> bool:
    """Whether it is what a spreadsheet shows for a formula that has failed."""
    return bool(_ERROR.fullmatch(cell))


def as_binary(cell: str) -> bool | None:
    """Whether a cell says 1 or 0, however that is spelled; None if it says neither."""
    number = to_number(re.sub(r",0{1,2}$", "", cell))
    return bool(number) if number in {0, 1} else _BINARY_WORDS.get(cell.casefold())


def as_flag(cell: str) -> bool | None:
    return _FLAG_WORDS.get(cell.casefold(), as_binary(cell))


def are_numeric(values: set[str]) -> bool:
    """Whether at least half of the cells' values are numbers, perhaps with a currency."""
    numbers = sum(bool(_NUMERIC.fullmatch(value)) for value in values)
    return 0 < 2 * numbers >= len(values - {""})

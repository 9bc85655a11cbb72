"""Classify the cells of a table: binary values, numbers, formula errors and names of columns."""

import math
import re

# A unit in brackets may follow the name.
_COST = re.compile(r"(cost|weight|price|value)s?\s*([(\[].*)?", re.IGNORECASE)
_DISTANCE = re.compile(
    r"(?:.*[\s_.-])?(?:dist|distances?|km|miles|met(?:er|re)s|minutes|(?:travel|drive).?time)"
    r"(?:[\s_.(\[-].*)?",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"(?:[A-Z]{3} )?[^\w]*+\d[\d\s.,']*+(?:[eE][-+]?\d+)?[^\w]*+(?:[A-Z]{3})?")
_ERROR = re.compile(r"#N/A|#NV|#[A-Z/0]+[!?]|Err:\d+")
_BINARY_WORDS = dict.fromkeys(["x", "✓", "✔", "true", "yes", "wahr", "vrai"], True)
_BINARY_WORDS |= dict.fromkeys(["", "-", "false", "no", "falsch", "faux"], False)
_FLAG_WORDS = dict.fromkeys(["y", "t", "ja", "oui"], True)  # In a matrix, these could be labels.
_FLAG_WORDS |= dict.fromkeys(["n", "f", "nein", "non"], False)


def to_number(word: str) -> float:
    """Return the number that a word spells, or NaN if the word is not a number."""
    try:
        return math.nan if "_" in word else float(word.replace("−", "-"))
    except ValueError:
        return math.nan


def is_cost(name: str) -> bool:
    """Return whether a row or a column with this name holds costs, such as `Price (EUR)`."""
    return bool(_COST.fullmatch(name))


def is_distance(name: str) -> bool:
    """Return whether a column with this name holds distances, such as `road_km`."""
    return bool(_DISTANCE.fullmatch(name))


def is_error(cell: str) -> bool:
    """Return whether the cell holds a spreadsheet's error code, such as `#N/A`."""
    return bool(_ERROR.fullmatch(cell))


def as_binary(cell: str) -> bool | None:
    """Return True for any spelling of 1, False for any spelling of 0, and otherwise None."""
    number = to_number(re.sub(r",0{1,2}$", "", cell))
    return bool(number) if number in {0, 1} else _BINARY_WORDS.get(cell.casefold())


def as_flag(cell: str) -> bool | None:
    """Read a cell as `as_binary` does, but also accept short words such as `y` and `n`."""
    return _FLAG_WORDS.get(cell.casefold(), as_binary(cell))


def are_numeric(values: set[str]) -> bool:
    """Return whether at least half of the non-empty values are numbers or sums of money."""
    numbers = sum(bool(_NUMERIC.fullmatch(value)) for value in values)
    return 0 < 2 * numbers >= len(values - {""})

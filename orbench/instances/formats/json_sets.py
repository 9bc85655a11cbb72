"""The format `json`: an object or a list of sets.

The sets are either the whole document, or they are under the key `sets`, next to their costs.
"""

import json
import logging
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from orbench.model.cells import is_cost
from orbench.model.errors import InputError, line_error, some
from orbench.model.instance import Instance

EXPECTED = 'expected sets such as {"a": [1, 2]} or {"sets": {"a": [1, 2]}, "costs": {"a": 5}}'

_SETS = re.compile(r"(?i)(?:sub)?sets")
_UNIVERSE = re.compile(r"(?i)universe|elements")
_NAME = re.compile(r"(?i)id|name|label|set")
_RESERVED_KEY = re.compile(r"(?i)universe|edges|nodes|vertices|(?:element|set|cost|weight|price)s?")

log = logging.getLogger(__name__)


def fits(text: bytes) -> bool:
    return bool(re.match(rb'\s*+(?:\{\s*+["\']|\[\s*+[\[{])', text))


def read(text: bytes, source: str) -> Instance:
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats, parse_float=_number)
        return _instance(content, source)
    except json.JSONDecodeError as error:
        raise line_error(source, error.lineno, f"not valid JSON ({error.msg})") from None
    except (ValueError, RecursionError, OverflowError) as error:
        raise InputError(f"{source}: {error}") from None


def _instance(sets: Any, source: str) -> Instance:
    """Build the instance from a parsed JSON document."""
    costs = universe = None
    if isinstance(sets, dict) and any(map(_SETS.fullmatch, sets)):
        fields, keys = sets, (_SETS.fullmatch, is_cost, _UNIVERSE.fullmatch)
        sets, costs, universe = (_take(fields, filter(is_key, fields)) for is_key in keys)
        _warn_unused(fields, source)
    if not isinstance(sets, dict | list) or not sets:
        raise InputError(EXPECTED)
    if isinstance(sets, dict) and (key := next(filter(_RESERVED_KEY.fullmatch, sets), None)):
        raise InputError(f"the key {key!r} does not look like the name of a set; {EXPECTED}")
    labelled = sets if isinstance(sets, dict) else dict(enumerate(sets))
    if all(isinstance(record, dict) for record in labelled.values()):
        labelled, stated = _records(labelled, isinstance(sets, list), source)
        if stated and costs is not None:
            raise InputError("the costs are given both inside and outside the sets; keep only one")
        costs = stated or costs
    lists = {f"the set {label!r}": members for label, members in labelled.items()}
    _check_members(lists if universe is None else lists | {"the universe": universe})
    if isinstance(costs, dict):  # The keys of a JSON object are always strings.
        costs = {label: costs[k] for label in labelled if (k := str(label)) in costs} or costs
    return Instance.from_sets(labelled, costs, elements=universe)


def _records(records: dict, take_names: bool, source: str) -> tuple[dict, dict]:
    """Return the members and the costs of records like {"name": "a", "covers": [1], "cost": 5}."""
    pairs, costs = [], {}
    for key, fields in records.items():
        members = _take(fields, [name for name in fields if isinstance(fields[name], list)])
        name = _take(fields, list(filter(_NAME.fullmatch, fields))[:1]) if take_names else None
        label = key if name is None else str(name)
        pairs.append((label, members))
        if (cost := _take(fields, filter(is_cost, fields))) is not None:
            costs[str(label)] = cost
    _warn_unused({name: None for fields in records.values() for name in fields}, source)
    return _without_repeats(pairs), costs


def _take(fields: dict[str, Any], candidates: Iterable[str]) -> Any:
    """Remove the only candidate from `fields` and return its value, or None if there is none."""
    if len(names := list(candidates)) > 1:
        raise InputError(f"the fields {some(names)} seem to mean the same thing; keep only one")
    return fields.pop(names[0]) if names else None


def _check_members(lists: dict[str, Any]) -> None:
    for owner, members in lists.items():
        if not isinstance(members, list) or not {*map(type, members)} <= {int, str}:
            raise InputError(f"{owner} has no list of names or whole numbers; {EXPECTED}")
    union = set().union(*lists.values())
    if both := [member for member in union if type(member) is int and str(member) in union]:
        raise InputError(f'both {both[0]} and "{both[0]}" are elements; use only one spelling')


def _number(text: str) -> float:
    """Read a JSON float. A whole number becomes an int, so that 1.0 and 1 are the same element."""
    return int(number) if (number := float(text)).is_integer() else number


def _without_repeats(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    """Return the pairs as a dict. Raise an error if a key occurs twice."""
    if len(found := dict(pairs)) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the name {twice!r} occurs twice; give each set one list of its elements")
    return found


def _warn_unused(fields: dict[str, Any], source: str) -> None:
    if fields:
        log.warning("%s: these fields are not used: %s", source, some(list(fields)))

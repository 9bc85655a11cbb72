"""Turn the labels that `solve` is given into the conditions on an instance."""

import json
import logging
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from difflib import get_close_matches
from itertools import compress
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from orbench.api.calls import listed
from orbench.api.options import SolveOptions
from orbench.experiment.solving.conditions import Conditions, Mask, with_elements
from orbench.instances.files import from_cell
from orbench.instances.text.decoding import read_text
from orbench.model import advice
from orbench.model.errors import InputError, counted, some
from orbench.model.instance import Instance, Labels
from orbench.model.problem import Problem

log = logging.getLogger(__name__)


def conditions_of(
    instance: Instance, problem: Problem, options: SolveOptions
) -> tuple[Conditions, str]:
    """Return the conditions that the options state, and a note that names the skipped elements."""
    own = Conditions.of(instance, problem)
    required = own.required | _mask(
        advice.option("require"), options.require, instance.set_labels, "set"
    )
    forbidden = own.forbidden | _mask(
        advice.option("forbid"), options.forbid, instance.set_labels, "set"
    )
    if (both := required & forbidden).any():
        labels = some(list(compress(instance.set_labels, both)))
        cause = "" if instance.fixed is None else "; the file itself fixes some sets at 0 or 1"
        raise InputError(f"a set cannot be both required and forbidden: {labels}{cause}")
    counts, note = np.ones(instance.n_elements, bool), ""
    if options.only is not None:
        counts = _mask(advice.option("only"), options.only, instance.element_labels, "element")
    if options.skip_uncoverable and (lost := counts & (instance.matrix @ ~forbidden == 0)).any():
        skipped, counts = list(compress(instance.element_labels, lost)), counts & ~lost
        holder = "allowed set" if forbidden.any() else "set"
        note = f"left out {counted(len(skipped), 'element')} that no {holder} holds: "
        note += some(skipped, 20)
        log.warning("%s", note)
    scope = instance if counts.all() else with_elements(instance, counts)
    return Conditions(scope, problem, required, forbidden), note


def _mask(option: str, given: Any, labels: Labels, kind: str) -> Mask:
    """Return a mask of the labels that an option names. A label may also be given as its text."""
    mask = np.zeros(len(labels), bool)
    if given is None:
        return mask
    index: dict[Hashable, int] = {str(label): i for i, label in enumerate(labels)}
    index |= {label: i for i, label in enumerate(labels)}
    given = given.tolist() if isinstance(given, np.ndarray) else given
    items = [given] if _is_in(given, index) else listed(given)
    if isinstance(given, Mapping) or _is_zero_one(items, len(labels)):
        raise InputError(f"{option} takes a list of labels, not a value for each {kind}")
    for item in items:
        for source, label in _expanded(option, item, index, isinstance(labels, range)):
            if not _is_in(label, index) and not _is_in(label := str(label), index):
                hint = _hint(label, labels, kind)
                raise InputError(f"{source}: there is no {kind} {label!r}; {hint}")
            mask[index[label]] = True
    return mask


def _is_zero_one(items: list[Any], n_labels: int) -> bool:
    """Return whether the items are a 0 or a 1 for each label. As labels, they would repeat."""
    are_bits = all(isinstance(item, Number) and item in {0, 1} for item in items)
    return are_bits and len({*items}) < len(items) == n_labels


def _is_in(label: Any, index: dict[Hashable, int]) -> bool:
    """Return whether this is a label. True equals 1, but a mask must not pass for labels."""
    try:
        return not isinstance(label, bool | np.bool_) and label in index
    except TypeError:
        return False


def _expanded(
    option: str, item: Any, index: dict[Hashable, int], is_numbered: bool
) -> Iterator[tuple[str, Any]]:
    """Yield the item, or each label in the file if it is `@FILE`, with the place it came from."""
    if not isinstance(item, str) or not item.startswith("@") or item in index or item == "@":
        yield option, item
        return
    text = read_text(Path(item[1:]).expanduser()).decode()
    if text.startswith('["') and text.strip() not in index:  # `solve` may write a JSON list
        with suppress(json.JSONDecodeError):
            yield from ((item[1:], label) for label in json.loads(text))
            return
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split() if is_numbered else [line if line in index else line.strip()]
        for word in filter(None, words):
            yield f"{item[1:]}, line {number}", word if word in index else from_cell(word)


def _hint(text: str, labels: Labels, kind: str) -> str:
    """Say what the user may have meant by a text that is not a label."""
    names = {str(label).casefold(): str(label) for label in labels}
    parts = text.casefold().replace(",", " ").split()
    if len(parts) > 1 and all(part in names for part in parts):
        return "give each label separately"
    if isinstance(labels, range) and labels:
        return f"they are numbered {labels[0]} to {labels[-1]}"
    for similarity in (0.6, 0.1):  # the search for a very similar label is much faster
        if near := get_close_matches(text.casefold(), names, 1, similarity):
            return f"the nearest is {names[near[0]]!r}"
    return f"the {kind}s are {some(labels, 5) or 'none'}"

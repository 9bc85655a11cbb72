"""Turn the labels that `solve` is given into conditions, a start and penalties."""

import json
import logging
import os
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
from orbench.experiment.solving.extension import Extension
from orbench.experiment.stored.result import Result
from orbench.instances.files import from_cell
from orbench.instances.solutions import read_solution
from orbench.instances.text.decoding import read_text
from orbench.model import advice
from orbench.model.errors import InputError, counted, some
from orbench.model.frames import index_of, place_of
from orbench.model.instance import Instance, Labels
from orbench.model.problem import Problem
from orbench.model.values import checked_amount, checked_penalties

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


def extension_of(
    conditions: Conditions, whole: Instance, options: SolveOptions
) -> Extension | None:
    """Return the reusable sets, the penalties and the start that the options state, if any."""
    start, change_cost, labels = options.start, options.change_cost, whole.set_labels
    if change_cost is not None and start is None:
        raise InputError(f"{advice.option('change_cost')} needs {advice.option('start')}")
    if start is None and options.penalty is None and not options.reusable:
        return None
    penalties = np.full(conditions.instance.n_elements, np.inf)
    if options.penalty is not None:
        every = dict(
            zip(
                whole.element_labels,
                checked_penalties(options.penalty, whole.element_labels),
                strict=True,
            )
        )
        penalties = np.array([every[label] for label in conditions.instance.element_labels], float)
    uses = np.bincount(_start(start, whole, options), minlength=len(labels))
    change_cost = checked_amount(0 if change_cost is None else change_cost, "change_cost")
    uses = uses if options.reusable else uses.clip(max=1)
    return Extension(conditions, bool(options.reusable), penalties, uses, change_cost)


def _start(given: Any, instance: Instance, options: SolveOptions) -> list[int]:
    """Return the sets of a start. A file may be any solution file, or what `solve` has written."""
    option, gone = advice.option("start"), list[Hashable]()
    is_path = isinstance(given, str) and os.path.isfile(given)  # noqa: PTH113
    if isinstance(given, os.PathLike) or (is_path and given not in instance.set_labels):
        path, given = Path(given), f"@{os.fspath(given)}"
        if not (options.reusable or read_text(path).startswith(b'{"')):
            with suppress(InputError):  # some of its sets may no longer exist
                return read_solution(instance, path, options.encoding)
    if isinstance(given, Result):
        if not given.solved:
            raise InputError(f"{option} has no solution to begin from: {given.summary()}")
        given = given.labels
    is_repeated = options.reusable or isinstance(options.start, Result)
    sets = _places(option, given, instance.set_labels, "set", gone, is_repeated)
    if gone := list(dict.fromkeys(gone)):
        note = "the start names %s that the instance lacks, and goes on without: %s"
        log.warning(note, counted(len(gone), "set"), some(gone))
    return sets


def _mask(option: str, given: Any, labels: Labels, kind: str) -> Mask:
    return np.bincount(_places(option, given, labels, kind), minlength=len(labels)) > 0


def _places(
    option: str,
    given: Any,
    labels: Labels,
    kind: str,
    gone: list[Hashable] | None = None,
    may_repeat: bool = False,
) -> list[int]:
    """Return the places of the labels that an option names. A label may also be given as its text.

    An unknown label is an error, unless there is a list `gone` to which it can be added.
    """
    if given is None:
        return []
    index, places = index_of(labels), []
    given = given.tolist() if isinstance(given, np.ndarray) else given
    items = listed(given) if place_of(given, index) is None else [given]
    is_mask = any(isinstance(item, bool | np.bool_) for item in items) and gone is not None
    if (
        isinstance(given, Mapping)
        or is_mask
        or (not may_repeat and _is_zero_one(items, len(labels)))
    ):
        raise InputError(f"{option} takes a list of labels, not a value for each {kind}")
    for item in items:
        for source, label in _expanded(option, item, index, isinstance(labels, range)):
            if (place := place_of(label, index)) is not None:
                places.append(place)
            elif gone is not None:
                gone.append(str(label))
            else:
                hint = _hint(str(label), labels, kind)
                raise InputError(f"{source}: there is no {kind} {str(label)!r}; {hint}")
    return places


def _is_zero_one(items: list[Any], n_labels: int) -> bool:
    """Return whether the items are a 0 or a 1 for each label. As labels, they would repeat."""
    are_bits = all(isinstance(item, Number) and item in {0, 1} for item in items)
    return are_bits and len({*items}) < len(items) == n_labels


def _expanded(
    option: str, item: Any, index: dict[Hashable, int], is_numbered: bool
) -> Iterator[tuple[str, Any]]:
    """Yield the item, or each label in the file if it is `@FILE`, with the place it came from."""
    if not isinstance(item, str) or not item.startswith("@") or item in index or item == "@":
        yield option, item
        return
    text = read_text(Path(item[1:]).expanduser()).decode()
    if text.startswith(("[", '{"')) and text.strip() not in index:  # `solve` may write JSON
        with suppress(json.JSONDecodeError, LookupError, TypeError):
            content = json.loads(text)
            labels = content["labels"] if isinstance(content, dict) else content
            yield from ((item[1:], label) for label in labels)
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

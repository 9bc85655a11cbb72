"""Read and write solution files, which name sets by the instance's own numbers or labels."""

import csv
import json
import logging
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from orbench.instances.assignments import last_v_lines, literals, named_values
from orbench.instances.files import as_cell, errors_in, from_cell, write_atomically
from orbench.instances.formats.programs.names import column_names
from orbench.instances.solver_files import check_status
from orbench.instances.text.decoding import read_text
from orbench.model.cells import to_number
from orbench.model.errors import InputError, line_error
from orbench.model.instance import Instance
from orbench.model.problem import Problem

log = logging.getLogger(__name__)


def write_solution(instance: Instance, solution: Iterable[int], path: Path) -> None:
    """Write numbered sets on one line, and labelled sets on one line each.

    A JSON list is written instead if the file's name ends in `.json`, if a label contains a line
    break, or if the first label could be mistaken for the number of sets.
    """
    labels = [str(instance.set_labels[s]) for s in solution]
    is_numbered = isinstance(instance.set_labels, range)
    like_count = not is_numbered and labels[:1] == [str(len(labels) - 1)]
    if path.suffix == ".json" or like_count or any("\n" in label for label in labels):
        lines = [json.dumps(labels, ensure_ascii=False)]
    else:
        lines = [" ".join(labels)] if is_numbered else [as_cell(label) for label in labels]
    write_atomically(path, "".join(f"{line}\n" for line in lines))


def read_solution(instance: Instance, path: Path, encoding: str | None = None) -> list[int]:
    """Return the 0-based indices of the sets in a solution file (see docs/formats.md)."""
    text = read_text(path, encoding).decode()
    index = {str(label): s for s, label in enumerate(instance.set_labels)}
    words = _json_words(text, instance, path)
    if words is None:
        words = _plain_words(text, index)
        is_list = all(word in index for _, word in words)
        if not is_list and (chosen := _assigned_sets(text, instance, path)) is not None:
            return chosen
        if (chosen := _indicator([word for _, word in words], index)) is not None:
            return chosen
        words = _without_header(words, index, instance, path)
    lines: dict[int, int] = {}
    for line, word in words:
        if (s := index.get(_as_label(word, index))) is None:
            raise line_error(path, line, _no_such_set(word, instance))
        if s in lines:
            raise line_error(path, line, f"set {word} is listed twice")
        lines[s] = line
    return list(lines)


def _json_words(text: str, instance: Instance, path: Path) -> list[tuple[int, str]] | None:
    """Return the labels in a JSON list or in a record of `solve --json`, or None for other text.

    Each label comes with a line number. A record holds 0-based indices, which become labels.
    """
    content = None
    with suppress(ValueError, RecursionError):
        content = json.loads(text)
    if isinstance(content, dict):
        content = content.get("solution")
        if not isinstance(content, list):
            raise InputError(f"{path}: the JSON object has no `solution` list")
        for s in content:
            if type(s) is not int or not 0 <= s < instance.n_sets:
                raise InputError(f"{path}: {s!r} is not the 0-based index of a set")
        content = [instance.set_labels[s] for s in content]
    return [(1, str(item)) for item in content] if isinstance(content, list) else None


def _assigned_sets(text: str, instance: Instance, path: Path) -> list[int] | None:
    """Return the sets in a solver's `v` lines or `NAME VALUE` lines, or None if it has neither."""
    labels = [str(label) for label in instance.set_labels]
    are_names = all(math.isnan(to_number(label)) for label in labels)
    with errors_in(path):
        if re.search(r"(?m)^v(?!\S)", text) and "v" not in labels:
            return literals(last_v_lines(text.split("\n")), instance.n_sets)
        check_status(text)
        chosen = named_values(text, labels) if are_names else None
        return named_values(text, column_names(instance)) if chosen is None else chosen


def _plain_words(text: str, index: dict[str, int]) -> list[tuple[int, str]]:
    """Return the words outside comments, each with its line number. A label counts as one word."""
    words: list[tuple[int, str]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if from_cell(line) in index:
            words.append((number, from_cell(line)))
        elif not _is_comment(line, index, first=not words):
            words += [(number, word) for word in _split(line, index)]
    return words


def _is_comment(line: str, index: dict[str, int], first: bool) -> bool:
    heading = first and line.lower().strip('",;') in {"set", "sets", "solution"}
    return heading or line.startswith("#") or (line.split()[:1] == ["c"] and "c" not in index)


def _split(line: str, index: dict[str, int]) -> list[str]:
    """Split a line into labels.

    A label may contain spaces, so a CSV delimiter is used if it gives only known labels. Otherwise
    the line is split at every separator.
    """
    for delimiter in ",;\t":
        with suppress(csv.Error):
            row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            cells = [from_cell(cell.strip()) for cell in row if cell.strip()]
            if all(cell in index for cell in cells):
                return cells
    return [word for word in re.split(r"[\s,;\[\]]+", line) if word]


def _indicator(words: Sequence[str], index: dict[str, int]) -> list[int] | None:
    """Return the chosen sets if the words are a 0 or 1 for each set, and otherwise None.

    An objective value and a flag may come first. With three or more sets, such a vector repeats a
    number, so it cannot be confused with a list of sets.
    """
    if len(index) < 3 or len(words) - len(index) not in {0, 2}:
        return None
    flags = [to_number(word) for word in words[-len(index) :]]
    return [s for s, flag in enumerate(flags) if flag] if set(flags) <= {0, 1} else None


def _without_header(
    words: list[tuple[int, str]], index: dict[str, int], instance: Instance, path: Path
) -> list[tuple[int, str]]:
    """Remove the first lines if they give the number of chosen sets, the objective, or both.

    If the first line could equally well be a set, an error asks the user to decide.
    """
    if len(words) < 2:
        return words
    sets = [index.get(_as_label(word, index)) for _, word in words]
    widths, first = Counter(line for line, _ in words), words[0][1]
    is_count = first == str(len(words) - 1)
    size = next((size for size in (1, 2) if _is_header(words, sets, size, instance)), 0)
    stands_apart = widths[words[0][0]] == 1 < widths[words[size or 1][0]]
    can_be_sets = None not in sets and len({*sets}) == len(sets)
    if size and (stands_apart or not can_be_sets or (is_count and _is_like_pace(instance))):
        meaning = "the number of sets" if is_count else "a header"
        log.warning("%s: its first line was read as %s, not as a set", path, meaning)
        return words[size:]
    if can_be_sets and (size or (stands_apart and first.isdigit())):
        raise InputError(
            f"{path}, line {words[0][0]}: {first} may be a set, or a count of the sets or their"
            " cost. If it is a set, put all the sets on one line. Otherwise put # before it"
        )
    if can_be_sets and is_count:
        log.warning("%s: %s is read as a set; if it counts the sets, remove it", path, first)
    return words


def _is_header(
    words: list[tuple[int, str]], sets: list[int | None], size: int, instance: Instance
) -> bool:
    """Return whether the first `size` words are a header.

    A header has lines of its own, and each of its words is the number or the objective of the sets
    that follow.
    """
    rest = [s for s in sets[size:] if s is not None]
    if not rest or len({*rest}) < len(words) - size or words[size - 1][0] == words[size][0]:
        return False
    head = sorted(to_number(word) for _, word in words[:size])
    totals = sorted([len(rest), Problem(instance.problem or "cover").objective(instance, rest)])
    return bool(np.count_nonzero(np.isclose(head, totals, atol=0)) >= size)


def _is_like_pace(instance: Instance) -> bool:
    """Return whether the instance looks like those of PACE, whose solutions start with a count."""
    is_unicost = bool((instance.costs == 1).all())
    return is_unicost and instance.set_labels == range(1, instance.n_sets + 1)


def _as_label(word: str, index: dict[str, int]) -> str:
    """Return the label that a word stands for. For example, `7.0` and `7e0` stand for set 7."""
    is_float = word not in index and not word.isdigit() and to_number(word).is_integer()
    return str(int(to_number(word))) if is_float else word


def _no_such_set(word: str, instance: Instance) -> str:
    labels = instance.set_labels
    numbered = isinstance(labels, range) and len(labels)
    hint = f"; the sets are numbered {labels[0]} to {labels[-1]}" if numbered else ""
    return f"there is no set {word[:60]!r}{hint}"

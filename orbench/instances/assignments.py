"""Read solutions that assign a value to each variable, as MIP, SAT and MaxSAT solvers write."""

import csv
import math
import re
from collections.abc import Container, Iterable, Iterator, Sequence

from orbench.instances.formats.programs.names import COVERED
from orbench.instances.solver_files import Line, column_lines
from orbench.model.cells import to_number
from orbench.model.errors import InputError

INTEGRALITY = 1e-4  # A value may be this far from 0 or 1. MIP solvers allow up to 1e-5.

# GLPK marks an integer variable with *, and CBC marks a violated bound with **.
_IGNORED_WORDS = {"*", "**", "=", ":"}
_COMMENT = re.compile(r"\s*(?:#|%|//|c\s+[^-+.\d\s]|$)")
_SUMMARY = re.compile(r"(?i)(?:\b|_)(?:obj|objective|status|optimal|bound|gap|time|endata)(?:\b|_)")
# These columns are not sets. They hold the objective's constant, or say that an element is covered.
_NOT_A_SET = re.compile(rf"(?i)(?:one_var_)?constant|{COVERED}\d+")
_NOTHING_CHOSEN = re.compile(r"(?im)^(?:#|optimal -|stopped .* -)? ?objective value[ :=]+-?0\.?0*$")


def named_values(text: str, names: Sequence[str]) -> list[int] | None:
    """Return the 0-based indices of the sets that have the value 1 in a file of `NAME VALUE` lines.

    A set that is not listed has the value 0. The result is None if the file gives no set a value.
    The whole file is read, and a line that cannot be understood raises an error.
    """
    index, lines = {name: s for s, name in enumerate(names)}, column_lines(text, names)
    if lines == []:
        return []
    lines = lines or list(enumerate(text.split("\n"), 1))
    if not any((pair := _assignment(line, index)) and pair[0] in index for _, line in lines):
        return [] if _NOTHING_CHOSEN.fullmatch(text.strip().rpartition("\n")[2]) else None
    return _chosen_sets(lines, index)


def logged_values(log: Iterable[str], names: Sequence[str]) -> list[int] | None:
    """Return the sets that have the value 1 in the last solution that a program has printed.

    The result is None if the log holds no solution. Other output may interrupt a solution. The
    `NAME VALUE` lines after an interruption continue the same solution, unless they name one of its
    sets again. In that case they start a new solution.
    """
    index = {name: s for s, name in enumerate(names)}
    answer, block = dict[str, Line](), dict[str, Line]()
    for number, line in enumerate([*log, ""], 1):
        name = pair[0] if (pair := _assignment(line, index)) else ""
        if name in block or name not in index:
            if not answer.keys().isdisjoint(block):
                answer.clear()
            answer |= block
            block.clear()
        if name in index:
            block[name] = number, line
    return _chosen_sets(answer.values(), index) if answer else None


def _chosen_sets(lines: Iterable[Line], index: dict[str, int]) -> list[int]:
    """Return the sets that have the value 1, after checking that the lines are one 0/1 solution."""
    values: dict[str, bool] = {}
    has_ended = False
    for number, line in lines:
        name, value = _assignment(line, index) or ("", math.nan)
        if name in index:
            if min(abs(value), abs(value - 1)) > INTEGRALITY:
                raise InputError(f"line {number}: {name} is {value:g}, neither 0 nor 1")
            if values.get(name, value > 0.5) != (value > 0.5):
                raise InputError(f"line {number}: {name} is both 0 and 1")
            if name in values or has_ended:
                raise InputError(f"line {number}: a second solution seems to begin; keep only one")
            values[name] = value > 0.5
        elif _SUMMARY.search(line) and _words(line)[0] not in index:
            has_ended = bool(values) and (has_ended or "obj" in line.lower())
        elif _COMMENT.match(line) or _NOT_A_SET.fullmatch(name):
            continue
        elif name and (value or re.fullmatch(r"x\d+", name)):
            # An unknown name with the value 0 matters only if the numbering may be off by one.
            raise InputError(f"line {number}: there is no set {name[:60]!r}")
        elif not name and (values or any(w in index or to_number(w) == 1 for w in _words(line))):
            raise InputError(
                f"line {number}: {line.strip()[:60]!r} is not one set's name and its value;"
                " correct the line, or put # before it if it is a comment"
            )
    return [index[name] for name, is_chosen in values.items() if is_chosen]


def _assignment(line: str, index: Container[str]) -> tuple[str, float] | None:
    """Return the name and the value on a line, or None if the line is not an assignment.

    Only numbers may follow the name. If the line can be split in several ways, a split that gives
    the name of a set is preferred.
    """
    unknown = None
    for words in _splittings(line.partition(" #")[0].partition("(obj:")[0].strip()):
        words = [word for word in words if word and word not in _IGNORED_WORDS]
        if len(words) > 2 and words[0].isdigit() and words[0] not in index:
            del words[0]  # This word is the column's position.
        numbers = [to_number(word) for word in words[1:]]
        if numbers and not any(map(math.isnan, numbers)):
            if words[0] in index:
                return words[0], numbers[0]
            unknown = unknown or (words[0], numbers[0])
    return unknown


def _splittings(line: str) -> Iterator[list[str]]:
    """Yield the possible ways to split a line, because a name may contain a comma or a space."""
    yield line.split()
    for delimiter in ",;\t=:":
        if delimiter in line and len(line) < csv.field_size_limit():
            yield [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
    if last := re.fullmatch(r"(.{0,999}[^\s,;=:])[\s,;=:]++([^\s,;=:]++);?", line):
        yield [last[1], last[2]]


def _words(line: str) -> list[str]:
    return re.split(r"[\s,;=:]+", line.strip())


def last_v_lines(lines: Sequence[str]) -> list[str]:
    """Return the words on the last solution's `v` lines. An `o` or `s` line ends a solution."""
    words: list[str] = []
    ended = False
    for number, line in enumerate(lines, 1):
        tag, *rest = line.split() or ["c"]
        if tag == "v":
            words, ended = [] if ended else words, False
            words += rest
        elif words and not ended and re.fullmatch(r"[-x\d\s]+", line.strip()):
            raise InputError(f"line {number}: this line of values does not start with `v`; add it")
        ended |= tag in {"o", "s"}
    return words


def literals(words: Sequence[str], n_sets: int) -> list[int]:
    """Return the 0-based indices of the sets that the words after a `v` choose.

    The words are either a 0 or 1 for each set, or signed set numbers that start at 1.
    """
    bits = "".join(words)
    if len(bits) == n_sets and set(bits) <= {"0", "1"}:
        return [s for s, bit in enumerate(bits) if bit == "1"]
    found: dict[int, bool] = {}
    for word in words[:-1] if words and words[-1] == "0" else words:
        literal = re.fullmatch(r"(-?)x?([1-9]\d{0,8})", word)
        if not literal or int(literal[2]) > n_sets or int(literal[2]) - 1 in found:
            raise InputError(
                f"a `v` line must give a 0 or 1 for each of the {n_sets:,} sets, or name each at"
                f" most once by its number from 1, but it holds {' '.join(words)[:60]!r}"
            )
        found[int(literal[2]) - 1] = not literal[1]
    return [s for s, is_chosen in found.items() if is_chosen]

"""The 0/1 program of an instance as MPS and LP files state it, with names that solvers accept."""

import math
import re
from collections.abc import Callable, Iterator
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from orbench.instances.text.decimals import to_text
from orbench.model.instance import Instance, Labels
from orbench.model.problem import Problem
from orbench.model.program import Program

COVERED = "_y"  # With a budget or a share, this and a number name each element's column.

_PLAIN = re.compile(r"(?!e$|e\d|inf|nan)[a-z_][\w.]{0,99}", re.IGNORECASE | re.ASCII)
_KEYWORD = re.compile(  # These words are reserved by LP, by MPS, by a solver or by orbench.
    r"m(in|ax)(imi[sz]e|imum)?|s\.?t\.?|subject|such|bounds?|free|bin(ary|aries)?|gen(erals?)?"
    r"|int(egers?)?|semis?|sos\d?|end(ata)?|name|obj(sense|ective)?|rows|columns|rhs"
    r"|ranges|bnd|marker|scenarios?|pwlobj|lazy|user"
    rf"|q(section|matrix|uadobj|cmatrix)|csection|sets|indicators|{COVERED}\d+|_total|_c\d+",
    re.IGNORECASE,
)


def named_program(instance: Instance) -> tuple[Program, list[str], list[str], dict[str, int]]:
    """Return the program, the names of its rows and columns, and each fixed column's value."""
    program = Program.of(Problem(instance.problem or "cover"), instance)
    n_rows, n_columns = program.matrix.shape
    rows, sets = [*_names(instance.element_labels, "r"), "_total"][:n_rows], column_names(instance)
    covered = [f"{COVERED}{number + 1}" for number in range(n_columns - len(sets))]
    if side := instance._side_rows:
        is_range = (side.lower < side.upper) & np.isfinite(side.lower) & np.isfinite(side.upper)
        kept = np.flatnonzero(np.isfinite(side.lower) | np.isfinite(side.upper))
        upper = np.where(is_range, math.inf, side.upper)  # a range takes a second row
        program = program.with_rows(side.matrix[kept], side.lower[kept], upper[kept])
        program = program.with_rows(side.matrix[is_range], -upper[is_range], side.upper[is_range])
        names = [side.names[i] for i in kept] + [
            f"{n}_upper" for n in compress(side.names, is_range)
        ]
        are_fit = _names([*rows[: instance.n_elements], *names], "")[instance.n_elements :] == names
        is_named = are_fit and all(map(_PLAIN.fullmatch, names))
        rows += names if is_named else [f"_c{number + 1}" for number in range(len(names))]
    values = [] if instance.fixed is None else instance.fixed.tolist()
    return program, rows, sets + covered, {sets[s]: v for s, v in enumerate(values) if v >= 0}


def relations(program: Program) -> Iterator[tuple[str, str]]:
    """Yield each row's relation, which is `>=`, `<=` or `=`, and its right-hand side."""
    for lower, upper in zip(program.lower.tolist(), program.upper.tolist(), strict=True):
        relation = "=" if lower == upper else "<=" if upper < math.inf else ">="
        yield relation, to_text(lower if relation == ">=" else upper)


def texts(numbers: NDArray, write: Callable[[float], str] = to_text) -> NDArray[np.object_]:
    """Return the text of each number. Most are equal, so each value is written only once."""
    distinct = np.unique(numbers)
    return np.array([*map(write, distinct.tolist())], object)[distinct.searchsorted(numbers)]


def column_names(instance: Instance) -> list[str]:
    """Return the sets' labels if every solver accepts them, or else names such as `x1`."""
    return _names(instance.set_labels, "x")


def _names(labels: Labels, letter: str) -> list[str]:
    if not all(type(label) is int and label >= 0 for label in labels):
        names = [str(label) for label in labels]
        plain = all(_PLAIN.fullmatch(name) and not _KEYWORD.fullmatch(name) for name in names)
        if plain and len(set(names)) == len(names):
            return names
        labels = range(1, len(labels) + 1)
    return [f"{letter}{number}" for number in labels]

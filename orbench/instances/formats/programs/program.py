"""Read an MPS or LP file with HiGHS, and convert the program to a cover or a packing."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.instances.files import temporary_folder
from orbench.instances.text.decimals import to_text
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.problem import Problem
from orbench.model.spec import option

_COLUMN_TYPES = {0: "continuous", 1: "a general integer"}  # The keys are HiGHS's codes.

log = logging.getLogger(__name__)


def read(text: bytes, source: str, format: str, sense: str | None = None) -> Instance:
    """Return the instance. `sense` is `min` or `max` if an MPS file's sense is known, else None."""
    program = _without_constants(_parse(text, source, format))
    columns, rows = program.col_names_, program.row_names_
    matrix = _matrix(program).tocsr()
    sign = -1 if sense == "max" else int(program.sense_)
    _check_integral(program, source)
    default = Problem.COVER if sign > 0 else Problem.PACKING
    problem = _problem_of_rows(matrix, program, source) if rows else default
    costs = sign * problem.sign * np.array(program.col_cost_)
    _check_at_most_one(program, problem, costs, source)
    if format == "mps" and sense is None and (costs <= 0).all() and costs.any():
        log.warning(
            "%s states no objective sense, so it is minimised, and the optimum is trivial. GLPK and"
            " CBC omit the sense of a maximisation. If this program should be maximised, use %s",
            source,
            option("mps", sense="max"),
        )
    if sign != problem.sign:
        verb = "minimises" if sign > 0 else "maximises"
        log.warning("%s %s over %s rows, so its objective is negated", source, verb, problem)
    if program.offset_:
        log.warning("%s: the objective's constant %s is left out", source, to_text(program.offset_))
    matrix = matrix.astype(bool)
    labels = rows if len(set(rows)) == len(rows) else range(1, len(rows) + 1)
    try:
        instance = Instance.from_matrix(matrix, costs, set_labels=columns, element_labels=labels)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return replace(instance, problem=problem.value)


def _parse(text: bytes, source: str, format: str) -> Any:
    """Return a HiGHS object that has read the text.

    Any warning from HiGHS raises an error, because HiGHS would skip the part that it warns about.
    """
    import highspy

    def refuse(event: Any) -> None:
        if event.data_out.log_type in {highspy.HighsLogType.kWarning, highspy.HighsLogType.kError}:
            complaint = event.message.partition(":")[2].strip().partition("\n")[0]
            place = re.search(r"--> .*:(\d+):\d+", event.message)
            where = f"{source}, line {place[1]}" if place else source
            raise InputError(f"{where}: not a valid {format.upper()} file (HiGHS: {complaint})")

    highs = highspy.Highs()
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("infinite_cost", np.inf)
    highs.cbLogging.subscribe(refuse)
    with _path_to(text, format) as path:
        status = highs.readModel(str(path))
    if status != highspy.HighsStatus.kOk:
        raise InputError(f"{source}: not a valid {format.upper()} file")
    if highs.getHessianNumNz():
        raise InputError(f"{source}: the objective is quadratic; it must be linear")
    return highs


def _without_constants(highs: Any) -> Any:
    """Return the program without the columns that only represent a constant in the objective.

    Their costs are added to the objective's offset. Such a column is continuous and has a fixed
    value. Gurobi fixes the value with bounds. Pyomo fixes it with bounds or with a row that
    contains only this column. The column is in no other row.
    """
    program = highs.getLp()
    if not (continuous := np.flatnonzero(_integrality(program) == 0)).size:
        return program
    matrix, offset, columns, rows = _matrix(program), program.offset_, [], []
    sizes = np.bincount(matrix.indices, minlength=program.num_row_)
    bounds = np.array([program.col_lower_, program.col_upper_, program.col_cost_]).T
    sides = np.array([program.row_lower_, program.row_upper_]).T
    for column in continuous.tolist():
        span = slice(*matrix.indptr[column : column + 2])
        own, (lower, upper, cost) = matrix.indices[span].tolist(), bounds[column]
        if len(own) == 1 == sizes[own[0]] and (sides[own[0]] == matrix.data[span]).all():
            lower, upper = max(lower, 1), min(upper, 1)
        elif own:
            continue
        if lower == upper:
            offset += cost * lower
            columns.append(column)
            rows += own
    highs.deleteCols(len(columns), np.array(columns, np.int32))
    highs.deleteRows(len(rows), np.array(sorted(rows), np.int32))
    highs.changeObjectiveOffset(offset)
    return highs.getLp()


def _matrix(program: Any) -> sparse.csc_array:
    entries = program.a_matrix_
    arrays = np.array(entries.value_, float), np.array(entries.index_, int), entries.start_
    return sparse.csc_array(arrays, shape=(program.num_row_, program.num_col_))


def _integrality(program: Any) -> NDArray[np.int64]:
    """Return HiGHS's code for each column's type: 0 for continuous, and 1 for integer."""
    return np.array([int(kind) for kind in program.integrality_] or [0] * program.num_col_, int)


@contextmanager
def _path_to(text: bytes, extension: str) -> Iterator[Path]:
    """Provide a path to the text, because HiGHS reads only files. On Linux it stays in memory."""
    with temporary_folder() as folder, ExitStack() as stack:
        path = Path(folder, f"program.{extension}")
        if hasattr(os, "memfd_create") and Path("/proc/self/fd").is_dir():
            memory = stack.enter_context(os.fdopen(os.memfd_create(path.name), "wb"))
            path.symlink_to(f"/proc/self/fd/{memory.fileno()}")
        path.write_bytes(text)
        yield path


def _check_integral(program: Any, source: str) -> None:
    """Raise an error unless every column is an integer with lower bound 0 that can be 1."""
    lower, upper = np.array(program.col_lower_), np.array(program.col_upper_)
    if (other := (_integrality(program) != 1) | (lower != 0) | (upper < 1)).any():
        raise _not_binary(program, int(other.argmax()), source)


def _check_at_most_one(program: Any, problem: Problem, costs: NDArray, source: str) -> None:
    """Raise an error if a value above 1 is feasible for a column and improves the objective."""
    is_general = np.array(program.col_upper_) >= 2
    is_limited = (np.diff(program.a_matrix_.start_) > 0) & (problem is Problem.PACKING)
    if (gains := is_general & ~is_limited & (problem.sign * costs < 0)).any():
        raise _not_binary(program, int(gains.argmax()), source)
    if is_general.any():
        log.warning("%s: its general integers are read as 0 or 1, with the same optimum", source)


def _not_binary(program: Any, column: int, source: str) -> InputError:
    lower, upper = to_text(program.col_lower_[column]), to_text(program.col_upper_[column])
    kind = _COLUMN_TYPES.get(_integrality(program)[column], "semi-continuous")
    span = f"fixed at {lower}" if lower == upper else f"{kind} from {lower} to {upper}"
    name = program.col_names_[column]
    return InputError(f"{source}: column {name} is {span}; every column must be 0 or 1")


def _problem_of_rows(matrix: sparse.csr_array, program: Any, source: str) -> Problem:
    """Return cover if every row needs at least one column, or packing if each allows at most one.

    Otherwise raise an error that names the first row which does not fit.
    """
    lower, upper, uniform = _scaled_bounds(matrix, program)
    sizes = np.diff(matrix.indptr)
    covers = uniform & (lower > 0) & (lower <= 1) & (upper >= np.maximum(sizes, 2))
    packs = uniform & (lower <= 0) & (upper >= 1) & (upper < 2)
    if covers.all() or packs.all():
        return Problem.COVER if covers.all() else Problem.PACKING
    rows, row = program.row_names_, int((~(covers if covers[0] else packs)).argmax())
    if lower[row] == upper[row]:
        fault = "is an equality"
    elif covers[row] or packs[row]:
        kinds = ("covering", "packing") if covers[row] else ("packing", "covering")
        fault = f"is a {kinds[0]} row, but row {rows[0]} is a {kinds[1]} row"
    else:
        fault = "has other bounds" if uniform[row] else "has unequal coefficients"
    raise InputError(
        f"{source}: row {rows[row]} {fault}; the rows must all be sums that are at least 1 (cover),"
        " or all at most 1 (packing)"
    )


def _scaled_bounds(matrix: sparse.csr_array, program: Any) -> tuple[NDArray, NDArray, NDArray]:
    """Return each row's lower and upper bound, and whether all its coefficients are equal.

    The bounds are divided by the row's first coefficient.
    """
    bounds, sizes = np.array([program.row_lower_, program.row_upper_]), np.diff(matrix.indptr)
    scales = np.where(np.isfinite(bounds[0]), bounds[0], bounds[1])  # Only empty rows keep these.
    scales[(scales == 0) | np.isinf(scales)] = 1
    scales[sizes > 0] = matrix.data[matrix.indptr[:-1][sizes > 0]]
    owners = np.repeat(np.arange(len(sizes)), sizes)
    mismatches = np.bincount(owners[matrix.data != scales[owners]], minlength=len(sizes))
    lower, upper = np.sort(bounds / scales, axis=0)
    return lower, upper, mismatches == 0

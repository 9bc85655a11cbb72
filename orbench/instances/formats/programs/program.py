"""0/1 programs: what HiGHS reads from MPS or LP, as a cover or a packing if it is one."""

import logging
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.instances.text.decimals import show
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.problem import Problem

log = logging.getLogger(__name__)


def read(text: bytes, source: str, format: str, maximise: bool = False) -> Instance:
    """The instance. `maximise` gives a sense that the file states in a way HiGHS passes over."""
    program = _parse(text, source, format)
    columns, rows = program.col_names_, program.row_names_
    _check_binary(program, columns, source)
    entries = program.a_matrix_
    arrays = np.array(entries.value_, float), np.array(entries.index_, int), entries.start_
    matrix = sparse.csc_array(arrays, shape=(len(rows), len(columns))).tocsr()
    sign = -1 if maximise else int(program.sense_)
    problem = _problem(matrix, program, rows, source) or Problem("cover" if sign > 0 else "packing")
    if sign != problem.sign:
        sense = "minimises" if sign > 0 else "maximises"
        log.warning("%s %s over %s rows, so its objective is negated", source, sense, problem)
    if program.offset_:
        log.warning("%s: the objective's constant %s is left out", source, show(program.offset_))
    try:
        instance = Instance.from_matrix(
            matrix.astype(bool),
            sign * problem.sign * np.array(program.col_cost_),
            set_labels=columns,
            element_labels=rows if len(set(rows)) == len(rows) else range(1, len(rows) + 1),
        )
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return replace(instance, problem=problem.value)


def _parse(text: bytes, source: str, format: str) -> Any:
    """HiGHS's reading. Its first warning ends it, for HiGHS would skip what it warns of."""
    import highspy

    def refuse(event: Any) -> None:
        if event.data_out.log_type in {highspy.HighsLogType.kWarning, highspy.HighsLogType.kError}:
            complaint = event.message.partition(":")[2].strip().partition("\n")[0]
            place = re.search(r"--> .*:(\d+):\d+", event.message)
            where = f"{source}, line {place[1]}" if place else source
            raise InputError(f"{where}: not a sound {format.upper()} file (HiGHS: {complaint})")

    highs = highspy.Highs()
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("infinite_cost", np.inf)
    highs.cbLogging.subscribe(refuse)
    with _path_to(text, format) as path:
        status = highs.readModel(str(path))
    if status != highspy.HighsStatus.kOk:
        raise InputError(f"{source}: not a sound {format.upper()} file")
    if highs.getHessianNumNz():
        raise InputError(f"{source}: the objective is quadratic; it must be linear")
    return highs.getLp()


@contextmanager
def _path_to(text: bytes, ending: str) -> Iterator[Path]:
    """A path for HiGHS, which reads only files. On Linux it is a link to the text in memory."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"program.{ending}")
        if not (hasattr(os, "memfd_create") and Path("/proc/self/fd").is_dir()):
            path.write_bytes(text)
            yield path
            return
        with os.fdopen(os.memfd_create(path.name), "wb") as memory:
            path.symlink_to(f"/proc/self/fd/{memory.fileno()}")
            path.write_bytes(text)
            yield path


def _check_binary(program: Any, columns: Sequence[str], source: str) -> None:
    kinds = np.array([int(kind) for kind in program.integrality_] or [0] * len(columns))
    lower, upper = np.array(program.col_lower_), np.array(program.col_upper_)
    if (other := (kinds != 1) | (lower != 0) | (upper != 1)).any():
        column = other.argmax()
        kind = {0: "continuous", 1: "a general integer"}.get(kinds[column], "semi-continuous")
        span = f"{kind} from {show(lower[column])} to {show(upper[column])}"
        span = f"fixed at {show(lower[column])}" if lower[column] == upper[column] else span
        raise InputError(f"{source}: column {columns[column]} is {span}; each must be 0 or 1")


def _problem(
    matrix: sparse.csr_array, program: Any, rows: Sequence[str], source: str
) -> Problem | None:
    """Whether the rows all ask for at least one of their columns, or all for at most one."""
    if not rows:
        return None
    lower, upper, even = _scaled_bounds(matrix, program)
    sizes = np.diff(matrix.indptr)
    covers = even & (lower > 0) & (lower <= 1) & (upper >= np.maximum(sizes, 2))
    packs = even & (lower <= 0) & (upper >= 1) & (upper < 2)
    if covers.all() or packs.all():
        return Problem.COVER if covers.all() else Problem.PACKING
    row = int((~(covers if covers[0] else packs)).argmax())
    if lower[row] == upper[row]:
        fault = "is an equality"
    elif covers[row] or packs[row]:
        kinds = ("covering", "packing") if covers[row] else ("packing", "covering")
        fault = f"is a {kinds[0]} row, but row {rows[0]} is a {kinds[1]} row"
    else:
        fault = "has other bounds" if even[row] else "has unequal coefficients"
    raise InputError(
        f"{source}: row {rows[row]} {fault}; the rows must all be sums that are at least 1 (cover),"
        " or all at most 1 (packing)"
    )


def _scaled_bounds(matrix: sparse.csr_array, program: Any) -> tuple[NDArray, NDArray, NDArray]:
    """Each row's bounds once it is divided by its coefficients, and whether those are equal."""
    bounds, sizes = np.array([program.row_lower_, program.row_upper_]), np.diff(matrix.indptr)
    scales = np.where(np.isfinite(bounds[0]), bounds[0], bounds[1])  # for the empty rows
    scales[(scales == 0) | np.isinf(scales)] = 1
    scales[sizes > 0] = matrix.data[matrix.indptr[:-1][sizes > 0]]
    owners = np.repeat(np.arange(len(sizes)), sizes)
    uneven = np.bincount(owners[matrix.data != scales[owners]], minlength=len(sizes))
    lower, upper = np.sort(bounds / scales, axis=0)
    return lower, upper, uneven == 0

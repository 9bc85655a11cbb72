"""Read an MPS or LP file with HiGHS, and hold the linear program that it states."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.instances.files import temporary_folder
from orbench.instances.text.decimals import to_text
from orbench.model.constraints import as_constraints
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.problem import ROUNDING
from orbench.model.side_rows import SideRows

CONTINUOUS, INTEGER = 0, 1  # These are HiGHS's codes for the kinds of columns.
_KINDS = {CONTINUOUS: "continuous", INTEGER: "a general integer"}

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Model:
    """Minimise `sign · objective · x`, with `matrix · x` within `sides` and x within `bounds`.

    `sides` and `bounds` each have a line of lower limits and a line of upper limits. `rows` and
    `columns` hold the names.
    """

    sign: int
    objective: NDArray[np.float64]
    offset: float
    matrix: sparse.csr_array
    sides: NDArray[np.float64]
    bounds: NDArray[np.float64]
    kinds: NDArray[np.int64]
    rows: NDArray[np.object_]
    columns: NDArray[np.object_]

    @property
    def sizes(self) -> NDArray[np.int32]:
        """The number of columns in each row."""
        return np.diff(self.matrix.indptr)

    @property
    def is_free(self) -> Mask:
        """For each column, whether its bounds differ."""
        return np.asarray(self.bounds[0] != self.bounds[1])

    def occurs_in(self, rows: Mask) -> Mask:
        """Return for each column whether it is in any of these rows."""
        return np.bincount(self.matrix[rows].indices, minlength=len(self.columns)) > 0

    def without_rows(self, rows: Mask) -> Model:
        matrix = self.matrix[~rows] if rows.any() else self.matrix
        return replace(self, matrix=matrix, sides=self.sides[:, ~rows], rows=self.rows[~rows])

    def without_columns(self, columns: Mask) -> Model:
        names = "objective", "matrix", "bounds", "kinds", "columns"
        kept = {name: getattr(self, name)[..., ~columns] for name in names if columns.any()}
        return replace(self, **kept)

    def with_rows_as_bounds(self, rows: Mask) -> Model:
        """Replace rows that have one column each with bounds on these columns."""
        entries, (lower, upper) = self.matrix[rows], self.bounds.copy()
        least, most = np.sort(self.sides[:, rows] / entries.data, axis=0)
        np.maximum.at(lower, entries.indices, least)
        np.minimum.at(upper, entries.indices, most)
        return replace(self.without_rows(rows), bounds=np.array([lower, upper]))

    def refuse_columns(self, wrong: Mask) -> None:
        """Raise an error that names the first wrong column, if there is one."""
        if wrong.any():
            column = int(wrong.argmax())
            name, (lower, upper) = self.columns[column], self.bounds[:, column] + 0.0
            if lower > upper:
                raise InputError(f"no solution exists: no value of column {name} meets its bounds")
            kind = _KINDS.get(self.kinds[column], "semi-continuous")
            span = "fixed at" if lower == upper else f"{kind} from {to_text(lower)} to"
            raise InputError(f"column {name} is {span} {to_text(upper)}; it must be 0 or 1")

    def as_instance(
        self,
        costs: NDArray[np.float64],
        is_side: Mask,
        may_be_general: Mask | bool = False,
        **values: Any,
    ) -> Instance:
        """Return the instance that has a set for each column, and an element for each row.

        The rows in `is_side` become side constraints instead.
        Each column must be a 0/1 variable, or be fixed at 0 or 1, unless it `may_be_general`.
        `values` are the demands or the profits. They are left out if they are all 1.
        """
        is_discrete = (self.kinds == INTEGER) | ((self.kinds < INTEGER) & ~self.is_free)
        bounds = np.where(is_discrete, whole_limits(self.bounds), self.bounds)
        lower, upper = bounds
        is_binary = (lower >= 0) & (lower <= upper.clip(max=1)) & ((upper <= 1) | may_be_general)
        replace(self, bounds=bounds).refuse_columns(~(is_discrete & is_binary))
        fixed = np.select([lower == 1, upper == 0], [1, 0], -1).astype(np.int8)
        rows = self.rows[~is_side]
        instance = Instance.from_matrix(
            self.without_rows(is_side).matrix.astype(bool),
            costs,
            set_labels=list(self.columns),
            element_labels=list(rows) if len({*rows}) == len(rows) else range(1, len(rows) + 1),
            **{name: numbers for name, numbers in values.items() if (numbers != 1).any()},
        )
        if is_side.any():
            lower, upper = self.sides[:, is_side]
            side = SideRows(self.matrix[is_side], lower, upper, tuple(self.rows[is_side]))
            instance = instance.replace(constraints=as_constraints(side, instance.set_labels))
        return replace(instance, fixed=fixed) if (fixed >= 0).any() else instance


def whole_limits(limits: NDArray[np.float64]) -> NDArray[np.float64]:
    """Round a line of lower limits up, and a line of upper limits down."""
    nearest = np.rint(limits)  # 0.3 / 0.1 is slightly less than 3.
    lower, upper = np.where(np.isclose(limits, nearest, rtol=ROUNDING, atol=0), nearest, limits)
    return np.array([np.ceil(lower), np.floor(upper)])


def parse(text: bytes, source: str, format: str) -> Model:
    """Return the program in the text.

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
    for limit in ("infinite_cost", "large_matrix_value"):
        highs.setOptionValue(limit, np.inf)
    highs.cbLogging.subscribe(refuse)
    with _path_to(text, format) as path:
        status = highs.readModel(str(path))
    if status != highspy.HighsStatus.kOk:
        raise InputError(f"{source}: not a valid {format.upper()} file")
    if highs.getHessianNumNz():
        raise InputError(f"{source}: the objective is quadratic; it must be linear")
    found = highs.getLp()
    entries = found.a_matrix_
    arrays = np.array(entries.value_, float), np.array(entries.index_, int), entries.start_
    return Model(
        int(found.sense_),
        np.array(found.col_cost_),
        found.offset_,
        sparse.csc_array(arrays, shape=(found.num_row_, found.num_col_)).tocsr(),
        np.array([found.row_lower_, found.row_upper_]),
        np.array([found.col_lower_, found.col_upper_]),
        np.array([*map(int, found.integrality_)] or [CONTINUOUS] * found.num_col_, int),
        np.array(found.row_names_, object),
        np.array(found.col_names_, object),
    )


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

"""Read and write a user's table of best-known values.

The table has the columns `instance` and `value`. The columns `problem`, `proven`, `source` and
`digest` are optional.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from orbench.instances.files import csv_text, write_atomically
from orbench.instances.published.catalog import Reference
from orbench.model.errors import InputError
from orbench.model.problem import Problem

if TYPE_CHECKING:
    from orbench.instances.text.tables import TextTable

COLUMNS = ("instance", "problem", "value", "proven", "source", "digest")
PROBLEMS = {"": "", "covering": "cover", "partitioning": "partition"}
PROBLEMS |= {problem.value: problem.value for problem in Problem}
PROVEN = dict.fromkeys(["true", "yes", "y", "1", "1.0", "x", "*", "proved", "optimal"], True)
PROVEN |= dict.fromkeys(["false", "no", "n", "0", "0.0", "-", ""], False)


@dataclass(frozen=True)
class BestValue:
    """One row of the table: the best-known value of one problem on one instance."""

    instance: str
    problem: str  # This is empty if the row names no problem.
    reference: Reference
    digest: str = ""  # This is set when the row has been matched with an instance.


def read_best_values(path: Path) -> list[BestValue]:
    """Return the rows that have a value. The default source is the file's name."""
    from orbench.instances.text.tables import read_table  # This module is slow to import.

    table, rows = read_table(path, ["instance", "value"]), []
    cells = zip(*(table.column(name) for name in COLUMNS), table.numbers("value"), strict=True)
    for row, (instance, problem, _, proven, source, digest, value) in enumerate(cells):
        if math.isnan(value):
            continue
        if not instance or math.isinf(value):
            raise table.error(row, "a row needs an instance's name and a finite value")
        if proven.lower() not in PROVEN:
            raise table.error(row, f"`proven` must be true or false, not {proven!r}")
        reference = Reference(value, PROVEN[proven.lower()], source or path.name)
        rows.append(BestValue(instance, problem_in(table, row, problem), reference, digest))
    if not rows:
        raise InputError(f"{path} has no row with a value")
    return rows


def problem_in(table: "TextTable", row: int, cell: str) -> str:
    """Return the problem that a cell names, or "" if the cell is blank."""
    if (kind := PROBLEMS.get(cell.lower().removeprefix("set "))) is None:
        raise table.error(row, f"the problem must be {' or '.join(Problem)}, not {cell!r}")
    return kind


def write_best_values(path: Path, rows: Iterable[BestValue]) -> None:
    """Write the rows as a CSV file that `read_best_values` can read."""
    cells = (
        [r.instance, r.problem, best.value, str(best.proven).lower(), best.source, r.digest]
        for r in rows
        for best in [r.reference]
    )
    write_atomically(path, csv_text(COLUMNS, cells, quoted=True))

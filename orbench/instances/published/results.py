"""Read and write tables of the results that other people have published.

A long table has a row for each instance and solver. A wide table has a row for each instance, and a
column for each solver's best or mean value.
"""

import logging
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from orbench.instances.best_values import problem_in
from orbench.instances.files import csv_text, write_atomically
from orbench.instances.text.decoding import read_text
from orbench.instances.text.tables import TextTable, find_header, guess_header, to_numbers
from orbench.model.errors import InputError, line_error, some

INSTANCE_HEADINGS = ("instance", "instances", "inst.", "name", "problem", "file", "dataset")
SOLVER_HEADINGS = ("solver", "algorithm", "method")
MEASURES = {  # the words that name each measure in a heading
    "best": r"best|value|objective|obj\.?",
    "mean": r"mean|average|avg\.?",
    "seconds": r"seconds|secs?\.?|(?:cpu[ _]?)?time(?: ?\(s\))?|cpu",
    "runs": "runs",
}
# Papers print these columns beside the solvers: facts about the instance, and derived figures.
NO_SOLVER = re.compile(
    r"m|n|#|no\.?|id|index|rows|col(umn)?s|elements|sets|size|dens(ity|\.)?.*|family|class|opt\.?"
    r"|optim(um|al)( .*)?|bk[sv]|best[ _-]known.*|ref(erence|\.)?|[lu]b|lp|z\*|.*%.*|.*\(m?s\)"
    r"|(.*[ _(])?(gap|rpd|dev|sd|std|stdev|hits|worst|bound)\.?\)?",
    re.IGNORECASE,
)
MISSING = re.compile(r"[-–—−?]*|n[./]?a\.?|nan|#n/a", re.IGNORECASE)

log = logging.getLogger(__name__)


class PublishedResult(NamedTuple):
    """What somebody reports for one solver on one instance. A missing number is NaN."""

    instance: str  # as the table spells it
    solver: str
    problem: str  # This is empty if the table names no problem.
    source: str
    best: float = math.nan
    mean: float = math.nan
    seconds: float = math.nan
    runs: float = math.nan


def read_results(path: Path) -> list[PublishedResult]:
    """Return the rows that have a best or a mean value. The default source is the file's name."""
    text = read_text(path)
    headers = (find_header(text, [name]) for name in INSTANCE_HEADINGS)
    if (header := next(filter(None, headers), None) or guess_header(text)) is None:
        raise InputError(f"{path} is no table with the instances in one column, and values beside")
    instances = next(filter(header.places, INSTANCE_HEADINGS), header.names[0])
    table = TextTable.below(header, text, str(path), [instances])
    rows = list(_results(table, instances, path))
    _check_repeats(table, rows)
    if not (found := [r for _, r in rows if not (math.isnan(r.best) and math.isnan(r.mean))]):
        raise InputError(f"{path} has no row with a best or a mean value")
    return found


def write_results(path: Path, rows: Iterable[PublishedResult]) -> None:
    """Write a long table that `read_results` can read."""
    cells = ([cell if cell == cell else "" for cell in row] for row in rows)
    write_atomically(path, csv_text(PublishedResult._fields, cells, quoted=True))


def _results(table: TextTable, instances: str, path: Path) -> Iterator[tuple[int, PublishedResult]]:
    """Yield each result of the table, with the number of its row."""
    solvers = next(filter(table.header.places, SOLVER_HEADINGS), None)
    blank = [""] * len(table.lines)
    names, sources = table.column(instances), table.column("source")
    problems = blank if instances == "problem" else table.column("problem")
    given = table.column(solvers) if solvers else blank
    taken = {instances.casefold(), solvers, "source", "problem", ""}
    for column_solver, headings in _columns(table, taken, bool(solvers), path).items():
        numbers = {measure: _numbers(table, heading) for measure, heading in headings.items()}
        for row, name in enumerate(names):
            values = {measure: column[row] for measure, column in numbers.items()}
            solver = given[row] if solvers else column_solver or path.stem
            if name and solver:
                problem, source = problem_in(table, row, problems[row]), sources[row] or path.name
                yield row, PublishedResult(name, solver, problem, source, **values)
            elif not all(map(math.isnan, values.values())):
                raise table.error(row, f"the row names no {'solver' if name else 'instance'}")


def _columns(
    table: TextTable, taken: set[str | None], is_long: bool, path: Path
) -> dict[str, dict[str, str]]:
    """Return the heading of each measure of each solver. In a long table, the solver is ""."""
    header, columns, skipped = table.header, dict[str, dict[str, str]](), []
    for heading in (name for name in header.names if name.casefold() not in taken):
        if re.fullmatch(r"[\d.,*]+|[-–—]", heading):
            fault = f"the heading {heading!r} is no solver's name; each column needs a heading,"
            raise line_error(path, header.line, f"{fault} and each instance a row")
        solver, measure = _meaning(heading)
        is_other = is_long or not re.search(r"\d", "".join(_cells(table, heading)))
        if (NO_SOLVER.fullmatch(heading) and measure != "seconds") or (solver and is_other):
            skipped.append(heading)
        elif measure not in columns.setdefault(solver, {}):
            columns[solver][measure] = heading
        elif measure != "seconds":
            fault = f"{columns[solver][measure]!r} and {heading!r} hold the same thing; give each"
            raise line_error(path, header.line, f"{fault} a heading of one line, such as 'GA mean'")
    if not is_long and len(columns) > 1 and "" in columns:
        skipped += columns.pop("").values()  # beside solvers, a plain `Best` is the best known
    if skipped:
        log.warning("%s: these columns are not read as results: %s", path, some(skipped))
    return columns


def _meaning(heading: str) -> tuple[str, str]:
    """Return the solver and the measure of a heading such as `GA`, `GA (avg)` or `mean`."""
    for measure, words in MEASURES.items():
        if match := re.fullmatch(rf"(?:(.*?)[\s_:(-]+)?(?:{words})\)?", heading, re.IGNORECASE):
            solver, inner = _meaning(match[1]) if match[1] else ("", measure)
            return solver, inner if measure == "best" else measure  # `mean value` is a mean
    is_mean = re.search(rf"(?<![a-z])(?:{MEASURES['mean']})(?![a-z])", heading, re.IGNORECASE)
    return heading, "mean" if is_mean else "best"


def _cells(table: TextTable, heading: str) -> list[str]:
    """Return the first column with this heading. Each solver may have a column called `Time`."""
    return table.cells[table.header.names.index(heading) :: len(table.header.names)]


def _numbers(table: TextTable, heading: str) -> list[float]:
    """Read a column in which a dash is a missing value, and a star or a dagger marks a value."""
    cells = [cell.strip("*∗†‡ ") for cell in _cells(table, heading)]
    cells = ["" if MISSING.fullmatch(cell) else cell for cell in cells]
    if _meaning(heading)[1] == "seconds":
        cells = [cell.strip("<>≤ s") for cell in cells]
    kind = f"value of {heading!r},"
    return to_numbers(cells, table.lines, table.header.delimiter, table.source, kind)


def _check_repeats(table: TextTable, rows: Iterable[tuple[int, PublishedResult]]) -> None:
    """Refuse two rows for one solver and instance, and a 4.1 that may have been a 4.10."""
    seen: dict[tuple[str, str, str], list[str]] = {}
    for row, result in rows:
        earlier = seen.setdefault((result.solver, result.problem, result.source), [])
        name = result.instance
        is_out_of_place = name in earlier or earlier[-1:] == [name[:-1] + "9"]
        if re.fullmatch(r"[45][.,]1", name) and is_out_of_place:
            fault = f"{name} may stand for {name}0, whose zero a spreadsheet drops"
            raise table.error(row, f"{fault}; write scp{name[0]}1 and scp{name[0]}10")
        if name in earlier:
            raise table.error(row, f"{result.solver} has a second row for {name}")
        earlier.append(name)

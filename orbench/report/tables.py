"""The tables of the report. Each table describes the trials of one problem."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from orbench.model.errors import counted
from orbench.model.numerals import in_full
from orbench.report import statistics
from orbench.report.document import Cell, Table, duration, headers, memory, percent

MAX_FAILURE_ROWS = 200  # the report lists no more failures than this; results.csv has all of them


def ranking(ranks: pd.DataFrame) -> Table:
    """Make the ranking table, which has one row for each solver.

    The columns for threads, memory and overruns appear only if they have something to show.
    """
    widest = max(ranks["gap"].max(), 1e-9)

    def mean(text: str, key: float, row: Any, **marks: Any) -> Cell:
        return Cell(text if row.complete else f"{text}†", key, **marks)

    columns: dict[str, Callable[[Any], Cell]] = {
        "Mean gap": lambda row: mean(
            percent(row.gap), row.gap, row, best=row.leads, bar=max(row.gap, 0) / widest
        ),
        "Hits": lambda row: _fraction_cell(row.hits, row.trials),
        "Proved": lambda row: _fraction_cell(row.proved, row.trials),
        "Wins": lambda row: _fraction_cell(row.wins, row.instances),
        "Mean time": lambda row: mean(duration(row.seconds), row.seconds, row),
        "Primal integral": lambda row: mean(
            f"{row.integral:.3g}" + " (no trace)" * row.no_trace, row.integral, row
        ),
        "Failures": lambda row: Cell(str(row.failures), row.failures, bad=row.failures > 0),
    }
    if ranks["threads"].max() > 1:
        columns["Threads"] = lambda row: Cell(str(row.threads), row.threads)
    if ranks["peak_mb"].notna().any():
        columns["Peak memory"] = lambda row: _cell(memory, row.peak_mb)
    if ranks["overrun"].any():
        columns["Overrun"] = lambda row: Cell(
            duration(row.overrun) if row.overrun else "–", row.overrun, bad=row.overrun > 0
        )
    return _by_solver("ranking", columns, ranks)


def proofs(counts: pd.DataFrame) -> Table:
    """Make the table of proofs from the result of `statistics.proofs`."""
    columns: dict[str, Callable[[Any], Cell]] = {
        "Proved optimal": lambda row: _fraction_cell(row.optimal, row.trials),
    }
    if counts["infeasible"].any():
        columns["Proved infeasible"] = lambda row: _fraction_cell(row.infeasible, row.trials)
    columns["Mean optimality gap"] = lambda row: _cell(percent, row.gap)
    if common := int(counts["common"].iloc[0]):
        title = f"Mean time on {counted(common, 'common instance')}"
        columns[title] = lambda row: _cell(duration, row.seconds)
    return _by_solver("proofs", columns, counts)


def per_instance(trials: pd.DataFrame, solvers: Sequence[str]) -> list[Table]:
    """Make the tables that have a row for each instance and a column for each solver.

    The first table holds the objectives, with gaps, times, means, memory and bounds as details.
    LaTeX does not show details, so each of these measures also gets a table of its own.
    """
    best, tightest = ("min", "max") if statistics.problem_of(trials).sign > 0 else ("max", "min")
    cells = trials.groupby(["instance", "solver"], sort=False).agg(
        least=("objective", "min"), most=("objective", "max"), mean=("objective", "mean"),
        spread=("objective", "std"), gap=("gap", "mean"), best_gap=("gap", "min"),
        seconds=("seconds", "mean"), trials=("seed", "size"), solved=("solved", "sum"),
        status=("status", "last"), same_run=("same_run", "all"), peak_mb=("peak_mb", "max"),
        overrun=("overrun_seconds", "max"), best=("objective", best), bound=("bound", tightest),
        optimality_gap=("optimality_gap", "mean"), proved=("proved", "sum"),
    )  # fmt: skip
    leading = statistics.with_tolerance(cells["best_gap"].groupby("instance").transform("min"))
    cells["leads"] = (cells["best_gap"] <= leading) & (cells["solved"] > 0)
    found = {row.Index: row for row in cells.itertuples()}
    instances = list(trials.drop_duplicates("instance").itertuples())

    def table(name: str, cell: Callable[[Any], Cell]) -> Table:
        rows = []
        for row in instances:
            size = f"{row.n_elements:,} × {row.n_sets:,}"
            variant = [] if row.variant in row.instance else [row.variant]
            label = Cell(row.instance, details=[size, *variant])
            keys = [(row.instance, solver) for solver in solvers]
            results = [cell(found[key]) if key in found else Cell("not run") for key in keys]
            rows.append([label, reference_cell(row.reference, row.proven, row.source), *results])
        return Table(name, [*headers("Instance", "Reference"), *_solver_cells(solvers)], rows)

    tables = [
        table("objectives", _objective_cell),
        table("gaps", lambda cell: _cell(percent, cell.gap)),
        table("times", lambda cell: _cell(duration, cell.seconds)),
    ]
    if cells["trials"].max() > 1:
        tables.append(table("means", lambda cell: Cell(_mean_text(cell), cell.gap)))
    if cells["peak_mb"].notna().any():
        tables.append(table("memory", lambda cell: _cell(memory, cell.peak_mb)))
    if cells["bound"].notna().any():
        tables.append(table("bounds", lambda cell: _cell(in_full, cell.bound)))
        tables.append(table("optimality-gaps", lambda cell: _cell(percent, cell.optimality_gap)))
    return tables


def per_family(trials: pd.DataFrame, solvers: Sequence[str]) -> Table:
    """Make the table of each solver's mean gap on each family of instances."""
    gaps = statistics.by_instance(trials, "gap")[list(solvers)]
    solved = statistics.by_instance(trials, "solved")[list(solvers)] > 0
    families = trials.groupby("instance")["family"].first().replace("", "other")
    rows = []
    for family, group in gaps.groupby(families, sort=False):
        means, counts = group.mean(), group.count()
        candidates = means.where((counts == len(group)) & solved.loc[group.index].any())
        leads = candidates <= statistics.with_tolerance(candidates.min())
        cells = [
            Cell(percent(mean) + _count_suffix(count, len(group)), mean, best=best)
            if count
            else Cell("not run")
            for mean, count, best in zip(means, counts, leads, strict=True)
        ]
        rows.append([Cell(family), Cell(str(len(group)), len(group)), *cells])
    return Table("families", [*headers("Family", "Instances"), *_solver_cells(solvers)], rows)


def tests(results: pd.DataFrame) -> Table:
    """Make the table of significance tests from the result of `statistics.paired_tests`."""
    rows = []
    for test in results.itertuples():
        significant = test.holm < statistics.ALPHA
        winner = test.first if test.ahead else test.second
        verdict = f"{winner} is better" if significant else "not significant"
        draws = test.pairs - test.wins - test.losses
        record = Cell(f"{test.wins} / {draws} / {test.losses}", test.wins - test.losses)
        p_values = [_cell("{:.2g}".format, p) for p in (test.p, test.holm)]
        outcome = Cell("too few differences" if np.isnan(test.p) else verdict, best=significant)
        rows.append([*_solver_cells([test.first, test.second]), record, *p_values, outcome])
    header = headers("Solver", "Against", "Better / equal / worse", "p", "Holm's p", "Verdict")
    return Table("tests", header, rows)


def failures(trials: pd.DataFrame) -> Table:
    """List the trials that have no solution, have a flag, or exceeded the memory limit."""
    stopped = trials["peak_mb"] > trials["memory_limit_mb"].astype(float)
    flagged = stopped | (trials["flags"].map(len) > 0)
    rows = [
        [
            Cell(row.instance),
            Cell(row.solver, solver=row.solver),
            Cell(str(row.seed), row.seed),
            Cell(row.status, bad=not (row.solved or row.proved)),
            Cell(" ".join("; ".join(filter(None, [row.message, *row.flags])).split())[:400]),
        ]
        for row in trials[flagged | ~trials["solved"]].head(MAX_FAILURE_ROWS).itertuples()
    ]
    return Table("trouble", headers("Instance", "Solver", "Seed", "Status", "Message"), rows)


def _by_solver(name: str, columns: dict[str, Callable[[Any], Cell]], rows: pd.DataFrame) -> Table:
    """Make a table with a row for each solver. `columns` gives the other headings and cells."""
    columns = {"Solver": lambda row: Cell(row.Index, solver=row.Index), **columns}
    cells = [[cell(row) for cell in columns.values()] for row in rows.itertuples()]
    return Table(name, headers(*columns), cells)


def _solver_cells(solvers: Sequence[str]) -> list[Cell]:
    return [Cell(solver, solver=solver) for solver in solvers]


def _fraction_cell(count: int, total: int) -> Cell:
    return Cell(f"{count}/{total}", count / total)


def _count_suffix(count: int, total: int) -> str:
    """Return the remark for a mean that covers only `count` of the `total` values."""
    return f" (on {count} of {total})" if count < total else ""


def _cell(as_text: Callable[[float], str], value: float) -> Cell:
    """Make the cell of a number, or a dash if the number is NaN."""
    return Cell("–") if np.isnan(value) else Cell(as_text(value), value)


def reference_cell(value: float, proven: bool, *details: str) -> Cell:
    """Make the cell of a reference value, with a star if the value is proved optimal."""
    return Cell("none") if np.isnan(value) else Cell(in_full(value) + "*" * proven, value, details)


def _mean_text(cell: Any) -> str:
    """Describe the mean and the standard deviation of the objective over the seeds."""
    if not cell.solved:
        return str(cell.status)
    if cell.same_run:
        return f"{in_full(cell.best)} (same run)"
    if cell.least == cell.most:
        text = in_full(cell.best) + " ± 0" * int(cell.solved > 1)
    else:
        text = _with_spread(cell.mean, cell.spread)
    return text + _count_suffix(cell.solved, cell.trials)


def _with_spread(mean: float, spread: float) -> str:
    """Format a mean and its standard deviation.

    The deviation has two significant digits. The mean has the same number of decimals as the
    deviation, but at least two.
    """
    decimals = 1 - int(f"{spread:e}".partition("e")[2])
    return f"{in_full(round(mean, max(decimals, 2)))} ± {in_full(round(spread, decimals))}"


def _objective_cell(cell: Any) -> Cell:
    """Make the cell for one solver on one instance: its best objective, with details below."""
    peak = [] if np.isnan(cell.peak_mb) else [memory(cell.peak_mb)]
    details = [" · ".join([percent(cell.gap), duration(cell.seconds), *peak])]
    if cell.proved:
        details.append("proved optimal" + _count_suffix(cell.proved, cell.trials))
    elif not np.isnan(cell.bound):
        gap = "" if np.isnan(cell.optimality_gap) else f" ({percent(cell.optimality_gap)})"
        details.append(f"bound {in_full(cell.bound)}{gap}")
    if cell.overrun:
        details.append(f"{duration(cell.overrun)} late")
    if not cell.solved:
        return Cell(cell.status, cell.gap, details, bad=True)
    if cell.trials > 1:
        details.insert(0, _mean_text(cell))
    if failed := cell.trials - cell.solved:
        details.append(f"{failed} of {cell.trials} failed")
    return Cell(in_full(cell.best), cell.gap, details, best=cell.leads, bad=failed > 0)

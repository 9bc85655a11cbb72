"""The tables of the report. Each table describes the trials of one problem."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orbench.model.errors import counted
from orbench.model.numerals import in_full
from orbench.report import significance, statistics
from orbench.report.document import Cell, Table, duration, headers, memory, percent

MAX_FAILURE_ROWS = 200  # the report lists no more failures than this; results.csv has all of them
NONE = Cell("–")


def ranking(ranks: pd.DataFrame, without_trace: Sequence[str] = ()) -> Table:
    """Make the ranking table, which has one row for each solver.

    The columns for threads, memory and overruns appear only if they have something to show, and the
    gap of the best seeds appears only beside published results.
    """
    widest, instances = max(ranks["gap"].max(), 1e-9), ranks["instances"].max()

    def mean(as_text: Callable[[float], str], value: float, whole: bool, **marks: Any) -> Cell:
        return Cell(as_text(value) + "†" * (not whole), value, **marks) if value == value else NONE

    columns: dict[str, Callable[[Any], Cell]] = {
        "Mean gap": lambda row: mean(
            percent, row.gap, row.complete, best=row.leads, bar=max(row.gap, 0) / widest
        )
    }
    if ranks["published"].any():
        columns["Gap of the best"] = lambda row: mean(
            percent, row.best_gap, row.best_instances >= instances, best=row.best_leads
        )
    columns |= {
        "Hits": lambda row: _fraction_cell(row.hits, row.trials),
        "Proved": lambda row: _fraction_cell(row.proved, row.trials),
        "Wins": lambda row: _fraction_cell(row.wins, row.instances),
        "Mean time": lambda row: mean(duration, row.seconds, row.complete),
        "Primal integral": lambda row: mean(
            ("{:.3g}" + " (no trace)" * (row.Index in without_trace)).format,
            row.integral,
            row.complete,
        ),
        "Failures": lambda row: (
            NONE if row.published else number("{:.0f}".format, row.failures, bad=row.failures > 0)
        ),
    }
    if ranks["threads"].max() > 1:
        columns["Threads"] = lambda row: number("{:.0f}".format, row.threads)
    if ranks["peak_mb"].notna().any():
        columns["Peak memory"] = lambda row: number(memory, row.peak_mb)
    if ranks["overrun"].any():
        columns["Overrun"] = lambda row: (
            number(duration, row.overrun, bad=True) if row.overrun else Cell("–", 0)
        )
    hidden = ["complete", "comparable", "leads", "best_leads", "best_instances"]
    return replace(_by_solver("ranking", columns, ranks), data=ranks.drop(columns=hidden))


def proofs(counts: pd.DataFrame) -> Table:
    """Make the table of proofs from the result of `statistics.proofs`."""
    columns: dict[str, Callable[[Any], Cell]] = {
        "Proved optimal": lambda row: _fraction_cell(row.optimal, row.trials),
    }
    if counts["infeasible"].any():
        columns["Proved infeasible"] = lambda row: _fraction_cell(row.infeasible, row.trials)
    columns["Mean optimality gap"] = lambda row: number(percent, row.gap)
    if common := int(counts["common"].iloc[0]):
        title = f"Mean time on {counted(common, 'common instance')}"
        columns[title] = lambda row: number(duration, row.seconds)
    if counts["shifted"].notna().any():
        columns["Shifted geometric mean time"] = lambda row: number(
            lambda seconds: duration(seconds) + "†" * (not row.complete), row.shifted
        )
    return _by_solver("proofs", columns, counts.drop(columns="share"))


def per_instance(outcomes: pd.DataFrame, solvers: Sequence[str]) -> list[Table]:
    """Make the tables that have a row for each instance and a column for each solver.

    The first table holds the objectives, with gaps, times, means, memory and bounds as details.
    LaTeX does not show details, so each of these measures also gets a table of its own. A published
    solver is left out of a table for which it has no values.
    """
    outcomes = outcomes.assign(leads=statistics.leading(outcomes, "best_gap"))
    found = {(row.instance, row.solver): row for row in outcomes.itertuples()}
    instances = list(outcomes.drop_duplicates("instance").itertuples())

    def table(name: str, column: str, cell: Callable[[Any], Cell]) -> Table:
        shown, rows = _having(outcomes, column, solvers), []
        for row in instances:
            size = f"{row.n_elements:,} × {row.n_sets:,}"
            variant = [] if row.variant in row.instance else [row.variant]
            label = Cell(row.instance, details=[size, *variant])
            keys = [(row.instance, solver) for solver in shown]
            results = [cell(found[key]) if key in found else Cell("not run") for key in keys]
            rows.append([label, reference_cell(row.reference, row.proven, row.source), *results])
        header = [*headers("Instance", "Reference"), *_solver_cells(shown)]
        return Table(name, header, rows, statistics.by_instance(outcomes, column)[shown])

    def plain(name: str, column: str, as_text: Callable[[float], str]) -> Table:
        return table(name, column, lambda cell: number(as_text, getattr(cell, column)))

    tables = [
        table("objectives", "best", _objective_cell),
        plain("gaps", "gap", percent),
        plain("times", "seconds", duration),
    ]
    if outcomes["runs"].max() > 1:
        tables.append(table("means", "mean", lambda cell: Cell(_mean_text(cell), cell.gap)))
    if outcomes["peak_mb"].notna().any():
        tables.append(plain("memory", "peak_mb", memory))
    if outcomes["bound"].notna().any():
        tables.append(plain("bounds", "bound", in_full))
        tables.append(plain("optimality-gaps", "optimality_gap", percent))
    return tables


def per_family(outcomes: pd.DataFrame, solvers: Sequence[str]) -> Table:
    """Make the table of each solver's mean gap on each family of instances."""
    shown = _having(outcomes, "gap", solvers)
    gaps = statistics.by_instance(outcomes, "gap")[shown]
    solved = statistics.by_instance(outcomes, "solved")[shown] > 0
    families = gaps.groupby(
        outcomes.groupby("instance")["family"].first().replace("", "other"), sort=False
    )
    rows = []
    for family, group in families:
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
    header = [*headers("Family", "Instances"), *_solver_cells(shown)]
    return Table("families", header, rows, families.mean())


def mean_ranks(tests: Mapping[str, significance.Friedman]) -> Table:
    """Make the table of mean ranks from Friedman's test of each measure."""
    ranks = pd.DataFrame({measure: test.ranks for measure, test in tests.items()})
    ranks = ranks.sort_values(list(tests))

    def column(measure: str) -> Callable[[Any], Cell]:
        return lambda row: number(
            "{:.2f}".format, rank := getattr(row, measure), best=rank == ranks[measure].min()
        )

    return _by_solver("ranks", {f"Mean rank ({m})": column(m) for m in tests}, ranks)


def tests(results: pd.DataFrame) -> Table:
    """Make the table of significance tests from the result of `significance.paired_tests`."""
    rows, is_mixed = [], any(results["compared"] != "means")
    for test in results.itertuples():
        significant = test.holm < significance.ALPHA
        winner = test.first if test.ahead else test.second
        verdict = f"{winner} is better" if significant else "not significant"
        draws = test.pairs - test.wins - test.losses
        record = Cell(f"{test.wins} / {draws} / {test.losses}", test.wins - test.losses)
        p_values = [number("{:.2g}".format, p) for p in (test.p, test.holm)]
        outcome = Cell("too few differences" if np.isnan(test.p) else verdict, best=significant)
        pair = [*_solver_cells([test.first, test.second]), *headers(test.compared) * is_mixed]
        rows.append([*pair, record, *p_values, outcome])
    names = ["Solver", "Against", *["Compared"] * is_mixed, "Better / equal / worse"]
    return Table("tests", headers(*names, "p", "Holm's p", "Verdict"), rows, results)


def failures(trials: pd.DataFrame) -> Table:
    """List the trials that have no solution, have a flag, or exceeded the memory limit."""
    stopped = trials["peak_mb"] > trials["memory_limit_mb"].astype(float)
    flagged = stopped | (trials["flags"].map(len) > 0)
    facts = ["instance", "solver", "seed", "status", "message", "flags", "solved", "proved"]
    listed = trials.loc[flagged | ~trials["solved"], facts]
    rows = [
        [
            Cell(row.instance),
            Cell(row.solver, solver=row.solver),
            Cell(str(row.seed), row.seed),
            Cell(row.status, bad=not (row.solved or row.proved)),
            Cell(" ".join("; ".join(filter(None, [row.message, *row.flags])).split())[:400]),
        ]
        for row in listed.head(MAX_FAILURE_ROWS).itertuples()
    ]
    return Table(
        "trouble", headers("Instance", "Solver", "Seed", "Status", "Message"), rows, listed
    )


def _by_solver(name: str, columns: dict[str, Callable[[Any], Cell]], rows: pd.DataFrame) -> Table:
    """Make a table with a row for each solver. `columns` gives the other headings and cells."""
    columns = {"Solver": lambda row: Cell(row.Index, solver=row.Index), **columns}
    cells = [[cell(row) for cell in columns.values()] for row in rows.itertuples()]
    return Table(name, headers(*columns), cells, rows)


def _having(outcomes: pd.DataFrame, column: str, solvers: Sequence[str]) -> list[str]:
    """Return the solvers, without the published ones that have no value in this column."""
    having = {*outcomes["solver"][~outcomes["published"] | outcomes[column].notna()]}
    return [solver for solver in solvers if solver in having]


def _solver_cells(solvers: Sequence[str]) -> list[Cell]:
    return [Cell(solver, solver=solver) for solver in solvers]


def _fraction_cell(count: float, total: float) -> Cell:
    return Cell(f"{count:.0f}/{total:.0f}", count / total) if total and count == count else NONE


def _count_suffix(count: int, total: int) -> str:
    """Return the remark for a mean that covers only `count` of the `total` values."""
    return f" (on {count:.0f} of {total:.0f})" if count < total else ""


def number(as_text: Callable[[float], str], value: float, **marks: Any) -> Cell:
    """Make the cell of a number, or a dash if the number is NaN."""
    return NONE if math.isnan(value) else Cell(as_text(value), value, **marks)


def reference_cell(value: float, proven: bool, *details: str) -> Cell:
    """Make the cell of a reference value, with a star if the value is proved optimal."""
    return Cell("none") if np.isnan(value) else Cell(in_full(value) + "*" * proven, value, details)


def published_cell(outcome: Any, value: float, leads: bool = False) -> Cell:
    """Make the cell of a published value, with an exclamation mark if the value cannot be right."""
    as_text = (lambda wrong: f"{in_full(wrong)}!") if outcome.refuted else in_full
    return number(as_text, value, best=leads, bad=outcome.refuted)


def _mean_text(cell: Any) -> str:
    """Describe the mean and the standard deviation of the objective over the seeds."""
    if not cell.solved:
        return str(cell.status)
    if cell.published:
        return published_cell(cell, cell.mean).text
    if cell.same_run:
        return f"{in_full(cell.best)} (same run)"
    if cell.best == cell.worst:
        text = in_full(cell.best) + " ± 0" * int(cell.solved > 1)
    else:
        text = _with_spread(cell.mean, cell.spread)
    return text + _count_suffix(cell.solved, cell.runs)


def _with_spread(mean: float, spread: float) -> str:
    """Format a mean and its standard deviation.

    The deviation has two significant digits. The mean has the same number of decimals as the
    deviation, but at least two.
    """
    decimals = 1 - int(f"{spread:e}".partition("e")[2])
    return f"{in_full(round(mean, max(decimals, 2)))} ± {in_full(round(spread, decimals))}"


def _objective_cell(cell: Any) -> Cell:
    """Make the cell for one solver on one instance: its best objective, with details below."""
    if cell.published:
        mean = [] if math.isnan(cell.mean) else [f"mean {in_full(cell.mean)}"]
        shown = published_cell(cell, cell.best, cell.leads)
        key = None if math.isnan(cell.best_gap) else cell.best_gap
        return replace(shown, key=key, details=[*mean, "not checked"])
    peak = [] if np.isnan(cell.peak_mb) else [memory(cell.peak_mb)]
    details = [" · ".join([percent(cell.gap), duration(cell.seconds), *peak])]
    if cell.proved:
        details.append("proved optimal" + _count_suffix(cell.proved, cell.runs))
    elif not np.isnan(cell.bound):
        gap = "" if np.isnan(cell.optimality_gap) else f" ({percent(cell.optimality_gap)})"
        details.append(f"bound {in_full(cell.bound)}{gap}")
    if cell.overrun:
        details.append(f"{duration(cell.overrun)} late")
    if not cell.solved:
        return Cell(cell.status, cell.gap, details, bad=True)
    if cell.runs > 1:
        details.insert(0, _mean_text(cell))
    if cell.failures:
        details.append(f"{cell.failures:.0f} of {cell.runs:.0f} failed")
    return Cell(in_full(cell.best), cell.gap, details, best=cell.leads, bad=cell.failures > 0)

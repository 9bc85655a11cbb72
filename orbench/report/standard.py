"""The standard table of a paper: each solver's best, mean, deviation, hits and time to the best."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from orbench.model.numerals import in_full
from orbench.report import statistics, summary
from orbench.report.document import Cell, Table, headers, percent
from orbench.report.published import MARK
from orbench.report.tables import NONE, number, published_cell, reference_cell

ALL = "All"
DIGITS = 6  # a mean of fractional objectives shows this many significant digits
IN_CSV = [
    "kind", "instance", "solver", "published", "credit", "reference", "runs", "best", "mean",
    "spread", "hits", "seconds_to_best", "best_gap", "gap",
]  # fmt: skip
RENAMED = {"credit": "source", "spread": "deviation", "gap": "mean_gap"}


def standard(outcomes: pd.DataFrame, solvers: Sequence[str]) -> Table:
    """Make the table, with a row for each instance, for each family, and for all instances.

    A solver has only the columns for which it has values: one seed has no mean or deviation.
    """
    data, by_solver = _with_totals(outcomes), dict(list(outcomes.groupby("solver")))
    runs = {*outcomes["runs"][~outcomes["published"]]}
    columns = {solver: _columns(by_solver[solver], len(runs) == 1) for solver in solvers}
    found = {(row.kind, row.instance, row.solver): row for row in data.itertuples()}
    rows, totals = list[list[Cell]](), set[int]()
    for first in data.drop_duplicates(["kind", "instance"]).itertuples():
        if first.kind == "instance":
            cells = [Cell(first.instance), reference_cell(first.reference, first.proven)]
        else:
            cells = [Cell(first.instance), Cell("")]
            totals.add(len(rows))
        for solver in solvers:
            row = found.get((first.kind, first.instance, solver))
            cells += [cell(row) if row else NONE for cell in columns[solver].values()]
        rows.append(cells)
    header = headers("Instance", "Ref.", *(name for own in columns.values() for name in own))
    groups = [(Cell(""), 2), *zip(map(_heading, solvers), map(len, columns.values()), strict=True)]
    numbers = data[IN_CSV].rename(columns=RENAMED).reset_index(drop=True)
    note = _note(outcomes, runs, any("†" in cell.text for row in rows for cell in row[1:]))
    return Table("standard", header, rows, numbers, groups, totals, note)


def _heading(solver: str) -> Cell:
    """Put the mark of a published solver on a second line, because it has few columns."""
    name, mark, _ = solver.partition(MARK) if solver.endswith(MARK) else (solver, "", "")
    return Cell(name, details=mark.split(), solver=solver)


def _with_totals(outcomes: pd.DataFrame) -> pd.DataFrame:
    """Put the totals of each family after its instances, and the totals of all at the end."""
    rows = outcomes.assign(kind="instance", family=outcomes["family"].replace("", "other"))
    rows["best_whole"] = rows["whole"] = rows["failures"] == 0
    rows["best_leads"] = statistics.leading(rows, "best_gap")
    rows["leads"] = statistics.leading(rows, "gap")
    parts = [rows, _totals(rows.assign(family=ALL)).assign(kind="all", family=None)]
    if outcomes["family"].any():
        parts.insert(1, _totals(rows).assign(kind="family"))
    table = pd.concat(parts, ignore_index=True)
    places = table.groupby("family", sort=False, dropna=False).ngroup()
    return table.loc[places.sort_values(kind="stable").index]


def _totals(rows: pd.DataFrame) -> pd.DataFrame:
    """Sum up each family and solver. A mean that lacks some instance is not `whole`."""
    groups = rows.groupby(["family", "solver"], sort=False)
    table = groups[["best_gap", "gap", "seconds_to_best"]].mean()
    table = table.join(groups[["runs", "hits", "solved"]].sum(min_count=1))
    table = table.join(groups[["published", "credit"]].first()).reset_index()
    table["instance"] = table["family"]
    sizes = table["family"].map(rows.groupby("family")["instance"].nunique())
    for prefix in ("best_", ""):
        table[f"{prefix}whole"] = whole = groups[f"{prefix}gap"].count().to_numpy() == sizes
        complete = table.assign(solved=table["solved"].where(whole, 0))
        table[f"{prefix}leads"] = statistics.leading(complete, f"{prefix}gap")
    return table


def _columns(own: pd.DataFrame, same_runs: bool) -> dict[str, Callable[[Any], Cell]]:
    """Return the heading and the cell of each column of the solver with these outcomes."""

    def hits(row: Any) -> Cell:
        return Cell(f"{row.hits:.0f}" + f"/{row.runs:.0f}" * (not same_runs), row.hits)

    def deviation(row: Any) -> Cell:
        return number(_rounding(row), row.spread) if row.kind == "instance" else Cell("")

    columns = {"Best": _best, "Mean": _mean, "SD": deviation, "Hits": hits, "Time": _time}
    if own["published"].any():
        shown = [name for name in ("Best", "Mean") if own[name.lower()].notna().any()]
    else:
        shown = [*columns] if own["runs"].max() > 1 else ["Best", "Hits", "Time"]
    return {name: columns[name] for name in shown}


def _best(row: Any) -> Cell:
    if row.kind != "instance":
        return _marked(percent, row.best_gap, row.best_whole, row.best_leads)
    return published_cell(row, row.best, row.best_leads)


def _mean(row: Any) -> Cell:
    if row.kind != "instance":
        return _marked(percent, row.gap, row.whole, row.leads)
    if row.published:
        return published_cell(row, row.mean, row.leads)
    return _marked(_rounding(row), row.mean, row.whole, row.leads)


def _time(row: Any) -> Cell:
    decimals = 4 if row.seconds_to_best < 0.001 else 3 if row.seconds_to_best < 1 else 1
    return number(f"{{:.{decimals}f}}".format, row.seconds_to_best)


def _marked(as_text: Callable[[float], str], mean: float, is_whole: bool, leads: bool) -> Cell:
    return number(lambda value: as_text(value) + "†" * (not is_whole), mean, best=leads)


def _rounding(row: Any) -> Callable[[float], str]:
    """Return the format of an outcome's mean and deviation. One decimal is exact for ten seeds."""
    decimals = 1 if row.runs <= 10 else 2
    if math.isfinite(row.best) and not (row.best.is_integer() and row.worst.is_integer()):
        decimals = max(decimals, DIGITS - 1 - math.floor(math.log10(abs(row.mean) or 1)))
    return f"{{:.{decimals}f}}".format


def _note(outcomes: pd.DataFrame, runs: set[float], has_dagger: bool) -> str:
    """Explain the table, so that it can stand alone in a paper."""
    seeds = f", of {in_full(min(runs))} on each instance," * (len(runs) == 1)
    sentences = {
        "Ref. is the reference value, with a star if it is proved optimal.": True,
        "SD is the sample standard deviation.": max(runs) > 1,
        f"Hits counts the runs{seeds} that reached the reference value.": True,
        "Time is the mean time to a run's best solution, in seconds.": True,
        "The rows that sum up give the mean gaps to the reference values.": True,
        "The best of the best values, and the best of the means, are in bold.": max(runs) > 1,
        "The best values are in bold.": max(runs) == 1,
        "A mean with † lacks failed runs or some instances.": has_dagger,
        "A value with ! beats a proved optimum or bound, and is in no mean.": outcomes[
            "refuted"
        ].any(),
    }
    return " ".join(
        [*(text for text, applies in sentences.items() if applies), *summary.credits(outcomes)]
    )

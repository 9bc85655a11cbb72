"""The report's tables, each from one problem's trials."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from orbench.report import statistics
from orbench.report.document import Cell, Table, duration, heads, number, percent

MOST_ROWS = 200  # of trouble; results.csv has them all


def ranking(ranks: pd.DataFrame) -> Table:
    widest = max(ranks["gap"].max(), 1e-9)
    rows = [
        [
            Cell(row.Index, solver=row.Index),
            Cell(percent(row.gap), row.gap, best=row.leads, bar=max(row.gap, 0) / widest),
            _share(row.hits, row.trials),
            _share(row.proved, row.trials),
            _share(row.wins, row.instances),
            Cell(duration(row.seconds), row.seconds),
            Cell(f"{row.integral:.3g}", row.integral),
            Cell(str(row.failures), row.failures, bad=row.failures > 0),
        ]
        for row in ranks.itertuples()
    ]
    header = heads(
        "Solver", "Mean gap", "Hits", "Proved", "Wins", "Mean time", "Primal integral", "Failures"
    )
    return Table("ranking", header, rows)


def per_instance(trials: pd.DataFrame, solvers: Sequence[str]) -> list[Table]:
    """The table of objectives, and then one for each kind of small print in it."""
    cells = trials.groupby(["instance", "solver"], sort=False).agg(
        least=("objective", "min"), most=("objective", "max"), mean=("objective", "mean"),
        spread=("objective", "std"), gap=("gap", "mean"), best_gap=("gap", "min"),
        seconds=("seconds", "mean"), trials=("seed", "size"), solved=("solved", "sum"),
        status=("status", "last"),
    )  # fmt: skip
    cells["best"] = cells["least" if trials["problem"].iloc[0] == "cover" else "most"]
    leading = cells["best_gap"].groupby("instance").transform("min") + statistics.EQUAL
    cells["leads"] = (cells["best_gap"] <= leading) & (cells["solved"] > 0)
    found = {row.Index: row for row in cells.itertuples()}
    instances = list(trials.drop_duplicates("instance").itertuples())

    def table(name: str, cell: Callable[[Any], Cell]) -> Table:
        rows = [
            [
                Cell(row.instance, details=[f"{row.n_elements:,} × {row.n_sets:,}"]),
                _reference(row),
                *(
                    cell(found[key]) if (key := (row.instance, s)) in found else Cell("not run")
                    for s in solvers
                ),
            ]
            for row in instances
        ]
        return Table(name, [*heads("Instance", "Reference"), *_solver_heads(solvers)], rows)

    tables = [
        table("objectives", _objective),
        table("gaps", lambda cell: Cell(percent(cell.gap), cell.gap)),
        table("times", lambda cell: Cell(duration(cell.seconds), cell.seconds)),
    ]
    if cells["trials"].max() > 1:
        tables.append(table("means", lambda cell: Cell(_mean(cell), cell.gap)))
    return tables


def per_family(trials: pd.DataFrame, solvers: Sequence[str]) -> Table:
    gaps = statistics.by_instance(trials, "gap")[list(solvers)]
    families = trials.groupby("instance")["family"].first().replace("", "other")
    rows = []
    for family, group in gaps.groupby(families, sort=False):
        means = group.mean()
        cells = [
            Cell("not run")
            if np.isnan(mean)
            else Cell(percent(mean), mean, best=mean <= means.min() + statistics.EQUAL)
            for mean in means
        ]
        rows.append([Cell(family), Cell(str(len(group)), len(group)), *cells])
    return Table("families", [*heads("Family", "Instances"), *_solver_heads(solvers)], rows)


def tests(results: pd.DataFrame) -> Table:
    rows = []
    for test in results.itertuples():
        significant = test.holm < statistics.LEVEL
        winner = test.first if test.ahead else test.second
        verdict = f"{winner} is better" if significant else "not significant"
        draws = test.pairs - test.wins - test.losses
        rows.append(
            [
                *_solver_heads([test.first, test.second]),
                Cell(f"{test.wins} / {draws} / {test.losses}", test.wins - test.losses),
                *(Cell("–") if np.isnan(p) else Cell(f"{p:.2g}", p) for p in (test.p, test.holm)),
                Cell("too few differences" if np.isnan(test.p) else verdict, best=significant),
            ]
        )
    header = heads("Solver", "Against", "Better / equal / worse", "p", "Holm's p", "Verdict")
    return Table("tests", header, rows)


def trouble(trials: pd.DataFrame) -> Table:
    """The trials without a solution, and those with a flag."""
    flagged = trials["flags"].map(len) > 0
    rows = [
        [
            Cell(row.instance),
            Cell(row.solver, solver=row.solver),
            Cell(str(row.seed), row.seed),
            Cell(row.status, bad=not row.solved),
            Cell(" ".join("; ".join(filter(None, [row.message, *row.flags])).split())[:400]),
        ]
        for row in trials[flagged | ~trials["solved"]].head(MOST_ROWS).itertuples()
    ]
    return Table("trouble", heads("Instance", "Solver", "Seed", "Status", "Message"), rows)


def _solver_heads(solvers: Sequence[str]) -> list[Cell]:
    return [Cell(solver, solver=solver) for solver in solvers]


def _share(count: int, total: int) -> Cell:
    return Cell(f"{count}/{total}", count / total)


def _reference(row: Any) -> Cell:
    if np.isnan(row.reference):
        return Cell("none")
    return Cell(number(row.reference) + ("*" if row.proven else ""), row.reference, [row.source])


def _mean(cell: Any) -> str:
    if not cell.solved:
        return str(cell.status)
    return f"{cell.mean:.6g}" + (f" ± {cell.spread:.2g}" if cell.solved > 1 else "")


def _objective(cell: Any) -> Cell:
    details = [f"{percent(cell.gap)} · {duration(cell.seconds)}"]
    if not cell.solved:
        return Cell(cell.status, cell.gap, details, bad=True)
    if cell.trials > 1:
        details.insert(0, _mean(cell))
    if failed := cell.trials - cell.solved:
        details.append(f"{failed} of {cell.trials} failed")
    return Cell(number(cell.best), cell.gap, details, best=cell.leads, bad=failed > 0)

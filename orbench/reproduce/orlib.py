"""The thesis's two tables of OR-Library instances."""

from dataclasses import dataclass

import pandas as pd

from orbench.instances.published.catalog import entries
from orbench.instances.published.suites import members
from orbench.model.numerals import in_full
from orbench.model.problem import Problem
from orbench.report.document import Cell, Chapter, Section, Table, heads, percent
from orbench.reproduce.laboratory import Laboratory, published

SEEDS = 20
VERDICT = "How often each heuristic gives the published value. Ties are broken at random."
TEXT = (
    "Ours is seed 0, with its gap to the best value known; a star means that value is proved"
    f" optimal. Where seed 0 differs, the range over {SEEDS} seeds stands below."
)


@dataclass(frozen=True)
class Column:
    """One heuristic's objectives, by instance."""

    theirs: pd.Series
    ours: pd.Series  # with seed 0
    retried: dict[str, pd.Series]  # with every seed, where those two differ


def orlib_table(problem: Problem, laboratory: Laboratory) -> Chapter:
    step, names = f"orlib-{problem}", members(["thesis"])
    theirs = published(step).set_index("instance").loc[names]
    instances = list(laboratory.cache.get_all(names))
    ours = laboratory.objectives(step, instances, problem, list(theirs)).xs(0, level="seed")
    columns = {}
    for solver in theirs:
        differing = [i for i in instances if ours[solver][i.name] != theirs[solver][i.name]]
        retried = {}
        if differing:
            again = laboratory.objectives(step, differing, problem, [solver], SEEDS)[solver]
            retried = {instance.name: again[instance.name] for instance in differing}
        columns[solver] = Column(theirs[solver], ours[solver], retried)
    section = Section("By instance", TEXT, [_by_instance(problem, names, columns)])
    summary = _summary(problem, columns)
    return Chapter(step, f"OR-Library, {problem}", VERDICT, [], summary, [section])


def _summary(problem: Problem, columns: dict[str, Column]) -> Table:
    rows = []
    for solver, column in columns.items():
        total = len(column.theirs)
        at_once = total - len(column.retried)
        later = sum((seen == column.theirs[name]).any() for name, seen in column.retried.items())
        counts = [Cell(f"{count}/{total}", count) for count in (at_once, at_once + later)]
        gaps = [_gaps(problem, objectives).mean() for objectives in (column.theirs, column.ours)]
        rows.append([Cell(solver), *counts, *(Cell(percent(gap), gap) for gap in gaps)])
    equal = "Equal, seed 0", f"Equal, one of {SEEDS} seeds"
    return Table("summary", heads("Solver", *equal, "Mean gap: thesis", "Mean gap: ours"), rows)


def _by_instance(problem: Problem, names: list[str], columns: dict[str, Column]) -> Table:
    header, rows = heads("Instance", "Best known"), {}
    for name in names:
        best = entries()[name].references[problem]
        rows[name] = [Cell(name), Cell(in_full(best.value) + "*" * best.proven, best.value)]
    for solver, column in columns.items():
        header += heads(f"{solver}: thesis", "ours (gap)")
        for name, gap in _gaps(problem, column.ours).items():
            stated, seen = column.theirs[name], column.retried.get(name)
            spread = [] if seen is None else [f"{in_full(seen.min())} to {in_full(seen.max())}"]
            ours = Cell(f"{in_full(column.ours[name])} ({percent(gap)})", gap, spread)
            rows[name] += [Cell(in_full(stated), stated), ours]
    return Table("instances", header, list(rows.values()))


def _gaps(problem: Problem, objectives: pd.Series) -> pd.Series:
    best = {name: entries()[name].references[problem].value for name in objectives.index}
    return objectives.combine(pd.Series(best), problem.gap)

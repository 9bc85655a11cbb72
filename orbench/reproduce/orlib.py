"""The thesis's two tables of OR-Library instances."""

from dataclasses import dataclass

import pandas as pd

from orbench.instances.published.catalog import entries
from orbench.instances.published.suites import members
from orbench.model.numerals import in_full
from orbench.model.problem import Problem
from orbench.report.document import Cell, Chapter, Section, Table, headers, percent
from orbench.reproduce.laboratory import Laboratory, published

SEEDS = 20
VERDICT = "How often each heuristic gives the published value. Ties are broken at random."
TEXT = (
    "Ours is seed 0, with its gap to the best value known; a star means that value is proved"
    f" optimal. Where seed 0 differs, the range over {SEEDS} seeds stands below."
)


@dataclass(frozen=True)
class SolverObjectives:
    """One heuristic's objectives, by instance."""

    thesis: pd.Series
    ours: pd.Series  # with seed 0
    retried: dict[str, pd.Series]  # with every seed, where those two differ


def orlib_chapter(problem: Problem, laboratory: Laboratory) -> Chapter:
    step, names = f"orlib-{problem}", members(["thesis"])
    thesis = published(step).set_index("instance").loc[names]
    instances = list(laboratory.cache.get_all(names))
    ours = laboratory.objectives(step, instances, problem, list(thesis)).xs(0, level="seed")
    columns = {}
    for solver in thesis:
        differing = [i for i in instances if ours[solver][i.name] != thesis[solver][i.name]]
        retried = {}
        if differing:
            again = laboratory.objectives(step, differing, problem, [solver], SEEDS)[solver]
            retried = {instance.name: again[instance.name] for instance in differing}
        columns[solver] = SolverObjectives(thesis[solver], ours[solver], retried)
    section = Section("By instance", TEXT, [_by_instance(problem, names, columns)])
    summary = _summary(problem, columns)
    return Chapter(step, f"OR-Library, {problem}", VERDICT, [], summary, [section])


def _summary(problem: Problem, columns: dict[str, SolverObjectives]) -> Table:
    rows = []
    for solver, column in columns.items():
        total = len(column.thesis)
        with_seed_0 = total - len(column.retried)
        later = sum((seen == column.thesis[name]).any() for name, seen in column.retried.items())
        counts = [Cell(f"{count}/{total}", count) for count in (with_seed_0, with_seed_0 + later)]
        gaps = [_gaps(problem, objectives).mean() for objectives in (column.thesis, column.ours)]
        rows.append([Cell(solver), *counts, *(Cell(percent(gap), gap) for gap in gaps)])
    equal = "Equal, seed 0", f"Equal, one of {SEEDS} seeds"
    return Table("summary", headers("Solver", *equal, "Mean gap: thesis", "Mean gap: ours"), rows)


def _by_instance(problem: Problem, names: list[str], columns: dict[str, SolverObjectives]) -> Table:
    header, rows = headers("Instance", "Best known"), {}
    for name in names:
        best = entries()[name].references[problem]
        rows[name] = [Cell(name), Cell(in_full(best.value) + "*" * best.proven, best.value)]
    for solver, column in columns.items():
        header += headers(f"{solver}: thesis", "ours (gap)")
        for name, gap in _gaps(problem, column.ours).items():
            stated, seen = column.thesis[name], column.retried.get(name)
            spread = [] if seen is None else [f"{in_full(seen.min())} to {in_full(seen.max())}"]
            ours = Cell(f"{in_full(column.ours[name])} ({percent(gap)})", gap, spread)
            rows[name] += [Cell(in_full(stated), stated), ours]
    return Table("instances", header, list(rows.values()))


def _gaps(problem: Problem, objectives: pd.Series) -> pd.Series:
    best = {name: entries()[name].references[problem].value for name in objectives.index}
    return objectives.combine(pd.Series(best), problem.gap)

"""Repeat the thesis's two tables of results on OR-Library instances."""

import pandas as pd

from orbench.instances.published.catalog import entries
from orbench.instances.published.suites import members
from orbench.model.numerals import in_full
from orbench.model.problem import Problem
from orbench.report.document import Cell, Chapter, Section, Table, headers, percent
from orbench.report.tables import reference_cell
from orbench.reproduce.context import ExperimentContext, published

SEEDS = 20
EQUAL_COLUMNS = "Equal with seed 0", f"Equal with one of {SEEDS} seeds"
GAP_COLUMNS = "Mean gap: thesis", "Mean gap: ours"
VERDICT = (
    "The table shows on how many instances each heuristic gives exactly the published value. The"
    " heuristics break ties at random, so the seed can matter."
)
TEXT = (
    "Our value is the objective with seed 0, followed by its gap to the best known value. If our"
    f" value differs from the published value, the range over {SEEDS} seeds is shown below it. A"
    " star marks a best known value that is proved optimal."
)


def orlib_chapter(problem: Problem, context: ExperimentContext) -> Chapter:
    """Run the thesis's heuristics for one problem, and compare them with the published values.

    Every instance is solved with seed 0. If the objective differs from the published value, the
    instance is solved again with more seeds.
    """
    step, names = f"orlib-{problem}", members(["thesis"])
    thesis = published(step).set_index("instance").loc[names]
    instances = list(context.cache.get_all(names))
    ours = context.objectives(step, instances, problem, list(thesis)).xs(0, level="seed")
    known = {name: entries()[name].references[problem] for name in names}
    values = pd.Series({name: best.value for name, best in known.items()})
    header, summary_rows = headers("Instance", "Best known"), []
    rows = {name: [Cell(name), reference_cell(b.value, b.proven)] for name, b in known.items()}
    for solver, stated in thesis.items():
        retried = {}  # the objectives of all seeds, for the instances on which seed 0 differs
        if differing := [i for i in instances if ours[solver][i.name] != stated[i.name]]:
            again = context.objectives(step, differing, problem, [solver], SEEDS)[solver]
            retried = {instance.name: again[instance.name] for instance in differing}
        thesis_gaps, gaps = (found.combine(values, problem.gap) for found in (stated, ours[solver]))
        summary_rows.append(_summary_row(stated, retried, [thesis_gaps.mean(), gaps.mean()]))
        header += headers(f"{solver}: thesis", "ours (gap)")
        for name, row in rows.items():
            row += _instance_cells(stated[name], ours[solver][name], gaps[name], retried.get(name))
    section = Section("By instance", TEXT, [Table("instances", header, list(rows.values()))])
    summary = Table("summary", headers("Solver", *EQUAL_COLUMNS, *GAP_COLUMNS), summary_rows)
    return Chapter(step, f"OR-Library, {problem}", VERDICT, [], summary, [section])


def _summary_row(stated: pd.Series, retried: dict[str, pd.Series], gaps: list[float]) -> list[Cell]:
    """Make one heuristic's row: how many published values it reproduces, and the mean gaps."""
    with_seed_0 = len(stated) - len(retried)
    later = sum((seen == stated[name]).any() for name, seen in retried.items())
    counts = [Cell(f"{count}/{len(stated)}", count) for count in (with_seed_0, with_seed_0 + later)]
    return [Cell(stated.name), *counts, *(Cell(percent(gap), gap) for gap in gaps)]


def _instance_cells(stated: float, ours: float, gap: float, seen: pd.Series | None) -> list[Cell]:
    """Make the cells for the published objective and for our objective.

    `seen` holds the objectives of all seeds, or is None if only seed 0 was run.
    """
    spread = [] if seen is None else [f"{in_full(seen.min())} to {in_full(seen.max())}"]
    return [Cell(in_full(stated), stated), Cell(f"{in_full(ours)} ({percent(gap)})", gap, spread)]

"""Repeat the thesis's comparisons on random instances, and test them against its values."""

import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from orbench.instances.generators import random_instance
from orbench.model.problem import ROUNDING, Problem
from orbench.report.document import Cell, Chapter, Section, Table, headers
from orbench.report.significance import ALPHA, holm
from orbench.reproduce.context import ExperimentContext, published

THESIS_SAMPLES = 100  # the thesis drew this many instances from each distribution
BASELINE = "search[iterations=50000]"  # a stronger solver, which gives the gaps a better reference
MINIMISED = ["greedy[runs=50]", "newc"]  # the cover heuristics with their redundant sets removed
DISTRIBUTION = ["sets", "elements", "density", "costs"]
MEASURES = {  # the title and the text of each section
    "share": ("How often best", "The share of instances on which no other heuristic was better."),
    "quality": (
        "Quality",
        "The mean ratio between a heuristic's objective and the best objective of these heuristics."
        " For covers, the best objective is taken after minimising (removing redundant sets).",
    ),
    "gap": (
        "Gap",
        "The mean gap, in percent, to the best objective that any of these heuristics or"
        f" {BASELINE} found. The thesis does not have this table.",
    ),
}


class Estimate(NamedTuple):
    """Our estimate of a mean or a share, together with the value that the thesis publishes."""

    mean: float
    low: float  # `low` and `high` are the ends of the 95% confidence interval
    high: float
    thesis: float
    p: float  # the two-sided p-value of the difference between our value and the published value


def estimate_share(hits: Sequence[bool], thesis: float) -> Estimate:
    """Estimate a share with Wilson's interval, and compare it by Fisher's exact test."""
    count, total, thesis_count = int(np.sum(hits)), len(hits), round(thesis * THESIS_SAMPLES)
    low, high = stats.binomtest(count, total).proportion_ci(method="wilson")
    table = [[count, total - count], [thesis_count, THESIS_SAMPLES - thesis_count]]
    return Estimate(count / total, low, high, thesis, stats.fisher_exact(table).pvalue)


def estimate_mean(values: Sequence[float], thesis: float = math.nan) -> Estimate:
    """Estimate a mean with Student's t interval, and compare it by a t-test.

    The thesis gives no standard deviation, so the test assumes that it is the same as ours.
    """
    centre, count = float(np.mean(values)), len(values)
    if count < 2:
        return Estimate(centre, math.nan, math.nan, thesis, math.nan)
    spread, student = float(np.std(values, ddof=1)), stats.t(count - 1)
    half = student.ppf(0.975) * spread / math.sqrt(count)
    distance = max(abs(centre - thesis) - 5e-5, 0)  # the thesis rounds to four decimals
    error = spread * math.sqrt(1 / count + 1 / THESIS_SAMPLES)
    p = 2 * student.sf(distance / error) if error else math.nan
    return Estimate(centre, centre - half, centre + half, thesis, p)


class Study(NamedTuple):
    """One of the thesis's tables of random instances."""

    table: str  # the table's name in published/random.csv
    title: str
    problem: Problem


GAMMA = Study("gamma", "Choosing γ", Problem.COVER)
BEFORE = Study("before", "Random covers, before minimising", Problem.COVER)
AFTER = Study("after", "Random covers, after minimising", Problem.COVER)
PACKING = Study("packing", "Random packings", Problem.PACKING)


def random_chapter(study: Study, context: ExperimentContext) -> Chapter:
    """Run one study, and build the chapter that compares it with the thesis."""
    columns = ["measure", "distribution", "solver", *Estimate._fields]
    rows = pd.DataFrame(_estimates(study, context), columns=columns)
    rows["mark"] = np.select([holm(rows["p"]) < ALPHA, rows["p"] < ALPHA], [" ‡", " †"], "")
    sections = [
        Section(title, text, [_table(measure, rows[rows["measure"] == measure])])
        for measure, (title, text) in MEASURES.items()
    ]
    tested, marked = rows["p"].count(), (rows["mark"] != "").sum()
    robust = (rows["mark"] == " ‡").sum()
    verdict = (
        f"Of the {tested} values tested, {marked} differ from the published values at the 5% level."
        f" Chance alone would explain up to about {ALPHA * tested:.0f} such differences. After"
        f" Holm's correction, {robust} of the {tested} values still differ."
    )
    return Chapter(study.table, study.title, verdict, [], _averages(rows), sections)


def _estimates(study: Study, context: ExperimentContext) -> Iterator[tuple]:
    """Yield a row for each measure, distribution and solver, with the fields of its estimate."""
    figures, sign = published("random"), study.problem.sign
    distributions = figures[figures["table"] == study.table].groupby(DISTRIBUTION, sort=False)
    for (sets, elements, density, costs), thesis in distributions:
        step = f"{study.problem}-{sets}x{elements}-{density}-{costs.partition('(')[0]}"
        first = zlib.crc32(step.encode())  # each distribution has its own range of seeds
        instances = [
            random_instance(int(sets), int(elements), density, costs, seed=first + sample)
            for sample in range(context.samples)
        ]
        solvers = list(thesis["solver"])
        compared = MINIMISED if study is BEFORE else solvers
        specs = [*solvers, *compared, BASELINE]
        found = sign * context.objectives(step, instances, study.problem, specs)
        leader, label = found[solvers].min(axis=1), f"D({sets}, {elements}, {density}, {costs})"
        for row in thesis.itertuples():
            own = found[row.solver]
            hits = own <= leader + ROUNDING * leader.abs()
            ratios = (own / found[compared].min(axis=1)) ** sign
            gaps = 100 * (own - found.min(axis=1)) / found.min(axis=1).abs()
            yield "share", label, row.solver, *estimate_share(hits, row.best_percent / 100)
            yield "quality", label, row.solver, *estimate_mean(ratios, row.quality)
            yield "gap", label, row.solver, *estimate_mean(gaps)


def _table(measure: str, rows: pd.DataFrame) -> Table:
    body = [
        [Cell(label), *(_cell(row) for row in group.itertuples())]
        for label, group in rows.groupby("distribution", sort=False)
    ]
    return Table(measure, headers("Distribution", *rows["solver"].unique()), body)


def _cell(row: Any) -> Cell:
    form = {"share": ".0%", "quality": ".4f", "gap": ".2f"}[row.measure]
    stated = "" if np.isnan(row.thesis) else f"{row.thesis:{form}} / "
    interval = [] if np.isnan(row.low) else [f"{row.low:{form}} to {row.high:{form}}"]
    return Cell(f"{stated}{row.mean:{form}}{row.mark}", row.mean, interval, bad="‡" in row.mark)


def _averages(rows: pd.DataFrame) -> Table:
    """Average over all distributions, as the last row of each table in the thesis does."""
    means = rows.groupby(["solver", "measure"])[["thesis", "mean"]].mean()
    columns = {
        "Best: thesis": ("share", "thesis", ".1%"),
        "Best: ours": ("share", "mean", ".1%"),
        "Quality: thesis": ("quality", "thesis", ".4f"),
        "Quality: ours": ("quality", "mean", ".4f"),
        "Gap (%)": ("gap", "mean", ".2f"),
    }
    body = {solver: [Cell(solver)] for solver in rows["solver"].unique()}
    for measure, whose, form in columns.values():
        for solver, cells in body.items():
            value = means[whose][solver, measure]
            cells.append(Cell(f"{value:{form}}", value))
    return Table("summary", headers("Solver", *columns), list(body.values()))

"""What the report says about one problem. A section appears only if the run has data for it."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from orbench.report import statistics, summary, tables
from orbench.report.document import Chapter, Picture, Section
from orbench.report.plots.attainment import attainment
from orbench.report.plots.convergence import convergence
from orbench.report.plots.profile import profile
from orbench.report.plots.residuals import residuals
from orbench.report.plots.style import Styles
from orbench.report.plots.tradeoff import tradeoff

PANELS, MOST_PANELS = 12, 120


def chapter(everything: pd.DataFrame, styles: Styles) -> Chapter:
    problem = everything["problem"].iloc[0]
    trials = everything[everything["status"] != "infeasible"]
    trouble = tables.trouble(everything)
    last = [Section("Failures and flags", tables=[trouble])] if trouble.rows else []
    notes = list(summary.notes(everything, trials))
    if trials.empty:
        return Chapter(problem, f"Set {problem}", "No instance has a solution.", notes, None, last)

    ranks = statistics.ranking(trials)
    styles = {solver: styles[solver] for solver in ranks.index}
    tests = statistics.paired_tests(trials, list(styles))
    objectives, *paper_tables = tables.per_instance(trials, list(styles))
    sections = [
        *_overview(trials, ranks, styles),
        Section("By instance", _instance_text(trials), [objectives]),
        *_significance(tests),
        *_convergence(trials, styles),
        *last,
    ]
    verdict = (
        summary.verdict(ranks, tests) if trials["solved"].any() else "No trial found a solution."
    )
    ranking = tables.ranking(ranks)
    return Chapter(problem, f"Set {problem}", verdict, notes, ranking, sections, paper_tables)


def _overview(trials: pd.DataFrame, ranks: pd.DataFrame, styles: Styles) -> Iterator[Section]:
    several, pictures = trials["instance"].nunique() > 1, []
    if len(ranks) > 1 and trials["solved"].any():
        caption = "Quality against time. The dashed line is the Pareto front."
        if not ranks["comparable"].all():
            caption += " A hollow mark's solver skipped instances, or solved none."
        pictures.append(Picture("tradeoff", caption, partial(tradeoff, ranks, styles)))
        if several:
            caption = "Dolan-Moré performance profile of the objective. Higher is better."
            pictures.append(Picture("profile", caption, partial(profile, trials, styles)))
    if several and trials["solved"].any():
        caption = "The share of instances within a target gap of the reference, against time."
        caption += _trace_caveat(statistics.without_trace(trials))
        pictures.append(Picture("attainment", caption, partial(attainment, trials, styles)))
    if pictures:
        yield Section("Quality and time", pictures=pictures)
    if trials["family"].nunique() > 1:
        yield Section("By family", "The mean gap.", [tables.per_family(trials, list(styles))])


def _trace_caveat(solvers: list[str]) -> str:
    """What the caption of a plot against time adds about the solvers without a trace."""
    return f" {summary.no_trace(solvers)}" if solvers else ""


def _instance_text(trials: pd.DataFrame) -> str:
    cell = "objective, the gap and the time"
    if trials["seed"].nunique() > 1:
        cell = "best objective, the mean ± standard deviation over seeds, and the mean gap and time"
    peak = ", with the peak memory" * bool(trials["peak_mb"].notna().any())
    return (
        f"Each cell gives the {cell}{peak}. The best in each row is marked. A star means"
        " proved optimal; sizes are elements × sets."
    )


def _significance(tests: pd.DataFrame) -> Iterator[Section]:
    if tests["p"].notna().any():
        text = (
            "Two-sided Wilcoxon signed-rank tests on the mean gaps, paired by instance, with Holm's"
            f" correction at the {statistics.LEVEL:.0%} level. A pair needs"
            f" {statistics.FEWEST_PAIRS} instances on which it differs."
        )
        yield Section("Significance", text, [tables.tests(tests)])


def _convergence(trials: pd.DataFrame, styles: Styles) -> Iterator[Section]:
    names = list(trials[trials["solved"]]["instance"].unique())
    pictures: list[Picture] = []
    caveat = _trace_caveat(statistics.without_trace(trials))
    for first in range(0, min(len(names), MOST_PANELS), PANELS):
        page = names[first : first + PANELS]
        span = f"{page[0]} to {page[-1]}" if len(page) > 1 else page[0]
        caption = f"The best objective against time: {span}.{caveat}"
        name, rows = f"convergence-{first // PANELS + 1}", trials[trials["instance"].isin(page)]
        pictures.append(Picture(name, caption, partial(convergence, rows, styles)))
    pairs = zip(trials["solver"], trials["residuals"], strict=True)
    if histories := [(solver, history) for solver, history in pairs if history]:
        caption = "The first valuation's residual from a cold start, a line an instance."
        pictures.append(Picture("residuals", caption, partial(residuals, histories, styles)))
    text = "Each line is the median over seeds. " * (trials["seed"].nunique() > 1)
    text += f"Only the first {MOST_PANELS} instances are drawn." * (len(names) > MOST_PANELS)
    if pictures:
        yield Section("Convergence", text.strip(), pictures=pictures)

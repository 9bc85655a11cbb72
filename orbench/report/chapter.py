"""What the report says about one problem. A section appears only if the run has data for it."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from orbench.report import statistics, summary, tables
from orbench.report.document import Chapter, Plot, Section
from orbench.report.plots.attainment import attainment
from orbench.report.plots.convergence import convergence
from orbench.report.plots.profile import profile
from orbench.report.plots.residuals import residuals
from orbench.report.plots.style import Styles
from orbench.report.plots.tradeoff import tradeoff

PANELS_PER_PLOT, MAX_PANELS = 12, 120


def chapter(all_trials: pd.DataFrame, styles: Styles) -> Chapter:
    problem = all_trials["problem"].iloc[0]
    trials = all_trials[all_trials["status"] != "infeasible"]
    failures = tables.failures(all_trials)
    last = [Section("Failures and flags", tables=[failures])] if failures.rows else []
    notes = list(summary.notes(all_trials, trials))
    if trials.empty:
        return Chapter(problem, f"Set {problem}", "No instance has a solution.", notes, None, last)

    ranks = statistics.ranking(trials)
    styles = {solver: styles[solver] for solver in ranks.index}
    tests = statistics.paired_tests(trials, list(styles))
    objectives, *latex_tables = tables.per_instance(trials, list(styles))
    sections = [
        *_overview(trials, ranks, styles),
        Section("By instance", _instance_text(trials), [objectives]),
        *_significance(tests),
        *_convergence(trials, styles),
        *last,
    ]
    verdict, ranking = summary.verdict(ranks, tests), tables.ranking(ranks)
    return Chapter(problem, f"Set {problem}", verdict, notes, ranking, sections, latex_tables)


def _overview(trials: pd.DataFrame, ranks: pd.DataFrame, styles: Styles) -> Iterator[Section]:
    several, plots = trials["instance"].nunique() > 1, []
    if len(ranks) > 1 and trials["solved"].any():
        caption = "Quality against time. The dashed line is the Pareto front."
        if not ranks["comparable"].all():
            caption += " A hollow mark's solver skipped instances, or solved none."
        plots.append(Plot("tradeoff", caption, partial(tradeoff, ranks, styles)))
        if several:
            caption = "Dolan-Moré performance profile of the objective. Higher is better."
            plots.append(Plot("profile", caption, partial(profile, trials, styles)))
    if several and trials["solved"].any():
        caption = "The share of instances within a target gap of the reference, against time."
        caption = f"{caption} {summary.no_trace_note(trials)}".strip()
        plots.append(Plot("attainment", caption, partial(attainment, trials, styles)))
    if plots:
        yield Section("Quality and time", plots=plots)
    if trials["family"].nunique() > 1:
        yield Section("By family", "The mean gap.", [tables.per_family(trials, list(styles))])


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
            f" correction at the {statistics.ALPHA:.0%} level. A pair needs"
            f" {statistics.MIN_PAIRS} instances on which it differs."
        )
        yield Section("Significance", text, [tables.tests(tests)])


def _convergence(trials: pd.DataFrame, styles: Styles) -> Iterator[Section]:
    names = list(trials[trials["solved"]]["instance"].unique())
    plots: list[Plot] = []
    trace_note = summary.no_trace_note(trials)
    for first in range(0, min(len(names), MAX_PANELS), PANELS_PER_PLOT):
        page = names[first : first + PANELS_PER_PLOT]
        span = f"{page[0]} to {page[-1]}" if len(page) > 1 else page[0]
        caption = f"The best objective against time: {span}. {trace_note}".strip()
        draw = partial(convergence, trials[trials["instance"].isin(page)], styles)
        plots.append(Plot(f"convergence-{len(plots) + 1}", caption, draw))
    pairs = zip(trials["solver"], trials["residuals"], strict=True)
    if histories := [(solver, history) for solver, history in pairs if history]:
        caption = "The first valuation's residual from a cold start, a line an instance."
        plots.append(Plot("residuals", caption, partial(residuals, histories, styles)))
    text = "Each line is the median over seeds. " * (trials["seed"].nunique() > 1)
    text += f"Only the first {MAX_PANELS} instances are drawn." * (len(names) > MAX_PANELS)
    if plots:
        yield Section("Convergence", text.strip(), plots=plots)

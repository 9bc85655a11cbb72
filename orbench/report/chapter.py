"""Build the report's chapter on one problem. A section appears only if there is data for it."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from orbench.model.problem import Problem
from orbench.report import significance, statistics, summary, tables
from orbench.report.document import Chapter, Plot, Section, duration
from orbench.report.plots.attainment import attainment
from orbench.report.plots.convergence import convergence
from orbench.report.plots.open_gaps import open_gaps
from orbench.report.plots.pairwise import pairwise
from orbench.report.plots.profile import profile
from orbench.report.plots.proofs import proofs
from orbench.report.plots.residuals import residuals
from orbench.report.plots.style import Styles, columns_in
from orbench.report.plots.tradeoff import tradeoff
from orbench.report.standard import standard
from orbench.report.view import View

PANEL_ROWS, PANEL_COLUMNS, MAX_PANELS = 3, 4, 120
PROBLEMS = {  # the title of each problem's chapter, and its objective
    Problem.COVER: ("Set cover", "the cost of the chosen sets"),
    Problem.PACKING: ("Set packing", "the value of the chosen sets"),
    Problem.PARTITION: ("Set partition", "the cost of the chosen sets"),
    Problem.COVERAGE: ("Maximum coverage", "the profit of the covered elements"),
}


def chapter(
    all_trials: pd.DataFrame, published: pd.DataFrame, styles: Styles, view: View
) -> Chapter:
    """Build a chapter from the trials and the published results that belong to one problem."""
    problem = statistics.problem_of(all_trials)
    title, objective = PROBLEMS[problem]
    if len(variants := {*all_trials["variant"]}) == 1 and (variant := variants.pop()):
        title += f" with {variant}"
    trials = all_trials[~all_trials["infeasible"]]
    proved = list(_proofs(all_trials, styles))
    failures = tables.failures(all_trials)
    last = [Section("Failures and flags", tables=[failures])] if failures.rows else []
    if trials.empty:
        notes = list(summary.notes(all_trials, trials))
        return Chapter(problem, title, "No instance has a solution.", notes, None, proved + last)

    outcomes = statistics.outcomes(
        trials, published[published["instance"].isin(trials["instance"])]
    )
    ranks = statistics.ranking(outcomes)
    solvers = [s for s in (styles if view.solvers else ranks.index) if s in ranks.index]
    measured = {solver: styles[solver] for solver in solvers if not ranks["published"][solver]}
    baseline = view.baseline if view.baseline in solvers else None
    tests = significance.paired_tests(outcomes, solvers, baseline)
    objectives, *latex_tables = tables.per_instance(outcomes, solvers)
    better = "less" if problem.sign > 0 else "more"
    meaning = f"The objective is {objective}, and {better} is better."
    for_paper = standard(outcomes, solvers)
    sections = [
        *_overview(trials, ranks[~ranks["published"]], measured),
        *_families(outcomes, solvers),
        *proved,
        Section("By instance", f"{meaning} {_instance_text(trials)}", [objectives]),
        Section("The standard table", for_paper.note, [for_paper]),
        *_significance(outcomes, tests, baseline, styles, view.width),
        *_convergence(trials, measured, view.width),
        *last,
    ]
    counts = ranks[["instances", "best_instances"]].max(axis=1)
    lacking = ranks.index[ranks["published"] & (counts < trials["instance"].nunique())]
    notes = [*summary.notes(all_trials, trials, list(lacking)), *summary.credits(outcomes)]
    verdict = summary.verdict(ranks, tests, baseline)
    ranking = tables.ranking(ranks, statistics.without_trace(trials))
    return Chapter(problem, title, verdict, notes, ranking, sections, latex_tables)


def _overview(trials: pd.DataFrame, ranks: pd.DataFrame, styles: Styles) -> Iterator[Section]:
    """Yield the sections that compare the solvers over many instances at once."""
    several, plots, unit = trials["instance"].nunique() > 1, [], statistics.counted_unit(trials)
    if len(ranks) > 1 and trials["solved"].any():
        caption = "The mean gap against the mean time."
        caption += " The dashed line is the Pareto front." * bool(ranks["comparable"].any())
        if not ranks["comparable"].all():
            caption += " A hollow marker means that the solver skipped instances or solved none."
        plots.append(Plot("tradeoff", caption, partial(tradeoff, ranks, styles)))
        if several:
            caption = "Dolan-Moré performance profile of the objective. A higher curve is better."
            plots.append(Plot("profile", caption, partial(profile, trials, styles)))
    if several and trials["solved"].any():
        caption = f"The share of each solver's {unit} that have reached a target gap, over time."
        caption = f"{caption} {summary.no_trace_note(trials)}".strip()
        plots.append(Plot("attainment", caption, partial(attainment, trials, styles)))
    if plots:
        yield Section("Quality and time", plots=plots)


def _families(outcomes: pd.DataFrame, solvers: list[str]) -> Iterator[Section]:
    if outcomes["family"].nunique() > 1:
        text = "Each cell gives a solver's mean gap on one family of instances."
        yield Section("By family", text, [tables.per_family(outcomes, solvers)])


def _proofs(trials: pd.DataFrame, styles: Styles) -> Iterator[Section]:
    """Yield the section on proofs, which shows only the solvers that gave a bound or a proof.

    An infeasible trial that took no time is not the solver's proof: orbench found an element in too
    few sets before the solver started.
    """
    gives = trials["bound"].notna() | (trials["proved"] & (trials["seconds"] > 0))
    trials = trials[gives.groupby(trials["solver"]).transform("any")]
    if trials.empty:
        return
    counts, plots, unit = statistics.proofs(trials), [], statistics.counted_unit(trials)
    text = (
        "The optimality gap is the distance between a solver's objective and its own bound, in"
        " percent of the larger of the two. It does not depend on a reference value. In the mean, a"
        " trial without a solution or without a bound counts as 100%."
    )
    if counts["common"].any():
        text += " A common instance is one that was proved by every solver that proved any."
    if counts["shifted"].notna().any():
        text += (
            " The geometric mean covers all of a solver's instances, and is shifted by"
            f" {duration(statistics.SHIFT_SECONDS)}. In it, a trial without a proof counts as its"
            " whole time limit."
        )
    several, shown = trials["instance"].nunique() > 1, {s: styles[s] for s in counts.index}
    if several and trials["proved"].any():
        caption = f"The share of each solver's {unit} that have ended in a proof, over time."
        plots.append(Plot("proofs", caption, partial(proofs, trials, shown)))
    if several and (trials["optimality_gap"] > 0).any():
        caption = f"The share of {unit} within each optimality gap. A higher curve is better."
        plots.append(Plot("open-gaps", caption, partial(open_gaps, trials, shown)))
    yield Section("Proofs", text, [tables.proofs(counts)], plots)


def _instance_text(trials: pd.DataFrame) -> str:
    """Explain how to read the table of objectives."""
    cell = "objective, the gap and the time"
    if trials["seed"].nunique() > 1:
        cell = "best objective, the mean ± standard deviation over seeds, and the mean gap and time"
    peak = " It also gives the peak memory." * bool(trials["peak_mb"].notna().any())
    bound = " A solver's best bound is followed by its optimality gap."
    bound *= bool((trials["optimality_gap"] > 0).any())
    return (
        f"Each cell gives the {cell}.{peak}{bound} The best objective in each row is in bold. A"
        " star marks a reference value that is proved optimal. The size of an instance is given as"
        " elements × sets."
    )


def _significance(
    outcomes: pd.DataFrame,
    tests: pd.DataFrame,
    baseline: str | None,
    styles: Styles,
    width: float | None,
) -> Iterator[Section]:
    """Yield the section of significance tests, if the solvers could be tested or plotted."""
    measures = ["means", "bests"] if outcomes["published"].any() else ["means"]
    tried = {m: significance.friedman(significance.observations(outcomes, m)) for m in measures}
    ranked = {measure: test for measure, test in tried.items() if test}
    texts, shown = list(map(_friedman_text, ranked.items())), []
    shown += [tables.mean_ranks(ranked)] if ranked else []
    if tests["p"].notna().any():
        shown.append(tables.tests(tests))
        texts.append(
            f"Each {'solver and the baseline' if baseline else 'two solvers'} are compared by a"
            " two-sided Wilcoxon signed-rank test on their gaps, paired by instance. The tests use"
            f" Holm's correction and a significance level of {significance.ALPHA:.0%}. Two solvers"
            f" are tested only if their gaps differ on at least {significance.MIN_PAIRS} instances."
        )
    plots = list(_pairwise(outcomes, tests, baseline, styles, width)) if baseline else []
    if shown or plots:
        yield Section("Significance", " ".join(texts), shown, plots)


def _friedman_text(item: tuple[str, significance.Friedman]) -> str:
    measure, test = item
    opening = f"Friedman's test of the {measure} on {test.instances} instances"
    if math.isnan(test.p):
        return f"{opening} has nothing to compare, because all solvers tie."
    finding = "a" if test.p < significance.ALPHA else "no"
    return (
        f"{opening} finds {finding} significant difference between the solvers"
        f" (χ² = {test.statistic:.1f}, p = {test.p:.2g})."
    )


def _pairwise(
    outcomes: pd.DataFrame, tests: pd.DataFrame, baseline: str, styles: Styles, width: float | None
) -> Iterator[Plot]:
    """Yield the plots of each solver against the baseline, by the measure of their test."""
    gaps = {m: statistics.by_instance(outcomes, name) for m, name in significance.MEASURES.items()}
    kinds = {"means": "Mean gap", "bests": "Gap of the best"}
    pairs = [
        (test.first, kinds[test.compared], gaps[test.compared][[baseline, test.first]].dropna())
        for test in tests[tests["pairs"] > 0].itertuples()
    ]
    caption = (
        f"Each solver's gap against that of {baseline}, with a point for each instance. Below the"
        " dashed line, the solver is better."
    )
    for number, page in enumerate(_pages(pairs, width), 1):
        yield Plot(f"pairwise-{number}", caption, partial(pairwise, page, baseline, styles))


def _pages(panels: list[Any], width: float | None) -> list[list[Any]]:
    """Split the first `MAX_PANELS` panels into those of each plot."""
    size = PANEL_ROWS * columns_in(width, PANEL_COLUMNS)
    return [panels[first : first + size] for first in range(0, min(len(panels), MAX_PANELS), size)]


def _convergence(trials: pd.DataFrame, styles: Styles, width: float | None) -> Iterator[Section]:
    """Yield the section that plots each instance's progress, and the fixed-point residuals."""
    names = list(trials[trials["solved"]]["instance"].unique())
    plots: list[Plot] = []
    trace_note = summary.no_trace_note(trials)
    median = "Each line is a solver's median over its seeds. " * (trials["seed"].nunique() > 1)
    for page in _pages(names, width):
        caption = f"The best objective over time. {median}{trace_note}".strip()
        draw = partial(convergence, trials[trials["instance"].isin(page)], styles)
        plots.append(Plot(f"convergence-{len(plots) + 1}", caption, draw))
    pairs = zip(trials["solver"], trials["residuals"], strict=True)
    if histories := [(solver, history) for solver, history in pairs if history]:
        caption = (
            "The residual of the fixed-point iteration that computes the first valuation, from a"
            " cold start. Each line is one instance."
        )
        plots.append(Plot("residuals", caption, partial(residuals, histories, styles)))
    text = f"Only the first {MAX_PANELS} instances are drawn." * (len(names) > MAX_PANELS)
    if plots:
        yield Section("Convergence", text, plots=plots)

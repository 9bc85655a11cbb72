"""Build the report's chapter on one problem. A section appears only if there is data for it."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from orbench.model.problem import Problem
from orbench.report import statistics, summary, tables
from orbench.report.document import Chapter, Plot, Section
from orbench.report.plots.attainment import attainment
from orbench.report.plots.convergence import convergence
from orbench.report.plots.open_gaps import open_gaps
from orbench.report.plots.profile import profile
from orbench.report.plots.proofs import proofs
from orbench.report.plots.residuals import residuals
from orbench.report.plots.style import Styles
from orbench.report.plots.tradeoff import tradeoff

PANELS_PER_PLOT, MAX_PANELS = 12, 120
PROBLEMS = {  # the title of each problem's chapter, and its objective
    Problem.COVER: ("Set cover", "the cost of the chosen sets"),
    Problem.PACKING: ("Set packing", "the value of the chosen sets"),
    Problem.PARTITION: ("Set partition", "the cost of the chosen sets"),
    Problem.COVERAGE: ("Maximum coverage", "the profit of the covered elements"),
}


def chapter(all_trials: pd.DataFrame, styles: Styles) -> Chapter:
    """Build a chapter from the rows of the tidy table that belong to one problem."""
    problem = statistics.problem_of(all_trials)
    title, objective = PROBLEMS[problem]
    if len(variants := {*all_trials["variant"]}) == 1 and (variant := variants.pop()):
        title += f" with {variant}"
    trials = all_trials[~all_trials["infeasible"]]
    proved = list(_proofs(all_trials, styles))
    failures = tables.failures(all_trials)
    last = [Section("Failures and flags", tables=[failures])] if failures.rows else []
    notes = list(summary.notes(all_trials, trials))
    if trials.empty:
        return Chapter(problem, title, "No instance has a solution.", notes, None, proved + last)

    ranks = statistics.ranking(trials)
    styles = {solver: styles[solver] for solver in ranks.index}
    tests = statistics.paired_tests(trials, list(styles))
    objectives, *latex_tables = tables.per_instance(trials, list(styles))
    better = "less" if problem.sign > 0 else "more"
    meaning = f"The objective is {objective}, and {better} is better."
    sections = [
        *_overview(trials, ranks, styles),
        *proved,
        Section("By instance", f"{meaning} {_instance_text(trials)}", [objectives]),
        *_significance(tests),
        *_convergence(trials, styles),
        *last,
    ]
    verdict, ranking = summary.verdict(ranks, tests), tables.ranking(ranks)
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
    if trials["family"].nunique() > 1:
        text = "Each cell gives a solver's mean gap on one family of instances."
        yield Section("By family", text, [tables.per_family(trials, list(styles))])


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


def _significance(tests: pd.DataFrame) -> Iterator[Section]:
    """Yield the section of significance tests, if any pair of solvers could be tested."""
    if tests["p"].notna().any():
        text = (
            "Each row is a two-sided Wilcoxon signed-rank test on the mean gaps, paired by"
            " instance. The tests use Holm's correction and a significance level of"
            f" {statistics.ALPHA:.0%}. Two solvers are tested only if their gaps differ on at least"
            f" {statistics.MIN_PAIRS} instances."
        )
        yield Section("Significance", text, [tables.tests(tests)])


def _convergence(trials: pd.DataFrame, styles: Styles) -> Iterator[Section]:
    """Yield the section that plots each instance's progress, and the fixed-point residuals."""
    names = list(trials[trials["solved"]]["instance"].unique())
    plots: list[Plot] = []
    trace_note = summary.no_trace_note(trials)
    median = "Each line is a solver's median over its seeds. " * (trials["seed"].nunique() > 1)
    for first in range(0, min(len(names), MAX_PANELS), PANELS_PER_PLOT):
        page = names[first : first + PANELS_PER_PLOT]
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

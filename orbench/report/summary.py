"""The text that opens a report: its warnings, and each problem's verdict and notes."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from orbench.experiment.references import CONTRADICTED, FAILURE_GAP, KEPT, References
from orbench.experiment.stored.merging import Merged
from orbench.experiment.stored.result import EDITED, Result
from orbench.model.advice import option
from orbench.model.errors import counted, some
from orbench.model.numerals import in_full
from orbench.model.problem import Problem
from orbench.report import significance, statistics
from orbench.report.document import duration, percent
from orbench.report.frame import BEST_IN_RUN
from orbench.report.published import MARK

# On a quiet machine, a trial's CPU time is within a few percent of its time, and two trials on one
# core get half each. A short trial says little, because starting a program takes a part of it.
MIN_CORE_SHARE, MIN_TIMED_SECONDS = 0.7, 0.25


def run_warnings(
    merged: Merged, shown: Sequence[tuple[Result, Result]], references: References
) -> Iterator[str]:
    """Yield the warnings that concern the whole report.

    `shown` holds each result that the report shows: as it is stored, and with the current reference
    value.
    """
    results = [result for _, result in shown]
    if edited := [r for r in results if EDITED in r.flags]:
        yield (
            f"{counted(len(edited), 'result')} of {_names(r.solver for r in edited)}, on"
            f" {_names(r.instance for r in edited)}, changed in results.jsonl after the check. The"
            " report shows the edited values, which are NOT CHECKED. Repeat the command to run"
            " these trials again."
        )
    if beaten := list(_beaten_optima(results)):
        yield (
            f"A CHECKED SOLUTION BEATS A VALUE MARKED AS PROVED OPTIMAL: {_names(beaten)}. The"
            " reference value is wrong, or it belongs to another instance or problem."
        )
    own = filter(references.is_own, results)
    if contradicted := [r.instance for r in own if any(CONTRADICTED in flag for flag in r.flags)]:
        yield (
            f"Your reference value contradicts a solver's bound for {_names(contradicted)}, so the"
            " bound is not shown. If the value is mistyped, give the right value with"
            f" {option('reference')}, or delete its row in {KEPT}. The next report will then show"
            " the bound again."
        )
    changes = [
        f"{old.instance} ({old.problem}: now {in_full(today)}, was {in_full(then)})"
        for old, new in shown
        if (then := old.best_known) is not None and (today := new.best_known) is not None
        if then != today and not references.is_own(new)
    ]
    if changes:
        yield (
            f"Some reference values have changed since the trials ran: {_names(changes, 20)}. This"
            " report measures the gaps from the current values."
        )
    if unused := some([row.instance for row in references.unmatched]):
        yield (
            "These reference values are not used, because each name matches either no instance of"
            f" the run or more than one: {unused}."
        )
    if outdated := list(filter(merged.versions.is_outdated, results)):
        yield (
            f"An earlier version of {_names(r.solver for r in outdated)} gave the results of"
            f" {counted(len(outdated), 'trial')}, on {_names(r.instance for r in outdated)}. To"
            " update these results, repeat the command that produced them."
        )
    yield from merged.warnings()
    yield from _starvation(results)
    cpus = [*(run.get("cpu") for run in merged.runs), *(result.cpu for result in results)]
    if len(machines := dict.fromkeys(filter(None, cpus))) > 1:
        yield (
            f"The trials ran on different hardware ({'; '.join(machines)}), so their times cannot"
            " be compared."
        )


def _starvation(results: Sequence[Result]) -> Iterator[str]:
    """Yield the warning about trials that got much less than a whole core, if there are any."""
    timed = [r for r in results if r.seconds >= MIN_TIMED_SECONDS and r.cpu_seconds is not None]
    shares = [(r, (r.cpu_seconds or 0) / r.seconds) for r in timed]
    if starved := [(r, share) for r, share in shares if share < MIN_CORE_SHARE]:
        yield (
            f"{counted(len(starved), 'trial')} of {_names(r.solver for r, _ in starved)} got much"
            f" less than a whole core: {np.mean([share for _, share in starved]):.0%} of one on"
            " average, by their CPU time. Unless the solver waits by design, the machine was busy,"
            " so the times are too long and the results under a time limit are too poor."
        )


def _beaten_optima(results: Sequence[Result]) -> Iterable[str]:
    """Describe each instance on which a solution beats a value that is marked as optimal.

    If several solutions beat the value, only the best solution is described.
    """
    best, descriptions = dict[tuple[str, str], float](), {}
    for r in results:
        if r.best_known_proven and r.objective is not None and r.best_known is not None:
            key = r.instance, r.problem
            if Problem(r.problem).beats(r.objective, best.get(key, r.best_known)):
                best[key] = r.objective
                descriptions[key] = (
                    f"{r.instance} ({r.problem}: {in_full(r.objective)} by {r.solver}, against"
                    f" {in_full(r.best_known)} from {r.best_known_source})"
                )
    return descriptions.values()


def verdict(ranks: pd.DataFrame, tests: pd.DataFrame, baseline: str | None = None) -> str:
    """Say which solver is best, how large its lead is, and whether the lead is significant."""
    measured = ranks[~ranks["published"]]
    if (measured["failures"] == measured["trials"]).all():
        return "No trial found a solution."
    if not ranks["leads"].any():
        return "No solver ran on every instance and also found a solution, so none is best."
    text = _by_means(ranks[ranks["complete"]], tests, baseline)
    if (ranks["published"] & ranks["gap"].isna()).any():
        leaders = ranks[ranks["best_leads"]]
        gap = percent(leaders["best_gap"].iloc[0])
        text += f" By the best of each solver's runs, {_are_best(leaders.index)}, with {gap}."
    return text


def _by_means(ranks: pd.DataFrame, tests: pd.DataFrame, baseline: str | None) -> str:
    best, gap, tied = ranks.index[0], ranks["gap"].iloc[0], ranks["leads"]
    if len(ranks) == 1:
        return f"{best} has a mean gap of {percent(gap)}."
    opening = f"{_are_best(ranks.index[tied])}, with a mean gap of {percent(gap)}"
    if tied.all():
        return f"{opening}."
    behind = ranks.index[~tied]
    other = baseline if baseline in behind else behind[0]
    if baseline in ranks.index[tied]:
        best = baseline
    lead = in_full(float(f"{ranks['gap'][other] - gap:.3g}"))
    points = "percentage point" if lead == "1" else "percentage points"
    text = f"{opening}, which is {lead} {points} ahead of {other}."
    pair = tests["first"].isin([best, other]) & tests["second"].isin([best, other])
    if not pair.any():  # the baseline skipped some instances
        return text
    if np.isnan((test := tests[pair].iloc[0])["p"]):
        return f"{text} The two solvers differ on too few instances for a significance test."
    significant = test["holm"] < significance.ALPHA and test["ahead"] == (test["first"] == best)
    return (
        f"{text} This lead is {'' if significant else 'not '}statistically significant"
        f" (Holm's p = {test['holm']:.2g}, {test['pairs']} instances)."
    )


def _are_best(solvers: Sequence[str]) -> str:
    *others, last = solvers
    return f"{', '.join(others)} and {last} tie for best" if others else f"{last} is best"


def credits(outcomes: pd.DataFrame) -> Iterator[str]:
    """Yield the sentence that gives the sources of the published results, if there are any."""
    rows = outcomes[outcomes["published"]].drop_duplicates(["solver", "credit"])
    sources = rows.groupby("solver", sort=False)["credit"].agg(", ".join)
    if len(sources):
        listed = "; ".join(f"{name.removesuffix(MARK)} from {own}" for name, own in sources.items())
        yield f"Published results are not checked, and their times are not compared: {listed}."


def no_trace_note(trials: pd.DataFrame) -> str:
    """Return the note about solvers that have no trace, or an empty string if there are none."""
    solvers = _names(statistics.without_trace(trials))
    return solvers and (
        f"There is no trace for {solvers}: in each trial, the solver answered only at the end,"
        " although it may have found a good solution much earlier."
    )


def notes(
    all_trials: pd.DataFrame, trials: pd.DataFrame, published: Sequence[str] = ()
) -> Iterator[str]:
    """Yield the notes that a reader needs to interpret one problem's ranking.

    `trials` is `all_trials` without the trials on infeasible instances. `published` names the
    published solvers that lack some instances.
    """
    if len(infeasible := all_trials[all_trials["infeasible"]]):
        yield (
            f"It is proved that no {infeasible['problem'].iloc[0]} exists for"
            f" {_names(infeasible.instance)}. Infeasible instances are left out of all statistics"
            " and plots, except those of proofs."
        )
    if failures := len(trials) - trials["solved"].sum():
        yield (
            f"{counted(failures, 'trial')} ended without a usable solution. Such a trial counts as"
            f" a gap of {FAILURE_GAP:.0f}%, or as the worst gap on its instance if that gap is"
            " larger."
        )
    if len(unsolved := trials[trials["reference"].isna()]):
        yield (
            f"No solver found a solution for {_names(unsolved.instance)}, and none is known. This"
            " raises the mean gap of even the best solver."
        )
    if len(flagged := trials[trials["flags"].map(len) > 0]):
        yield (
            f"Some trials on {_names(flagged.instance)} are flagged. The section 'Failures and"
            " flags' gives the reasons."
        )
    from_run = (trials["source"] == BEST_IN_RUN) & trials["reference"].notna()
    if len(unknown := trials[from_run & ~trials["proven"]]):
        yield (
            f"No reference value is known for {_names(unknown.instance)}, so the gaps are measured"
            " from the best objective in this run."
        )
    if len(zero := trials[trials["reference"] == 0]):
        yield (
            f"The reference value of {_names(zero.instance)} is zero, so any worse objective counts"
            " as a gap of 100%."
        )
    instances_run = trials.groupby("solver")["instance"].transform("nunique")
    if partial := [*trials["solver"][instances_run < trials["instance"].nunique()], *published]:
        yield (
            f"Solvers that did not run on every instance are ranked last: {_names(partial)}."
            " A mean marked † covers fewer instances, so it cannot be compared with the other"
            " means."
        )
    seeded = trials[trials.groupby(["solver", "instance"])["seed"].transform("size") > 1]
    if len(copies := seeded[seeded.groupby("solver")["same_run"].transform("all").astype(bool)]):
        yield (
            f"Every seed gave the same run for {_names(copies.solver)}. Identical runs count only"
            " once in the significance tests."
        )
    if 0 < len(statistics.without_trace(trials)) < trials["solver"].nunique():
        yield (
            f"{no_trace_note(trials)} The primal integral of such a solver is too large, and cannot"
            " be compared with the others."
        )
    if len(late := trials[trials["overrun_seconds"] > 0]):
        yield (
            f"{counted(len(late), 'trial')} of {_names(late.solver)} answered up to"
            f" {duration(late['overrun_seconds'].max())} after the time limit. An external program"
            " gets a short grace period to print its solution, and the default time limit of search"
            " is extended until search has a first solution."
        )
    if len(parallel := trials[trials["threads"] > 1]):
        yield f"{_names(parallel.solver)} used several threads. All times are wall-clock times."


def _names(names: Iterable[str], limit: int = 5) -> str:
    """List the first few distinct names, and say how many more there are."""
    return some(list(dict.fromkeys(names)), limit)

"""The text that opens a report: its warnings, and each problem's verdict and notes."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from orbench.experiment.references import CONTRADICTED, KEPT, References
from orbench.experiment.stored.result import Result
from orbench.experiment.stored.versions import Versions
from orbench.model.errors import counted, some
from orbench.model.numerals import in_full
from orbench.model.problem import Problem
from orbench.report import statistics
from orbench.report.document import duration, percent
from orbench.report.frame import BEST_IN_RUN, FAILURE_GAP


def run_warnings(
    runs: Sequence[dict[str, Any]],
    stored: Sequence[Result],
    results: Sequence[Result],
    references: References,
    versions: Versions,
    repeats: int,
) -> Iterator[str]:
    """The warnings that head a report."""
    if beaten := list(_beaten_optima(results)):
        yield (
            f"A CHECKED SOLUTION BEATS A VALUE MARKED AS PROVED OPTIMAL: {_names(beaten)}."
            " That value is wrong, or belongs to another instance or problem."
        )
    own = filter(references.is_own, results)
    if contradicted := [r.instance for r in own if any(CONTRADICTED in flag for flag in r.flags)]:
        yield (
            f"Your reference value contradicts a solver's bound for {_names(contradicted)}, so that"
            " bound is not shown. If the value is mistyped, give the right one with --reference, or"
            f" delete its row in {KEPT}. The next report will then show the bound again."
        )
    changes = [
        f"{old.instance} ({old.problem}: {in_full(today)}, stored {in_full(then)})"
        for old, new in zip(stored, results, strict=True)
        if (then := old.best_known) is not None and (today := new.best_known) is not None
        if then != today and not references.is_own(new)
    ]
    if changes:
        yield (
            "Gaps are to today's reference values, which differ from those stored with the trials"
            f" for {_names(changes, 20)}."
        )
    if unused := some([row.instance for row in references.unmatched]):
        yield f"Unused reference values, which match no instance of the run or several: {unused}."
    if outdated := list(filter(versions.is_outdated, results)):
        yield (
            f"An earlier version of {_names(r.solver for r in outdated)} gave the results of"
            f" {counted(len(outdated), 'trial')}, on {_names(r.instance for r in outdated)}. Repeat"
            " the command that ran them to bring them up to date."
        )
    if repeats:
        yield f"{counted(repeats, 'trial')} stood in several folders; the last good one counts."
    cpus = [*(run.get("cpu") for run in runs), *(result.cpu for result in results)]
    if len(machines := dict.fromkeys(filter(None, cpus))) > 1:
        yield f"Times do not compare across different hardware ({'; '.join(machines)})."


def _beaten_optima(results: Sequence[Result]) -> Iterable[str]:
    """Describe the best solution of each instance whose proved reference value was beaten."""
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


def verdict(ranks: pd.DataFrame, tests: pd.DataFrame) -> str:
    """Which solver is best, by how much, and whether that is real."""
    if (ranks["failures"] == ranks["trials"]).all():
        return "No trial found a solution."
    if not ranks["leads"].any():
        return "No solver both ran on every instance and found a solution, so none is best."
    ranks = ranks[ranks["complete"]]
    best, gap = ranks.index[0], ranks["gap"].iloc[0]
    if len(ranks) == 1:
        return f"{best} has a mean gap of {percent(gap)}."
    tied = ranks["leads"]
    *others, last = ranks.index[tied]
    leaders = f"{', '.join(others)} and {last} tie for best" if others else f"{best} is best"
    opening = f"{leaders}, at a mean gap of {percent(gap)}"
    if tied.all():
        return f"{opening}."
    second = ranks.index[~tied][0]
    test = tests[(tests["first"] == best) & (tests["second"] == second)].iloc[0]
    if np.isnan(test["p"]):
        significance = "Too few instances differ to tell whether that is real."
    else:
        real = test["holm"] < statistics.ALPHA and test["ahead"]
        significance = (
            f"That lead is {'' if real else 'not '}significant"
            f" (Holm's p = {test['holm']:.2g}, {test['pairs']} instances)."
        )
    return f"{opening}: {ranks['gap'][second] - gap:.3g} points ahead of {second}. {significance}"


def no_trace_note(trials: pd.DataFrame) -> str:
    """The note on the solvers that have no trace. It is empty if there are none."""
    solvers = _names(statistics.without_trace(trials))
    return solvers and (
        f"There is no trace for {solvers}: each trial answered only at its end,"
        " and may have held a good solution much earlier."
    )


def notes(all_trials: pd.DataFrame, trials: pd.DataFrame) -> Iterator[str]:
    if len(infeasible := all_trials[all_trials["status"] == "infeasible"]):
        yield f"No cover exists for {_names(infeasible.instance)}: left out of every figure."
    if failures := len(trials) - trials["solved"].sum():
        yield (
            f"{counted(failures, 'trial')} ended without a usable solution. Each counts as a gap of"
            f" {FAILURE_GAP:.0f}%, or as the instance's worst gap if that is larger."
        )
    if len(flagged := trials[trials["flags"].map(len) > 0]):
        yield f"Some trials of {_names(flagged.instance)} are flagged: see Failures and flags."
    if len(unknown := trials[(trials["source"] == BEST_IN_RUN) & ~trials["proven"]]):
        yield f"No reference value is known for {_names(unknown.instance)}: gaps are to the {BEST_IN_RUN}."
    if len(zero := trials[trials["reference"] == 0]):
        yield f"The reference value of {_names(zero.instance)} is zero: any worse objective counts as 100%."
    instances_run = trials.groupby("solver")["instance"].transform("nunique")
    if len(partial := trials[instances_run < trials["instance"].nunique()]):
        yield (
            f"Not run on every instance, so ranked last: {_names(partial.solver)}. A mean marked"
            " † is over fewer instances, and does not compare with the others."
        )
    seeded = trials[trials.groupby(["solver", "instance"])["seed"].transform("size") > 1]
    if len(copies := seeded[seeded.groupby("solver")["same_run"].transform("all").astype(bool)]):
        yield (
            f"Every seed gave the same run for {_names(copies.solver)}. These are copies, and"
            " count once in the significance tests."
        )
    if 0 < len(statistics.without_trace(trials)) < trials["solver"].nunique():
        yield f"{no_trace_note(trials)} The primal integral is therefore too large to compare."
    if len(late := trials[trials["overrun_seconds"] > 0]):
        yield (
            f"{counted(len(late), 'trial')} of {_names(late.solver)} answered after the time"
            f" limit, by up to {duration(late['overrun_seconds'].max())}. An outside program has"
            " a short grace period for printing, and the default limit of search lasts until its"
            " first solution."
        )
    if len(parallel := trials[trials["threads"] > 1]):
        yield f"Times are by the clock, and {_names(parallel.solver)} had several threads."


def _names(names: Iterable[str], limit: int = 5) -> str:
    """List the first few distinct names, and say how many more there are."""
    return some(list(dict.fromkeys(names)), limit)

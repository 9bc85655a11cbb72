"""The text that opens a report: its warnings, and each problem's verdict and notes."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from orbench.experiment.references import CONTRADICTED, KEPT, References
from orbench.experiment.stored.result import Result
from orbench.instances.best_values import BestValue
from orbench.model.errors import counted, some
from orbench.model.numerals import in_full
from orbench.model.problem import Problem
from orbench.report import statistics
from orbench.report.document import duration, percent
from orbench.report.frame import BEST_IN_RUN, FAILURE_GAP


def broken_proofs(results: Sequence[Result]) -> Iterator[str]:
    best: dict[tuple[str, str], Result] = {}
    for r in results:
        held = best[key].objective if (key := (r.instance, r.problem)) in best else r.best_known
        if r.objective is None or held is None or not r.best_known_proven:
            continue
        if Problem(r.problem).beats(r.objective, held):
            best[key] = r
    beaten = [
        f"{r.instance} ({r.problem}: {in_full(r.objective)} by {r.solver}, against"
        f" {in_full(r.best_known)} from {r.best_known_source})"
        for r in best.values()
        if r.objective is not None and r.best_known is not None
    ]
    if beaten:
        yield (
            f"A CHECKED SOLUTION BEATS A VALUE MARKED AS PROVED OPTIMAL: {some(beaten, 5)}."
            " That value is wrong, or belongs to another instance or problem."
        )


def withdrawn_bounds(results: Sequence[Result], references: References) -> Iterator[str]:
    names = {
        result.instance: None
        for result in results
        if references.is_own(result) and any(CONTRADICTED in flag for flag in result.flags)
    }
    if names:
        yield (
            f"Your reference value contradicts a solver's bound for {some(list(names), 5)}, so that"
            " bound is not shown. If the value is mistyped, give the right one with --reference, or"
            f" delete its row in {KEPT}. The next report will then show the bound again."
        )


def changed_references(
    stored: Sequence[Result], results: Sequence[Result], references: References
) -> Iterator[str]:
    changes = {
        f"{old.instance} ({old.problem}: {in_full(today)}, stored {in_full(then)})": None
        for old, new in zip(stored, results, strict=True)
        if (then := old.best_known) is not None
        and (today := new.best_known) is not None
        and then != today
        and not references.is_own(new)
    }
    if changes:
        yield (
            "Gaps are to today's reference values, which differ from those stored with the trials"
            f" for {some(list(changes), 20)}."
        )


def unmatched_rows(rows: Sequence[BestValue]) -> Iterator[str]:
    if rows:
        names = some([row.instance for row in rows])
        yield f"Unused reference values, which match no instance of the run or several: {names}."


def outdated_trials(outdated: Sequence[Result]) -> Iterator[str]:
    if outdated:
        trials = counted(len(outdated), "trial")
        solvers = some(list(dict.fromkeys(result.solver for result in outdated)), 5)
        instances = some(list(dict.fromkeys(result.instance for result in outdated)), 5)
        yield (
            f"An earlier version of {solvers} gave the results of {trials}, on {instances}. Repeat"
            " the command that ran them to bring them up to date."
        )


def repeated_trials(count: int) -> Iterator[str]:
    if count:
        yield f"{counted(count, 'trial')} stood in several folders; the last good one counts."


def mixed_hardware(runs: Sequence[dict[str, Any]], results: Sequence[Result]) -> Iterator[str]:
    cpus = [*(run.get("cpu") for run in runs), *(result.cpu for result in results)]
    if len(machines := dict.fromkeys(filter(None, cpus))) > 1:
        yield f"Times do not compare across different hardware ({'; '.join(machines)})."


def verdict(ranks: pd.DataFrame, tests: pd.DataFrame) -> str:
    """Which solver is best, by how much, and whether that is real."""
    if not ranks["leads"].any():
        return "No solver both ran on every instance and found a solution, so none is best."
    ranks = ranks[ranks["complete"]]
    best, gap = ranks.index[0], ranks["gap"].iloc[0]
    if len(ranks) == 1:
        return f"{best} has a mean gap of {percent(gap)}."
    tied = ranks["leads"]
    if tied.sum() > 1:
        names = f"{', '.join(ranks.index[tied][:-1])} and {ranks.index[tied][-1]}"
        opening = f"{names} tie for best, at a mean gap of {percent(gap)}"
    else:
        opening = f"{best} is best, at a mean gap of {percent(gap)}"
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


def no_trace_note(solvers: Sequence[str]) -> str:
    return (
        f"There is no trace for {some(list(solvers), 5)}: each trial answered only at its end,"
        " and may have held a good solution much earlier."
    )


def notes(all_trials: pd.DataFrame, trials: pd.DataFrame) -> Iterator[str]:
    def names(rows: pd.DataFrame, column: str = "instance") -> str:
        return some(list(rows[column].unique()), 5)

    if len(infeasible := all_trials[all_trials["status"] == "infeasible"]):
        yield f"No cover exists for {names(infeasible)}: left out of every figure."
    if failures := len(trials) - trials["solved"].sum():
        yield (
            f"{counted(failures, 'trial')} ended without a usable solution. Each counts as a gap of"
            f" {FAILURE_GAP:.0f}%, or as the instance's worst gap if that is larger."
        )
    if len(flagged := trials[trials["flags"].map(len) > 0]):
        yield f"Some trials of {names(flagged)} are flagged: see Failures and flags."
    if len(unknown := trials[(trials["source"] == BEST_IN_RUN) & ~trials["proven"]]):
        yield f"No reference value is known for {names(unknown)}: gaps are to the {BEST_IN_RUN}."
    if len(zero := trials[trials["reference"] == 0]):
        yield f"The reference value of {names(zero)} is zero: any worse objective counts as 100%."
    instances_run = trials.groupby("solver")["instance"].transform("nunique")
    if len(partial := trials[instances_run < trials["instance"].nunique()]):
        yield (
            f"Not run on every instance, so ranked last: {names(partial, 'solver')}. A mean marked"
            " † is over fewer instances, and does not compare with the others."
        )
    seeded = trials[trials.groupby(["solver", "instance"])["seed"].transform("size") > 1]
    if len(copies := seeded[seeded.groupby("solver")["same_run"].transform("all").astype(bool)]):
        yield (
            f"Every seed gave the same run for {names(copies, 'solver')}. These are copies, and"
            " count once in the significance tests."
        )
    untraced = statistics.without_trace(trials)
    if 0 < len(untraced) < trials["solver"].nunique():
        yield f"{no_trace_note(untraced)} The primal integral is therefore too large to compare."
    if len(late := trials[trials["overrun_seconds"] > 0]):
        yield (
            f"{counted(len(late), 'trial')} of {names(late, 'solver')} answered after the time"
            f" limit, by up to {duration(late['overrun_seconds'].max())}. An outside program has"
            " a short grace period for printing, and the default limit of search lasts until its"
            " first solution."
        )
    if len(parallel := trials[trials["threads"] > 1]):
        yield f"Times are by the clock, and {names(parallel, 'solver')} had several threads."

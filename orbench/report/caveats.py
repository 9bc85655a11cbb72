"""The warnings that head a report. Each function gives its sentence, or nothing."""

from collections.abc import Iterator, Sequence
from typing import Any

from orbench.experiment.references import CONTRADICTED, KEPT, References
from orbench.experiment.stored.result import Result
from orbench.instances.best_values import BestValue
from orbench.model.errors import counted, some
from orbench.model.numerals import in_full
from orbench.model.problem import Problem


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

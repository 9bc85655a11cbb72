"""Match other people's results with the instances of a run, and compute their gaps."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from orbench.instances.published.catalog import entries
from orbench.instances.published.names import in_catalog, spellings
from orbench.model.errors import some
from orbench.model.numerals import in_full
from orbench.model.problem import Problem
from orbench.report.frame import gap

if TYPE_CHECKING:
    from orbench.instances.published.results import PublishedResult

MARK = " (published)"  # follows the name of such a solver, wherever it is shown
COLUMNS = [
    "problem", "instance", "solver", "credit", "runs", "best", "mean", "best_gap", "gap", "refuted",
]  # fmt: skip


def matched(
    rows: Sequence["PublishedResult"], trials: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """Return a table of the results on the trials' instances, and warnings about the others.

    A result that beats a proved optimum or a solver's bound is `refuted`, and has no gaps.
    """
    found, warnings = dict[tuple[str, str, str], list[Any]](), []
    if rows:
        cases = {(case.instance, case.problem): case for case in _cases(trials).itertuples()}
        names, tables = _Names(trials), dict[str, set[str]]()
        for row in rows:
            tables.setdefault(row.source, set()).add(row.instance)
        for row in rows:
            label = names.label(row.instance, tables[row.source])
            # If the row names no problem and several problems were run, the first one is cover.
            fitting = [cases.get((label, p)) for p in Problem if row.problem in {"", p}]
            if (case := next(filter(None, fitting), None)) and not case.infeasible:
                found[case.instance, case.problem, row.solver] = _compared(row, case)
        warnings = list(names.warnings())
    if unused := sorted({row.solver for row in rows} - {solver for *_, solver in found}):
        warnings.append(
            f"No published result of {some(unused)} is for an instance and problem of this run."
        )
    return pd.DataFrame(list(found.values()), columns=COLUMNS).astype({"refuted": bool}), warnings


class _Names:
    """Finds the run's instance for a name in a published table, and collects the doubtful names."""

    def __init__(self, trials: pd.DataFrame) -> None:
        self.labels: dict[str, set[str]] = {}
        known = trials[["instance", "name", "digest"]].drop_duplicates("instance")
        originals = {entry.digest: entry.name for entry in entries().values() if entry.digest}
        for label, name, _ in known.to_numpy():
            for spelling in {*spellings(label), *spellings(name)}:
                self.labels.setdefault(spelling, set()).add(label)
        for label, _, digest in known[::-1].to_numpy():  # content counts for more than a name
            self.labels |= {originals[digest].casefold(): {label}} if digest in originals else {}
        self.doubts: dict[str, str] = {}
        self.unknown: dict[str, None] = {}

    def label(self, name: str, table: set[str]) -> str | None:
        own = next((self.labels[form] for form in spellings(name) if form in self.labels), None)
        meanings = [] if own else in_catalog(name, table)
        labels = sorted(own or {x for m in meanings for x in self.labels.get(m.casefold(), ())})
        if len(labels) > 1:
            self.doubts[name] = f"{name} may be {' or '.join(labels)}, and is left out"
        elif labels and len(meanings) > 1:
            self.doubts[name] = (
                f"{name} may be {' or '.join(meanings)}, and is taken as {labels[0]}"
            )
        elif not labels and not meanings:
            self.unknown[name] = None
        return labels[0] if len(labels) == 1 else None

    def warnings(self) -> Iterator[str]:
        if self.doubts:
            yield (
                f"Some published names are ambiguous: {'; '.join([*self.doubts.values()][:10])}."
                " Write the full names in the table, and give it again."
            )
        if self.unknown:
            yield (
                "These published rows are left out, because their names match no instance of the"
                f" run or of the catalog: {some([*self.unknown])}."
            )


def refutations(published: pd.DataFrame) -> Iterator[str]:
    """Yield the warnings about published values that cannot be right."""
    if len(swapped := published[published["gap"] < published["best_gap"]]):
        named = some(list(swapped["solver"].str.removesuffix(MARK) + " on " + swapped["instance"]))
        yield f"A published mean is better than its best value, so one of them is wrong: {named}."
    if wrong := [
        f"{row.solver.removesuffix(MARK)} on {row.instance}"
        f" ({in_full(row.mean if math.isnan(row.best) else row.best)})"
        for row in published[published["refuted"]].itertuples()
    ]:
        yield (
            f"A PUBLISHED VALUE BEATS A PROVED OPTIMUM OR BOUND: {some(wrong, 20)}. Such a value is"
            " mistyped, or belongs to another instance or problem. It is marked with !, and left"
            " out of the means, ranks and tests."
        )


def _cases(trials: pd.DataFrame) -> pd.DataFrame:
    """Return a trial of each instance and problem. Its `bound` is the tightest that is known."""
    signs = trials["problem"].map(lambda problem: Problem(problem).sign)
    bounds = signs * trials["bound"].mask(trials["proven"], trials["reference"])
    tightest = bounds.groupby([trials["instance"], trials["problem"]]).transform("max")
    return trials.assign(bound=signs * tightest).drop_duplicates(["instance", "problem"])


def _compared(row: "PublishedResult", case: Any) -> list[Any]:
    """Return the `COLUMNS` of a result. The value of a single run is both its best and its mean."""
    problem, values = Problem(case.problem), [row.best, row.mean]
    if row.runs == 1:
        values = [row.mean if math.isnan(row.best) else row.best] * 2
    refuted = any(problem.beats(value, case.bound) for value in values)
    gaps = [math.nan if refuted else gap(problem, value, case.reference) for value in values]
    solver = "".join(c if c.isprintable() else " " for c in row.solver) + MARK
    return [case.problem, case.instance, solver, row.source, row.runs, *values, *gaps, refuted]

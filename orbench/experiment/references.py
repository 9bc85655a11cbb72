"""Compare results with reference values, which are the best known objective values.

A value from the user takes priority over the value in the current catalog.
"""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from orbench.experiment.stored.result import Result
from orbench.instances.best_values import BestValue, read_best_values, write_best_values
from orbench.instances.files import read_bytes
from orbench.instances.published import catalog
from orbench.instances.published.names import spellings
from orbench.model.errors import some
from orbench.model.numerals import in_full
from orbench.model.problem import Problem

KEPT = "kept-references.csv"
FAILURE_GAP = 100.0  # a trial without a solution counts as at least this gap, in percent
BEATS = "beats the reference value"
CONTRADICTED = "is contradicted by the reference value,"
NO_SOLUTION = "there is no solution, yet the reference value is"

log = logging.getLogger(__name__)


class References:
    """The user's reference values: the rows of a given file, and the rows kept in run folders.

    A row identifies its instance by name. After a row has been matched with an instance, it is kept
    under the instance's digest. The value then stays with the instance's content even if the file
    is renamed, as the catalog's values do.
    """

    def __init__(self, path: str | PathLike[str] | None = None) -> None:
        self._given = [] if path is None else read_best_values(Path(path))
        self._matched: dict[tuple[str, str], BestValue] = {}
        self._found: dict[tuple[str, str], BestValue] = {}
        self.unmatched: list[BestValue] = []

    def attach(self, results: Iterable[Result], *folders: Path) -> None:
        """Load the rows that the folders keep, and match all rows with the results' instances."""
        kept = [row for folder in folders for row in _kept_in(folder)]
        rows = self._given or [row for row in kept if not row.digest]
        self._found, self.unmatched = _match(rows, results)
        self._matched = _by_content(kept) | self._found

    def keep(self, out: Path) -> None:
        """Save the rows that `attach` has newly matched in the folder `out`.

        A row that is already matched in another folder is not copied, so that the user can still
        correct it in that folder.
        """
        if self._given or self._found:
            rows = _by_content(_kept_in(out)) | self._found
            write_best_values(out / KEPT, [*rows.values(), *self.unmatched])

    def is_own(self, result: Result) -> bool:
        """Return whether the user has given a value for the result's instance and problem."""
        return (result.digest, result.problem) in self._matched

    def with_reference(self, result: Result) -> Result:
        """Return the result with the current reference value, and a new gap and flags."""
        size = result.n_elements, result.n_sets, result.nonzeros
        if self.is_own(result):
            best: catalog.Reference | None = self._matched[result.digest, result.problem].reference
        elif result.digest:
            best = catalog.reference_for_record(
                result.digest, size, Problem(result.problem), result.best_known
            )
        else:  # without a digest no value can be looked up, so the stored value is used
            return compared_with_reference(_without_reference_effects(result))
        known = _with(
            _without_reference_effects(result),
            best_known=best.value if best else None,
            best_known_proven=bool(best and best.proven),
            best_known_source=best.source if best else "",
        )
        return compared_with_reference(known)


def _with(result: Result, **values: Any) -> Result:
    """Return the result with these values. It usually has them already, and copying is slow."""
    return result if values.items() <= vars(result).items() else replace(result, **values)


def with_gap(result: Result) -> Result:
    """Return the result with its gap to `best_known`. No other field changes."""
    objective, known = result.objective, result.best_known
    if objective is None or known is None:
        return _with(result, gap_percent=None)
    return _with(result, gap_percent=Problem(result.problem).gap(objective, known))


def compared_with_reference(result: Result) -> Result:
    """Compare a result with its `best_known`: add the gap, and flag any contradiction.

    The returned result is for display only. It must never be stored, because the reference value
    may contain a typing error.
    """
    problem, objective, known = Problem(result.problem), result.objective, result.best_known
    flags = list(result.flags)
    if known is not None and result.bound is not None and problem.beats(known, result.bound):
        flags.append(f"the bound {in_full(result.bound)} {CONTRADICTED} {in_full(known)}")
        status = "feasible" if result.status == "optimal" else result.status
        result = replace(result, status=status, bound=None, bound_trace=[])
    if known is not None and result.status == "infeasible":
        flags.append(f"{NO_SOLUTION} {in_full(known)}")
    if known is not None and objective is not None and problem.beats(objective, known):
        flags.append(f"{in_full(objective)} {BEATS} {in_full(known)}")
    return with_gap(_with(result, flags=flags))


def _without_reference_effects(result: Result) -> Result:
    """Undo the changes that earlier releases made to a result because of its reference value.

    Those releases added flags, and deleted a bound that the reference value contradicted. The flag
    shows twelve digits of the deleted bound, so the bound is restored from the flag. A bound with
    more digits cannot be restored.
    """
    marks = BEATS, CONTRADICTED, NO_SOLUTION
    flags = [flag for flag in result.flags if not any(mark in flag for mark in marks)]
    deleted = [float(flag.split()[2]) for flag in result.flags if CONTRADICTED in flag]
    result = _with(result, flags=flags)
    if not deleted or abs(bound := deleted[0]) >= 1e12:
        return result
    problem, objective = Problem(result.problem), result.objective
    if result.solved and objective is not None and not problem.beats(bound, objective):
        return replace(result, status="optimal", bound=objective)
    return replace(result, bound=bound)


def has_rows(path: Path) -> bool:
    """Tell whether a folder keeps this table. The user may have deleted all but the header."""
    return path.is_file() and len(read_bytes(path).strip().splitlines()) > 1


def _kept_in(folder: Path) -> list[BestValue]:
    return read_best_values(folder / KEPT) if has_rows(folder / KEPT) else []


def _by_content(rows: Iterable[BestValue]) -> dict[tuple[str, str], BestValue]:
    return {(row.digest, row.problem): row for row in rows if row.digest}


def _match(
    rows: Sequence[BestValue], results: Iterable[Result]
) -> tuple[dict[tuple[str, str], BestValue], list[BestValue]]:
    """Match each row with an instance.

    Return the matched rows by digest and problem, and a list of the rows that match no instance or
    more than one.
    """
    exact, loose, problems = (dict[str, set[str]]() for _ in range(3))
    for name, digest, problem in {(r.instance, r.digest, r.problem) for r in results}:
        exact.setdefault(name, set()).add(digest)
        for spelling in spellings(name):
            loose.setdefault(spelling, set()).add(digest)
        problems.setdefault(digest, set()).add(problem)
    matched, unmatched, guessed = dict[tuple[str, str], BestValue](), [], []
    for row in rows:
        alike = (loose[spelling] for spelling in spellings(row.instance) if spelling in loose)
        fitting = {row.digest} & problems.keys() or exact.get(row.instance) or next(alike, set())
        if len(fitting) != 1:
            unmatched.append(replace(row, digest=""))
            continue
        (digest,) = fitting
        if not row.problem and len(problems[digest]) > 1:
            guessed.append(row.instance)
        # If the row names no problem and several problems were run, `min` chooses "cover".
        problem = Problem(row.problem or min(problems[digest]))
        if earlier := matched.get((digest, problem)):
            log.warning("%s has several reference values; the best one is used", row.instance)
        if not earlier or problem.beats(row.reference.value, earlier.reference.value):
            matched[digest, problem] = replace(row, digest=digest, problem=problem.value)
    if guessed:
        log.warning(
            "the reference values of %s name no problem, and were taken for covers;"
            " add a `problem` column to say which problem each value is for",
            some(guessed, 5),
        )
    return matched, unmatched

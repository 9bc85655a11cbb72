"""The value that each result is measured from: the user's own, or else today's catalog's."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from orbench.experiment.stored.result import Result
from orbench.instances.best_values import BestValue, read_best_values, write_best_values
from orbench.instances.files import read_bytes
from orbench.instances.published import catalog
from orbench.model.errors import some
from orbench.model.numerals import in_full
from orbench.model.problem import Problem

KEPT = "kept-references.csv"
BEATS = "beats the reference value"
CONTRADICTED = "is contradicted by the reference value,"

log = logging.getLogger(__name__)


class References:
    """The rows of a user's file, if one is given, and then those that run folders keep.

    A row names its instance. Once matched, it is kept under the digest, so that it follows the
    content as the catalog's values do.
    """

    def __init__(self, path: str | PathLike[str] | None = None) -> None:
        self._given = [] if path is None else read_best_values(Path(path))
        self._matched: dict[tuple[str, str], BestValue] = {}
        self.unmatched: list[BestValue] = []

    def attach(self, results: Iterable[Result], out: Path, *others: Path) -> None:
        """Add what these folders keep, match the rows with the results, and keep new ones in `out`.

        A matched row of another folder is not copied, so that it can still be corrected there.
        """
        theirs = [row for folder in others if folder != out for row in _kept_in(folder)]
        ours = _kept_in(out)
        rows = self._given or [row for row in theirs + ours if not row.digest]
        found, self.unmatched = _match(rows, results)
        self._matched = _by_content(theirs + ours) | found
        if self._given or found:
            write_best_values(out / KEPT, [*(_by_content(ours) | found).values(), *self.unmatched])

    def is_own(self, result: Result) -> bool:
        """Whether the user has given a value for the result's instance and problem."""
        return (result.digest, result.problem) in self._matched

    def revised(self, result: Result) -> Result:
        """A stored result with today's reference value, and all that follows from that value."""
        size = result.n_elements, result.n_sets, result.nonzeros
        if self.is_own(result):
            best: catalog.Reference | None = self._matched[result.digest, result.problem].reference
        elif result.digest:
            best = catalog.recorded(result.digest, size, Problem(result.problem), result.best_known)
        else:  # nothing can be looked up for it, so its stored value stands
            return measured(_without_reference_effects(result))
        known = replace(
            _without_reference_effects(result),
            best_known=best.value if best else None,
            best_known_proven=bool(best and best.proven),
            best_known_source=best.source if best else "",
        )
        return measured(known)


def with_gap(result: Result) -> Result:
    """The result with the gap from its `best_known`. All that the solver gave stays as it is."""
    objective, known = result.objective, result.best_known
    if objective is None or known is None:
        return replace(result, gap_percent=None)
    return replace(result, gap_percent=Problem(result.problem).gap(objective, known))


def measured(result: Result) -> Result:
    """The result against its `best_known`: with its gap, and flagged if one refutes the other.

    This is for showing and never for storing, because the reference value may be mistyped.
    """
    problem, objective, known = Problem(result.problem), result.objective, result.best_known
    flags = list(result.flags)
    if known is not None and result.bound is not None and problem.beats(known, result.bound):
        flags.append(f"the bound {in_full(result.bound)} {CONTRADICTED} {in_full(known)}")
        status = "feasible" if result.status == "optimal" else result.status
        result = replace(result, status=status, bound=None, bound_trace=[])
    if known is not None and objective is not None and problem.beats(objective, known):
        flags.append(f"{in_full(objective)} {BEATS} {in_full(known)}")
    return with_gap(replace(result, flags=flags))


def _without_reference_effects(result: Result) -> Result:
    """Undo what earlier releases did to a record with its reference value before storing it.

    They deleted a contradicted bound, but its flag gives twelve digits of it. A bound that needs
    more digits is lost.
    """
    flags = [flag for flag in result.flags if BEATS not in flag and CONTRADICTED not in flag]
    deleted = [float(flag.split()[2]) for flag in result.flags if CONTRADICTED in flag]
    result = replace(result, flags=flags)
    if not deleted or abs(bound := deleted[0]) >= 1e12:
        return result
    problem, objective = Problem(result.problem), result.objective
    if result.solved and objective is not None and not problem.beats(bound, objective):
        return replace(result, status="optimal", bound=objective)
    return replace(result, bound=bound)


def _kept_in(folder: Path) -> list[BestValue]:
    """The rows that a folder keeps. The user may have deleted all but the header."""
    path = folder / KEPT
    has_rows = path.is_file() and len(read_bytes(path).strip().splitlines()) > 1
    return read_best_values(path) if has_rows else []


def _by_content(rows: Iterable[BestValue]) -> dict[tuple[str, str], BestValue]:
    return {(row.digest, row.problem): row for row in rows if row.digest}


def _match(
    rows: Sequence[BestValue], results: Iterable[Result]
) -> tuple[dict[tuple[str, str], BestValue], list[BestValue]]:
    """The rows by their instance's digest and problem, and those that fit no single instance."""
    exact, loose, problems = (dict[str, set[str]]() for _ in range(3))
    for name, digest, problem in {(r.instance, r.digest, r.problem) for r in results}:
        exact.setdefault(name, set()).add(digest)
        for spelling in _spellings(name):
            loose.setdefault(spelling, set()).add(digest)
        problems.setdefault(digest, set()).add(problem)
    matched, unmatched, guessed = dict[tuple[str, str], BestValue](), [], []
    for row in rows:
        alike = (loose[spelling] for spelling in _spellings(row.instance) if spelling in loose)
        fitting = {row.digest} & problems.keys() or exact.get(row.instance) or next(alike, set())
        if len(fitting) != 1:
            unmatched.append(replace(row, digest=""))
            continue
        (digest,) = fitting
        if not row.problem and len(problems[digest]) > 1:
            guessed.append(row.instance)
        problem = Problem(row.problem or min(problems[digest]))  # cover, if both were run
        if earlier := matched.get((digest, problem)):
            log.warning("%s has several reference values; the best counts", row.instance)
        if not earlier or problem.beats(row.reference.value, earlier.reference.value):
            matched[digest, problem] = replace(row, digest=digest, problem=problem.value)
    if guessed:
        log.warning(
            "the reference values of %s name no problem, and were taken for covers;"
            " a `problem` column says which they are for",
            some(guessed, 5),
        )
    return matched, unmatched


def _spellings(name: str) -> Iterator[str]:
    """`data/North.txt.gz` in lower case, then without its folder, then without each ending."""
    yield (name := name.casefold().replace("\\", "/").removeprefix("./"))
    yield (name := name.rpartition("/")[2])
    while ending := re.search(r"(?<=.)\.[a-z][a-z\d]{0,4}$", name):
        yield (name := name[: ending.start()])

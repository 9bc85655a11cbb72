"""The value that each result is measured from: the user's own, or else today's catalog's."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from orbench.experiment.stored.result import Result
from orbench.instances.best_values import BestValue, read_best_values, write_best_values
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
        """Add what these folders keep, match the rows with the results, and keep all in `out`."""
        paths = [folder / KEPT for folder in dict.fromkeys([*others, out])]
        kept = [row for path in paths if path.is_file() for row in read_best_values(path)]
        self._matched = {(row.digest, row.problem): row for row in kept if row.digest}
        rows = self._given or [row for row in kept if not row.digest]
        found, self.unmatched = _match(rows, results)
        self._matched |= found
        if self._given or found:
            write_best_values(out / KEPT, [*self._matched.values(), *self.unmatched])

    def revised(self, result: Result) -> Result:
        """The result with today's reference value, and the gap and flags that follow from it."""
        size = result.n_elements, result.n_sets, result.nonzeros
        if own := self._matched.get((result.digest, result.problem)):
            best: catalog.Reference | None = own.reference
        else:
            best = catalog.recorded(result.digest, size, Problem(result.problem), result.best_known)
        if best is None:
            return result
        known = {"best_known_proven": best.proven, "best_known_source": best.source}
        return measured(replace(result, best_known=best.value, **known))  # type: ignore[arg-type]


def measured(result: Result) -> Result:
    """The result against its `best_known`: with its gap, and flagged if one refutes the other."""
    problem, objective, known = Problem(result.problem), result.objective, result.best_known
    if known is None:
        return result
    flags = [flag for flag in result.flags if BEATS not in flag]
    if result.bound is not None and problem.beats(known, result.bound):
        flags.append(f"the bound {in_full(result.bound)} {CONTRADICTED} {in_full(known)}")
        status = "feasible" if result.status == "optimal" else result.status
        result = replace(result, status=status, bound=None, bound_trace=[])
    if objective is not None and problem.beats(objective, known):
        flags.append(f"{in_full(objective)} {BEATS} {in_full(known)}")
    gap = None if objective is None else problem.gap(objective, known)
    return replace(result, gap_percent=gap, flags=flags)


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

"""Tell the versions of a solver apart, and choose which of their results to report.

A built-in solver is reported once. The versions of a user's solver are reported separately, because
the user usually wants to compare them, unless they differ only in their comments.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from orbench.experiment.stored.result import Result
from orbench.solvers.registry import BUILT_IN_MARK


class Versions:
    """Knows the current version of each built-in solver in one or more run folders.

    The current version is the one that the latest command asked for, even if that command ran no
    trial.

    Earlier releases did not mark the code of a built-in solver, and did not list their solvers in
    run.json. A result from such a release is assumed to belong to the built-in solver of the same
    name, unless a later command has listed its code as a user's solver.
    """

    def __init__(self, runs: Sequence[dict[str, Any]], results: Iterable[Result]) -> None:
        by_date = sorted(runs, key=lambda run: run.get("date", ""))
        listed = [(name, code) for run in by_date for name, code in run.get("solvers", [])]
        specs = {code: spec for run in runs for code, spec in run.get("specs", {}).items()}
        used = [(_setting(result), result.code) for result in results]
        used += [((name, specs.get(code, name)), code) for name, code in listed]
        self._current = {key: code for key, code in used if code.startswith(BUILT_IN_MARK)}
        self._own = {(name, code) for name, code in listed if not code.startswith(BUILT_IN_MARK)}

    def is_outdated(self, result: Result) -> bool:
        current = self._current.get(_setting(result), result.code)
        return result.code != current and (result.solver, result.code) not in self._own

    def as_current(self, result: Result) -> Result:
        """Give the result the current version's code, so that a report shows only one solver."""
        if self.is_outdated(result):
            return replace(result, code=self._current[_setting(result)])
        return result

    def current_results(self, results: Iterable[Result]) -> list[Result]:
        """Return the results, except for outdated results whose trial has been run again."""
        kept: dict[tuple, Result] = {}
        for result in results:
            key = self.as_current(result).key
            if key not in kept or self.is_outdated(kept[key]):
                kept[key] = result
        return list(kept.values())


def first_codes(runs: Sequence[dict[str, Any]]) -> dict[str, str]:
    """Map the code of each user's solver to the first code that differs only in its comments."""
    first = dict[str, str]()
    pairs = [pair for run in runs for pair in run.get("logic", {}).items()]
    return {code: first.setdefault(logic, code) for code, logic in pairs}


def _setting(result: Result) -> tuple[str, str]:
    return result.solver, result.spec or result.solver

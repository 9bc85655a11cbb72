"""Which version of each built-in solver counts, where a folder holds results of several.

The versions of a user's solver are all kept apart, because comparing them is the purpose of a run.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from orbench.experiment.stored.result import Result
from orbench.solvers.registry import BUILT_IN_MARK


class Versions:
    """The version that the latest command asked for is current, even if it ran no trial.

    Earlier releases neither marked a built-in solver's code nor listed their solvers in run.json.
    Such a record belongs to the built-in solver of its name, unless a later command has shown that
    its code is the user's own.
    """

    def __init__(self, runs: Sequence[dict[str, Any]], results: Iterable[Result]) -> None:
        by_date = sorted(runs, key=lambda run: run.get("date", ""))
        listed = [(name, code) for run in by_date for name, code in run.get("solvers", [])]
        used = [*((result.solver, result.code) for result in results), *listed]
        self._current = {name: code for name, code in used if code.startswith(BUILT_IN_MARK)}
        self._own = {(name, code) for name, code in listed if not code.startswith(BUILT_IN_MARK)}

    def is_outdated(self, result: Result) -> bool:
        current = self._current.get(result.solver, result.code)
        return result.code != current and (result.solver, result.code) not in self._own

    def as_current(self, result: Result) -> Result:
        """The result under the current code, so that a report shows one solver and not two."""
        if self.is_outdated(result):
            return replace(result, code=self._current[result.solver])
        return result

    def counting(self, results: Iterable[Result]) -> list[Result]:
        """The results without the outdated ones whose trial has been run again."""
        kept: dict[tuple, Result] = {}
        for result in results:
            key = self.as_current(result).key
            if key not in kept or self.is_outdated(kept[key]):
                kept[key] = result
        return list(kept.values())

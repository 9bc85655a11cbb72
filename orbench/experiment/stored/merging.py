"""Read the results of several run folders as those of one run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from orbench.experiment.stored import store
from orbench.experiment.stored.result import Result
from orbench.experiment.stored.versions import Versions, first_codes
from orbench.model.errors import InputError, counted, some


class Merged:
    """The results of some folders, with one result for each trial.

    A later result replaces an earlier result, unless the later result is a failure. `runs` holds
    the content of each folder's run.json. `codes` lists the solvers' codes, with the latest last.
    """

    def __init__(self, folders: Sequence[Path]) -> None:
        self.runs: list[dict[str, Any]] = [store.read_provenance(folder) for folder in folders]
        codes = first_codes(self.runs)
        stored = {
            folder: [_with_code(result, codes) for result in store.read_results(folder)]
            for folder in folders
        }
        self._differing, results = _differing(stored), dict[tuple, Result]()
        for folder, own in stored.items():
            for result in own:
                if result.solver in self._differing:
                    result = replace(result, solver=f"{result.solver} ({folder.as_posix()})")
                if result.key not in results or not result.failed:
                    results[result.key] = result
        if not results:
            raise InputError(f"there are no results in {', '.join(map(str, folders))} yet")
        self._repeats = sum(map(len, stored.values())) - len(results)
        by_date = sorted(self.runs, key=lambda run: run.get("date", ""))
        self.codes = [
            codes.get(code, code) for run in by_date for _, code in run.get("solvers", [])
        ]
        self.versions = Versions(self.runs, results.values())
        self.results = self.versions.current_results(results.values())

    def warnings(self) -> Iterator[str]:
        if self._repeats:
            yield (
                f"The folders hold {counted(self._repeats, 'repeated trial')}. For each trial, the"
                " report uses the last result that did not fail."
            )
        if self._differing:
            yield (
                f"The folders ran {some(sorted(self._differing))} with different memory limits,"
                " libraries or data files, so each folder's results are shown separately."
            )


def _with_code(result: Result, codes: Mapping[str, str]) -> Result:
    code = codes.get(result.code, result.code)
    return result if code == result.code else replace(result, code=code)


def _differing(stored: Mapping[Path, Sequence[Result]]) -> set[str]:
    """Return the solvers with a trial that one folder could not have reused from another."""
    first, differing = dict[tuple, Result](), set[str]()
    for result in (
        result for own in stored.values() for result in own if result.stands_for(result)
    ):
        if (other := first.setdefault(result.key, result)) is not result:
            is_alike = other.stands_for(result) and result.stands_for(other)
            if not is_alike or len({other.dependencies, result.dependencies} - {""}) > 1:
                differing.add(result.solver)
    return differing

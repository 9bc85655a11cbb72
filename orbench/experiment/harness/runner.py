"""Run a plan in a folder: reuse stored results, run the other trials, and store their results."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from orbench.experiment.harness.cluster import run_on_cluster
from orbench.experiment.harness.schedule import run_locally
from orbench.experiment.plan import Trial
from orbench.experiment.preparation import CountCallback, prepare, unwatched
from orbench.experiment.references import References, with_gap
from orbench.experiment.stored import inputs, store
from orbench.experiment.stored.machine import cores
from orbench.experiment.stored.result import Result
from orbench.experiment.stored.versions import Versions, first_codes
from orbench.model.errors import InputError
from orbench.solvers.registry import BUILT_IN_MARK, Solver

ResultsByKey = dict[tuple, Result]


@dataclass(frozen=True)
class Runner:
    """Runs planned trials on `jobs` local cores, or on the Dask cluster at `scheduler`.

    `progress(done, total)` is called once at the start, and again after each trial. `compiling`
    counts the kernels in the same way, if some must be compiled first.
    """

    jobs: int | None = None
    scheduler: str | None = None
    progress: CountCallback = unwatched
    compiling: CountCallback = unwatched

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"the number of jobs must be 1 or more, not {self.jobs}")

    def run(
        self,
        trials: Sequence[Trial],
        folder: Path,
        command: str,
        references: References | None = None,
    ) -> list[Result]:
        """Return a result for each trial, in order, compared with the reference values.

        The caller must hold the folder's lock.
        """
        with_reference = (references or References()).with_reference
        try:
            run = _begin(folder, command, [trial.solver for trial in trials])
            trials = _continued(trials, first_codes([run]))
            inputs.keep(folder, trials)
            results = {result.key: result for result in store.read_results(folder)}
            try:
                self._run_missing(trials, folder, results, _older_versions(run))
            finally:
                versions = Versions([run], results.values())
                store.write_csv(
                    folder, map(with_reference, versions.current_results(results.values()))
                )
        except OSError as error:
            raise InputError(
                f"cannot continue in {folder}: {error.strerror or error}. The results so far are"
                " kept, and the same command resumes the run"
            ) from error
        return [_named_as(trial, with_reference(results[trial.planned.key])) for trial in trials]

    def _run_missing(
        self, trials: Sequence[Trial], folder: Path, results: ResultsByKey, older: dict[str, str]
    ) -> None:
        missing = [
            t for t in trials if not t.is_answered_by(results.get(t.planned.key, t.planned), older)
        ]
        self.progress(reused := len(trials) - len(missing), len(trials))
        if self.scheduler and missing:
            arrivals = run_on_cluster(missing, self.scheduler)
        else:
            prepare(missing, self.jobs, self.compiling)
            arrivals = run_locally(missing, self.jobs or cores())
        with closing(arrivals):
            for done, result in enumerate(map(with_gap, arrivals), reused + 1):
                store.append(folder, result)
                results[result.key] = result
                self.progress(done, len(trials))


def _begin(folder: Path, command: str, solvers: Sequence[Solver]) -> dict[str, Any]:
    """Write run.json, and return its content."""
    specs = {s.code: s.spec for s in solvers if s.code.startswith(BUILT_IN_MARK)}
    logic = {s.code: s.logic for s in solvers if s.logic}
    store.begin(folder, command, ((s.label, s.code) for s in solvers), specs=specs, logic=logic)
    return store.read_provenance(folder)


def _continued(trials: Sequence[Trial], first: dict[str, str]) -> list[Trial]:
    """Let a solver whose comments were edited go on under the code that the folder knows."""
    planned = (replace(t.planned, code=first.get(t.planned.code, t.planned.code)) for t in trials)
    return [replace(trial, planned=known) for trial, known in zip(trials, planned, strict=True)]


def _older_versions(run: dict[str, Any]) -> dict[str, str]:
    """Return the versions that an earlier release has noted, with Python's as in `dependencies`."""
    versions = dict(run["older_versions"])
    return versions | {"python": versions.get("python", "").rpartition(".")[0]}


def _named_as(trial: Trial, result: Result) -> Result:
    """Give a stored result today's names of its instance and its sets, which no digest covers."""
    names = trial.instance.set_labels
    labels = None if result.solution is None else [names[s] for s in result.solution]
    return replace(result, instance=trial.planned.instance, labels=labels)

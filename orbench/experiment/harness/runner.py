"""Run a plan in a folder: reuse stored results, run the other trials, and store their results."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from orbench.experiment.harness.cluster import run_on_cluster
from orbench.experiment.harness.schedule import run_locally
from orbench.experiment.plan import Trial
from orbench.experiment.references import References, with_gap
from orbench.experiment.stored import store
from orbench.experiment.stored.machine import cores
from orbench.experiment.stored.result import Result
from orbench.experiment.stored.versions import Versions
from orbench.model.errors import InputError

ResultsByKey = dict[tuple, Result]
CountCallback = Callable[[int, int], None]  # is called as callback(finished trials, all trials)


@dataclass(frozen=True)
class Runner:
    """Runs planned trials on `jobs` local cores, or on the Dask cluster at `scheduler`.

    `progress(done, total)` is called once at the start, and again after each trial.
    """

    jobs: int | None = None
    scheduler: str | None = None
    progress: CountCallback = lambda done, total: None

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
            store.begin(folder, command, ((t.planned.solver, t.planned.code) for t in trials))
            results = {result.key: result for result in store.read_results(folder)}
            try:
                self._run_missing(trials, folder, results)
            finally:
                versions = Versions([store.read_provenance(folder)], results.values())
                store.write_csv(
                    folder, map(with_reference, versions.current_results(results.values()))
                )
        except OSError as error:
            raise InputError(
                f"cannot continue in {folder}: {error.strerror or error}. The results so far are"
                " kept, and the same command resumes the run"
            ) from error
        return [
            replace(with_reference(results[trial.planned.key]), instance=trial.planned.instance)
            for trial in trials
        ]

    def _run_missing(self, trials: Sequence[Trial], folder: Path, results: ResultsByKey) -> None:
        missing = [t for t in trials if not t.is_answered_by(results.get(t.planned.key, t.planned))]
        self.progress(reused := len(trials) - len(missing), len(trials))
        if self.scheduler and missing:
            arrivals = run_on_cluster(missing, self.scheduler)
        else:
            arrivals = run_locally(missing, self.jobs or cores())
        with closing(arrivals):
            for done, result in enumerate(map(with_gap, arrivals), reused + 1):
                store.append(folder, result)
                results[result.key] = result
                self.progress(done, len(trials))

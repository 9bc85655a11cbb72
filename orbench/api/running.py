"""Comparing solvers on many instances."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from orbench.api.calls import call_as_text, takes_fields_of
from orbench.api.comparison import Comparison
from orbench.api.options import RunOptions
from orbench.experiment.harness.runner import Runner
from orbench.experiment.plan import Trial
from orbench.experiment.references import References
from orbench.experiment.stored import store
from orbench.experiment.stored.machine import cores
from orbench.experiment.stored.result import Result
from orbench.model.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from orbench.report.document import Document

CountCallback = Callable[[int, int], None]  # hears how many trials are done, and of how many

log = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class Run:
    """The results of the trials that were asked for, and the folder that keeps them."""

    results: list[Result]
    folder: Path

    @property
    def report(self) -> Path:
        return self.folder / "index.html"

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each trial, and a column for each field of `Result`."""
        import pandas as pd

        return pd.DataFrame([vars(result) for result in self.results])

    def __repr__(self) -> str:
        return f"<Run of {len(self.results):,} trials in {self.folder}>"


@takes_fields_of(RunOptions)
def run(options: RunOptions) -> Run:
    """Run what the folder lacks of a comparison, and write its report, as `orbench run` does.

    `instances` are instances, paths, or names of instances and suites. `solvers` are SPECs or
    functions, in a list or in a dict by the name to show.
    """
    no_display = nullcontext(lambda done, total: None)
    return run_and_report(options, call_as_text("orbench.run", options), no_display)[0]


def run_and_report(
    options: RunOptions, command: str, display: AbstractContextManager[CountCallback]
) -> tuple[Run, Document]:
    """Run the trials inside `display`, and report. After Ctrl-C, report before passing it on."""
    runner, comparison = Runner(options.jobs, options.scheduler), Comparison(options)
    references = References(options.reference)  # refused, if need be, before anything is fetched
    trials, folder = comparison.trials(), comparison.folder()
    with store.locked(folder):
        references.attach([trial.planned for trial in trials], folder)
        trials = [replace(trial, planned=references.revised(trial.planned)) for trial in trials]
        try:
            with display as progress, _preloading_report(trials, progress) as on_progress:
                results = replace(runner, progress=on_progress).run(
                    trials, folder, command, references
                )
        except KeyboardInterrupt:
            with suppress(InputError):
                _report(folder, options.jobs)
                page = folder / "index.html"
                log.warning("the report of what finished is %s; the same command resumes", page)
            raise
        return Run(results, folder), _report(folder, options.jobs)


def _report(folder: Path, jobs: int | None) -> Document:
    from orbench.report.writer import write_report

    return write_report([folder], folder, jobs=jobs)


@contextmanager
def _preloading_report(trials: Sequence[Trial], progress: CountCallback) -> Iterator[CountCallback]:
    """Gives a `progress` that also imports the report's libraries, once a core falls idle.

    Any sooner would take processor time from a trial whose clock is running.
    """
    threads = max((trial.planned.threads for trial in trials), default=1)
    available = cores()

    def on_progress(done: int, total: int) -> None:
        progress(done, total)
        if (total - done) * threads < available:
            background.submit(import_module, "orbench.report.writer")

    with ThreadPoolExecutor(1) as background:
        yield on_progress

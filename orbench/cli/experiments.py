"""The commands that write a report: run, report and reproduce."""

import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from orbench.api.options import FetchOptions, Flag, Jobs, Out, ReferenceFile, RunOptions, Scheduler
from orbench.model.errors import printable

Open = Annotated[bool, Flag("--open", "Open the report in a browser.")]
FAILURES_SHOWN = 5  # on the terminal; the report lists every failure


def run(options: RunOptions, open_report: Open = False) -> int:
    """Compare solvers and write a report.

    By default, this runs the thesis's heuristics and the solver `search` on the demo suite, for
    cover and packing. A trial whose result is already in the output folder is not run again.
    """
    from orbench.api.running import run_and_report
    from orbench.cli.progress import progress_bar
    from orbench.cli.terminal import print_summary

    done, document = run_and_report(options, _command_line(), progress_bar("Trials"))
    print_summary(document)
    failed = [result for result in done.results if result.failed]
    infeasible = [result for result in done.results if result.status == "infeasible"]
    for result in [*failed, *infeasible][:FAILURES_SHOWN]:
        print(printable(result.summary()), file=sys.stderr)
    _announce(done.folder, open_report)
    return 1 if failed else 0


def report(
    folders: Annotated[Sequence[str], Flag("DIR...", kind=list)],
    reference: ReferenceFile = None,
    out: Out = None,
    open_report: Open = False,
) -> None:
    """Write a report again, or merge several runs into one report.

    Each DIR is a folder that `run` wrote. No solver is run.
    """
    from orbench.cli.terminal import print_summary
    from orbench.report.writer import redraw

    out = Path(out or (folders[0] if len(folders) == 1 else "reports/merged"))
    print_summary(redraw([Path(folder) for folder in folders], out, reference))
    _announce(out, open_report)


def reproduce(
    *,
    experiments: Annotated[Sequence[str], Flag("[EXPERIMENT]...", kind=list)] = (),
    samples: Annotated[int, Flag("--samples N", "Random instances per distribution.", int)] = 100,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    fetching: FetchOptions,
) -> None:
    """Rerun the thesis's experiments, and compare the results.

    The report shows the new results next to the published results. The experiments are orlib-cover,
    orlib-packing, gamma, cover, packing and convergence. By default, all of them are run.
    """
    from orbench.cli.progress import progress_bar
    from orbench.cli.terminal import print_summary
    from orbench.experiment.harness.runner import Runner
    from orbench.instances.published.cache import Cache
    from orbench.reproduce.context import ExperimentContext
    from orbench.reproduce.experiments import reproduce

    out = Path(out or "reports/thesis")
    with progress_bar("Trials of this step") as progress:
        runner, cache = Runner(jobs, scheduler, progress), Cache(fetching.cache, fetching.mirror)
        context = ExperimentContext(out, samples, runner, cache, _command_line())
        document = reproduce(experiments, context)
    print_summary(document)
    _announce(out, open_report=False)


def _command_line() -> str:
    """Return the current command line, quoted so that the user can run it again."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["python", "-m", "orbench", *sys.argv[1:]]).encode(errors="replace").decode()


def _announce(folder: Path, open_report: bool) -> None:
    print(f"Report: {folder / 'index.html'} and {folder / 'report.md'}")
    if open_report:
        import webbrowser

        webbrowser.open((folder / "index.html").resolve().as_uri())

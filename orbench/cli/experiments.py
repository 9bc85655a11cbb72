"""The commands that end in a report: run, report and reproduce."""

import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from orbench.api.options import FetchOptions, Flag, Jobs, Out, ReferenceFile, RunOptions, Scheduler

Open = Annotated[bool, Flag("--open", "Open the report in a browser.")]
FAILURES_SHOWN = 5  # the report lists them all


def run(options: RunOptions, open_report: Open = False) -> int:
    """Compare solvers and write a report.

    By default: the demo suite, both problems, and the thesis's heuristics with search. Trials
    that the folder already holds are not run again.
    """
    from orbench.api.running import run_and_report
    from orbench.cli.progress import progress_bar
    from orbench.cli.terminal import print_summary

    done, document = run_and_report(options, _command_line(), progress_bar("Trials"))
    print_summary(document)
    failed = [result for result in done.results if result.failed]
    infeasible = [result for result in done.results if result.status == "infeasible"]
    for result in [*failed, *infeasible][:FAILURES_SHOWN]:
        print(result.summary(), file=sys.stderr)
    _announce(done.folder, open_report)
    return 1 if failed else 0


def report(
    folders: Annotated[Sequence[str], Flag("DIR...", kind=list)],
    reference: ReferenceFile = None,
    out: Out = None,
    open_report: Open = False,
) -> None:
    """Draw a report again, or merge several runs into one.

    Each DIR is a folder that `run` wrote. Nothing is solved.
    """
    from orbench.cli.terminal import print_summary
    from orbench.report.writer import redraw

    out = Path(out or (folders[0] if len(folders) == 1 else "reports/merged"))
    print_summary(redraw([Path(folder) for folder in folders], out, reference))
    _announce(out, open_report)


def reproduce(
    *,
    experiments: Annotated[Sequence[str], Flag("[EXPERIMENT]...", kind=list)] = (),
    samples: Annotated[int, Flag("--samples N", "Instances for each distribution.", int)] = 100,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    fetching: FetchOptions,
) -> None:
    """Rerun the thesis's experiments, beside its own figures.

    The experiments are orlib-cover, orlib-packing, gamma, cover, packing and convergence. By
    default all are run.
    """
    from orbench.cli.progress import progress_bar
    from orbench.cli.terminal import print_summary
    from orbench.experiment.harness.runner import Runner
    from orbench.instances.published.cache import Cache
    from orbench.reproduce.experiments import reproduce
    from orbench.reproduce.laboratory import Laboratory

    out = Path(out or "reports/thesis")
    with progress_bar("Trials of this step") as progress:
        runner, cache = Runner(jobs, scheduler, progress), Cache(fetching.cache, fetching.mirror)
        laboratory = Laboratory(out, samples, runner, cache, _command_line())
        document = reproduce(experiments, laboratory)
    print_summary(document)
    _announce(out, open_report=False)


def _command_line() -> str:
    """The command that repeats this one."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["python", "-m", "orbench", *sys.argv[1:]]).encode(errors="replace").decode()


def _announce(folder: Path, open_report: bool) -> None:
    print(f"Report: {folder / 'index.html'} and {folder / 'report.md'}")
    if open_report:
        import webbrowser

        webbrowser.open((folder / "index.html").resolve().as_uri())

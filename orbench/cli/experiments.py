"""The commands that work on a run's folder: run, report, tune, archive and reproduce."""

import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from orbench.api.calls import listed
from orbench.api.options import (
    FetchOptions,
    Flag,
    Jobs,
    Out,
    ReportOptions,
    RunOptions,
    Scheduler,
    TuneOptions,
)
from orbench.cli.progress import KERNELS, progress_bars
from orbench.model.errors import counted, printable, some

Open = Annotated[bool, Flag("--open", "Open the report in a browser.")]
FAILURES_SHOWN = 5  # on the terminal; the report lists every failure


def run(options: RunOptions, open_report: Open = False) -> int:
    """Compare solvers and write a report.

    By default, this runs the thesis's heuristics and the solver `search` on the demo suite, for
    cover and packing. A trial whose result is already in the output folder is not run again.
    """
    from orbench.api.running import run_and_report
    from orbench.cli.terminal import print_summary

    done, document = run_and_report(options, _command_line(), progress_bars(KERNELS, "Trials"))
    print_summary(document)
    failed = [result for result in done.results if result.failed]
    infeasible = [result for result in done.results if result.status == "infeasible"]
    for result in [*failed, *infeasible][:FAILURES_SHOWN]:
        print(printable(result.summary()), file=sys.stderr)
    _announce(done.folder, open_report)
    return 1 if failed else 0


def report(options: ReportOptions, out: Out = None, open_report: Open = False) -> None:
    """Write a report again, or merge several runs into one report.

    Each DIR is a folder that `run` wrote. No solver is run, and no stored result is changed.
    """
    from orbench.api.reports import contents
    from orbench.cli.terminal import print_summary
    from orbench.experiment.stored import store

    folders = [Path(folder) for folder in listed(options.folders)]
    out = Path(out or (folders[0] if len(folders) == 1 else "reports/merged"))
    for folder in folders:
        store.read_provenance(folder)  # reject a bad folder before `out` is created
    with store.locked(out):
        print_summary(contents(options, out).write(out))
    _announce(out, open_report)


def tune(options: TuneOptions, open_report: Open = False) -> None:
    """Search for a solver's best parameters.

    In SPEC, a=0.0..0.5 is a range, n=1..20 a range of whole numbers, r=log(0.001..1) a logarithmic
    range, and rule=[first,best] a choice. The best setting is compared with the defaults on the
    instances of --test, and its SPEC is the last line of the output.
    """
    from orbench.api.tuning import tune_and_report
    from orbench.cli.terminal import print_summary

    tuning, document = tune_and_report(options, _command_line(), progress_bars(KERNELS, "Trials"))
    print_summary(document)
    _announce(tuning.folder, open_report)
    print(tuning.spec)


def archive(
    folder: Annotated[Path, Flag("DIR", kind=Path)],
    path: Annotated[Path, Flag("FILE.zip", kind=Path)],
) -> None:
    """Pack a run, so that others can verify it.

    The archive holds the results, the report, the sources of your own solvers and your own
    instances. Published instances are named by their digests.
    """
    from orbench.api.reports import archive

    names = archive(folder, path)
    instances = sum(name.endswith(".orlib.gz") for name in names)
    sources = sorted({name.split("/", 2)[2] for name in names if name.startswith("solvers/")})
    print(f"wrote {path}: the results, the report and {counted(instances, 'instance')} of your own")
    if sources:
        print(printable(f"with the sources {some(sources)}"))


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
    from orbench.cli.terminal import print_summary
    from orbench.experiment.harness.runner import Runner
    from orbench.instances.published.cache import Cache
    from orbench.reproduce.context import ExperimentContext
    from orbench.reproduce.experiments import reproduce

    out = Path(out or "reports/thesis")
    with progress_bars(KERNELS, "Trials of this step") as (compiling, progress):
        runner, cache = (
            Runner(jobs, scheduler, progress, compiling),
            Cache(fetching.cache, fetching.mirror),
        )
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

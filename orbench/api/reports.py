"""The functions that work on stored runs: `open_run`, `verify` and `archive`.

Each imports what it needs when it is called: checking needs no plots, and a report needs no reader.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from orbench.api.calls import listed, takes_fields_of
from orbench.api.options import FetchOptions, Location, ReportOptions
from orbench.experiment.stored import store
from orbench.model.errors import InputError, unknown

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from orbench.experiment.stored.result import Result
    from orbench.experiment.verification import Verification
    from orbench.report.writer import Contents


class Report:
    """The report on a stored run, as `open_run` returns it.

    A table or a plot has the name of its file, such as "cover-standard". The problem in front may
    be left out if no other table or plot has the rest of the name.

    Attributes
    ----------
    results : list of Result
        The results that the report shows.
    tables : list of str
        The names of the tables.
    plots : list of str
        The names of the plots.

    Examples
    --------
    >>> import orbench
    >>> run = orbench.run("demo-hypercube", problem="cover", solvers="greedy")
    >>> orbench.open_run(run.folder).plots
    ['cover-convergence-1']
    """

    def __init__(self, _contents: Contents) -> None:
        self._contents, self._document = _contents, _contents.document
        self.results: list[Result] = _contents.shown
        self.tables, self.plots = list(self._document.tables()), list(self._document.plots())

    def table(self, name: str) -> pd.DataFrame:
        """Return the numbers of the table with this `name`, as its CSV file holds them."""
        data = self._document.tables()[_named("table", name, self.tables)].data
        assert data is not None
        return data.copy()

    def plot(self, name: str) -> Figure:
        """Draw the plot with this `name` as a new Matplotlib figure."""
        from orbench.report.plots.export import as_figure

        plot = self._document.plots()[_named("plot", name, self.plots)]
        return as_figure(plot, self._document.width)

    def write(self, out: str | PathLike[str]) -> Path:
        """Write the report into the folder `out`, and return the path of its HTML page."""
        with store.locked(Path(out)):
            self._contents.write(Path(out))
        return Path(out, "index.html")

    def __repr__(self) -> str:
        return f"<Report on {self._document.title}: {self._document.subtitle}>"


def _named(kind: str, name: str, names: list[str]) -> str:
    found = [full for full in names if name in {full, full.partition("-")[2]}]
    if len(found) != 1:
        raise unknown(kind, name, found or names)
    return found[0]


@takes_fields_of(ReportOptions)
def open_run(options: ReportOptions) -> Report:
    """Open one or more stored runs, and give their tables and plots. No file is changed.

    `open_run(...).write(out)` does the same as the command `orbench report`.

    Parameters
    ----------
    folders : str, path, or an iterable of these
        The folders that `run` or `tune` wrote.
    solvers : str, iterable of str or dict, optional
        The solvers to show, in order. "NEW=OLD", or a dict from new to old names, renames them.
    suite : str or iterable of str, optional
        The suites or instances to show.
    baseline : str, optional
        The solver against which every other solver is tested and plotted.
    published : str, path, or an iterable of these, optional
        Tables of other people's results, to show beside the measured ones.
    reference : str or path, optional
        A CSV file of your own best known values.
    width : str or float, optional
        The width of the figures, such as "8.5cm", or a number of inches.

    Returns
    -------
    Report
        The tables as DataFrames, and the plots as Matplotlib figures.

    Examples
    --------
    >>> import orbench
    >>> run = orbench.run("demo-hypercube", problem="cover", solvers="newc", seeds=2)
    >>> report = orbench.open_run(run.folder, solvers="NEWC=newc", width=3.3)
    >>> report.table("standard")[["instance", "solver", "runs", "best"]].head(1)
             instance solver  runs  best
    0  demo-hypercube   NEWC     2   8.0
    >>> float(report.plot("convergence-1").get_figwidth())
    3.3
    """
    return Report(contents(options))


def contents(options: ReportOptions, out: Path | None = None) -> Contents:
    """Build the report that the options ask for, with the values that the folder `out` keeps."""
    from orbench.report.view import View, inches
    from orbench.report.writer import Contents

    names = options.solvers
    view = View(
        [f"{new}={old}" for new, old in names.items()]
        if isinstance(names, Mapping)
        else listed(names),
        listed(options.suite),
        options.baseline,
        listed(options.published or ()),
        options.reference,
        None if options.width is None else inches(options.width),
    )
    return Contents([Path(folder) for folder in listed(options.folders)], view, out)


def verify(
    path: str | PathLike[str], *, mirror: Location = None, cache: Location = None
) -> Verification:
    """Check every stored solution and objective of a run again. No solver is run.

    Bounds and proofs cannot be checked without a solver, but a bound that a stored solution
    refutes is a fault.

    Parameters
    ----------
    path : str or path
        A run's folder, or a file that `archive` wrote. Nothing in it is executed or unpickled.
    mirror : str or path, optional
        A URL or a folder to use as the only source of published instances.
    cache : str or path, optional
        The folder that keeps downloaded instances.

    Returns
    -------
    Verification
        The counts and the faults. It is true if there is no fault.

    Raises
    ------
    OrbenchError
        If the archive is damaged or too large, or a published instance cannot be fetched.

    Examples
    --------
    >>> import orbench
    >>> run = orbench.run("demo-hypercube", problem="cover", solvers="greedy")
    >>> orbench.verify(run.folder).faults
    []
    """
    return verified(Path(path), FetchOptions(mirror=mirror, cache=cache), lambda done, total: None)


def verified(
    path: Path, options: FetchOptions, progress: Callable[[int, int], None]
) -> Verification:
    from orbench.experiment.stored.archive import unpacked
    from orbench.experiment.verification import verify_folder
    from orbench.instances.published.cache import Cache

    cache = Cache(options.cache, options.mirror)
    if path.is_dir():
        return verify_folder(path, cache, progress)
    with unpacked(path) as folder:
        return verify_folder(folder, cache, progress, is_own=False)


def archive(folder: str | PathLike[str], path: str | PathLike[str]) -> list[str]:
    """Pack a run into one zip file, with which others can check it.

    The file holds the results, the report, the sources of your own solvers and your own instances.
    Published instances are named by their digests.

    Parameters
    ----------
    folder : str or path
        The run's folder.
    path : str or path
        The file to write, whose name ends in `.zip`.

    Returns
    -------
    list of str
        The names of the files that were packed.

    Examples
    --------
    >>> import orbench
    >>> run = orbench.run("demo-hypercube", problem="cover", solvers="greedy")
    >>> orbench.archive(run.folder, "run.zip")[:2]
    ['run.json', 'results.jsonl']
    >>> bool(orbench.verify("run.zip"))
    True
    """
    from orbench.experiment.stored.archive import pack

    folder, path = Path(folder), Path(path)
    if path.suffix.lower() != ".zip":
        raise InputError(f"the name of an archive must end in .zip, and {path} does not")
    store.read_provenance(folder)
    with store.locked(folder):
        if store.lacks_report(folder):
            contents(ReportOptions(folder)).write(folder)
        return pack(folder, path)

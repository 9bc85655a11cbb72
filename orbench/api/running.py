"""The function `run`, which compares solvers on many instances and writes a report."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from orbench.api.calls import call_as_text, listed, takes_fields_of
from orbench.api.options import RunOptions
from orbench.api.reading import read_all
from orbench.experiment.harness.runner import Runner
from orbench.experiment.plan import Trial, plan, warn_if_slow
from orbench.experiment.preparation import CountCallback, unwatched
from orbench.experiment.published import Published
from orbench.experiment.references import References
from orbench.experiment.stored import store
from orbench.experiment.stored.result import Result
from orbench.experiment.suitability import cases_of, check_cases, check_problem, note_omissions
from orbench.model.errors import InputError, unknown
from orbench.model.instance import Instance
from orbench.model.numerals import in_full
from orbench.model.problem import Problem
from orbench.solvers import dependencies, registry
from orbench.solvers.registry import Solver

if TYPE_CHECKING:
    import pandas as pd

    from orbench.report.document import Document

Display = AbstractContextManager[Sequence[CountCallback]]
NO_DISPLAY: Display = nullcontext([unwatched, unwatched])

log = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class Run:
    """The results of a call of `run`, and the folder in which they are stored.

    Attributes
    ----------
    results : list of Result
        One result for each requested trial, whether it was run now or reused. The folder may also
        hold results of other trials from earlier calls.
    folder : pathlib.Path
        The folder that holds the stored results and the report.
    report : pathlib.Path
        The path of the HTML report.

    Examples
    --------
    >>> import orbench
    >>> crews = orbench.Instance.from_sets([[1, 2], [2, 3], [3]], costs=[2, 3, 1], name="crews")
    >>> run = orbench.run(crews, problem="cover", solvers="greedy")
    >>> len(run.results), run.report.as_posix()
    (1, 'reports/crews/index.html')
    """

    results: list[Result]
    folder: Path

    @property
    def report(self) -> Path:
        """The path of the HTML report, which is index.html in the run's folder."""
        return self.folder / "index.html"

    def to_dataframe(self) -> pd.DataFrame:
        """Return the results as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each trial, and a column for each field of `Result`.

        Examples
        --------
        >>> import orbench
        >>> crews = orbench.Instance.from_sets([[1, 2], [2, 3], [3]], costs=[2, 3, 1], name="crews")
        >>> table = orbench.run(crews, problem="cover", solvers="greedy").to_dataframe()
        >>> table[["instance", "solver", "objective"]]
          instance  solver  objective
        0    crews  greedy        3.0
        """
        import pandas as pd

        return pd.DataFrame([vars(result) for result in self.results])

    def __repr__(self) -> str:
        return f"<Run of {len(self.results):,} trials in {self.folder}>"


@takes_fields_of(RunOptions)
def run(options: RunOptions) -> Run:
    """Compare solvers on instances, store the results in a folder, and write a report.

    This function does the same as the command `orbench run`. It runs one trial for each
    combination of instance, problem, solver and seed. A trial whose result is already in the
    folder is not run again, so repeating an interrupted call resumes it.

    Parameters
    ----------
    instances : Instance, str, path, or an iterable of these, optional
        Instances, paths of files, or names of published instances and suites. If neither
        `instances` nor `suite` is given, the suite "demo" is used.
    suite : str or iterable of str, optional
        Names of suites or of published instances, such as "scp4".
    problem : {"cover", "packing", "partition", "coverage"} or an iterable of these, optional
        The default is each instance's own problem, or cover and packing if the instance has none.
    solvers : str, callable, iterable or dict, optional
        SPECs such as "newc[gamma=-2]", or functions that take a `Task`. The keys of a dict are the
        names to show in the report. If no solver or program is given, the thesis's heuristics and
        "search" are used, and the suite "demo" adds "highs".
    commands : dict of str to str, optional
        External programs by name, as templates such as "./prog {orlib} {seed}".
    pace : dict of str to str, optional
        Command lines by name, for programs that follow the rules of PACE's hitting set track.
    exact : bool, default False
        Whether to add the exact solver "cbc", or "highs" if PuLP is not installed.
    time_limit : float, optional
        The limit for each trial in seconds. The default is 1 for anytime solvers, 60 for exact
        solvers, and no limit for one-pass heuristics.
    memory_limit : str or float, optional
        The limit for each trial, including child processes: a size such as "4G", or a number of
        bytes.
    gap : float, optional
        Stop each trial as soon as its optimality gap is at most so many percent.
    seeds : int, default 1
        The number of seeds. The seeds 0 to `seeds` - 1 are run.
    reference : str or path, optional
        A CSV file of your own best known values, with the columns `instance` and `value`.
    published : str, path, or an iterable of these, optional
        Tables of other people's results, which the report shows beside the measured ones.
    baseline : str, optional
        The name of the solver against which every other solver is tested and plotted.
    jobs : int, optional
        The number of cores to use. The default is all the cores that this process may use.
    scheduler : str, optional
        The address of a Dask scheduler. If it is given, the trials run on that cluster.
    out : str or path, optional
        The output folder. The default is a folder in "reports" that is named after the instances.
    format : str, optional
        The format of the files, such as "mps". By default, it is detected from the content.
    encoding : str, optional
        The text encoding of the files. By default, it is detected from the content.
    unicost : bool, default False
        Whether to set every cost to 1.
    demand : int, optional
        Give every element this demand: a cover holds it at least so often, a packing at most so
        often, and a partition exactly so often.
    budget : float, optional
        Solve the problem "coverage": the most profit of covered elements within this total cost.
    share : float, optional
        Cover only this share of the elements, or of their profits, such as 0.9.
    max_sets : int, optional
        A side constraint: at most so many sets may be chosen.
    mirror : str or path, optional
        A URL or a folder to use as the only source of published instances. The default is the
        environment variable ORBENCH_MIRROR, if it is set.
    cache : str or path, optional
        The folder that keeps downloaded instances. The default is the environment variable
        ORBENCH_CACHE, or else a folder in your user cache folder.

    Returns
    -------
    Run
        The results of the requested trials, and the folder. A solver's failure is recorded in the
        `status` of its result, and raises no exception.

    Raises
    ------
    OrbenchError
        If an instance cannot be read or fetched, an option is wrong, or the folder cannot be used.

    Examples
    --------
    >>> import orbench
    >>> crews = orbench.Instance.from_sets([[1, 2], [2, 3], [3]], costs=[2, 3, 1], name="crews")
    >>> run = orbench.run(crews, problem="cover", solvers="greedy", seeds=2)
    >>> [(result.seed, result.objective) for result in run.results]
    [(0, 3.0), (1, 3.0)]
    """
    return run_and_report(options, call_as_text("orbench.run", options))[0]


def run_and_report(
    options: RunOptions, command: str, display: Display = NO_DISPLAY
) -> tuple[Run, Document]:
    """Run the trials and write the report. After Ctrl-C, report on the trials that finished.

    `command` is recorded in run.json. `display` is entered while the trials run, and provides the
    callbacks that count the compiled kernels and the finished trials.
    """
    runner, comparison = Runner(options.jobs, options.scheduler), Comparison(options)
    references = References(options.reference)  # a bad file is refused before anything is fetched
    published = Published(listed(options.published or ()), [comparison.folder()])
    trials, folder = comparison.trials(), comparison.folder()
    with store.locked(folder):
        if options.baseline:
            names = [r.solver for r in [*(t.planned for t in trials), *store.read_results(folder)]]
            check_baseline(options.baseline, [*names, *(row.solver for row in published.rows)])
        references.attach([trial.planned for trial in trials], folder)
        references.keep(folder)
        published.keep(folder)
        trials = [
            replace(trial, planned=references.with_reference(trial.planned)) for trial in trials
        ]
        try:
            with display as (compiling, progress):
                runner = replace(runner, progress=progress, compiling=compiling)
                results = runner.run(trials, folder, command, references)
        except KeyboardInterrupt:
            with suppress(InputError):
                write_report(folder, options.jobs)
                page = folder / "index.html"
                log.warning(
                    "%s reports the finished trials; the same command resumes the run", page
                )
            raise
        return Run(results, folder), write_report(folder, options.jobs, options.baseline)


def write_report(folder: Path, jobs: int | None, baseline: str | None = None) -> Document:
    """Write the report of a folder whose lock the caller holds."""
    from orbench.report.writer import Contents, View

    return Contents([folder], View(baseline=baseline)).write(folder, jobs)


def check_baseline(name: str, solvers: Sequence[str]) -> None:
    """Refuse a baseline that names no solver, before any time is spent on trials."""
    if not any(name.startswith(solver.partition("[")[0]) for solver in solvers):
        raise unknown("baseline", name, dict.fromkeys(solvers))


class Comparison:
    """Turns the options of `run` into a list of trials and an output folder, applying defaults."""

    def __init__(self, options: RunOptions) -> None:
        self.options = options
        self.sources = listed(options.instances)
        self.suites = listed(options.suite) or ([] if self.sources else ["demo"])

    def trials(self) -> list[Trial]:
        dependencies.versions_behind.cache_clear()  # new workers load what is installed now
        options, chosen = self.options, self._chosen()
        exact = registry.resolve(registry.exact_solver()) if options.exact else []
        asked = [] if options.problem is None else listed(options.problem)
        problems = list(dict.fromkeys(map(Problem, asked))) or None
        plan_for = partial(
            plan,
            problems=problems,
            seeds=range(options.seeds),
            time_limit=options.time_limit,
            memory_limit=options.memory_limit,
            gap=options.gap,
            probe=True,
        )
        if problems and len(problems) == 1:
            check_problem(chosen, *problems)
        plan_for([], solvers=[])  # an empty plan checks the options before anything is fetched
        instances = read_all(self.sources, self.suites, options, problems)
        check_cases(chosen, cases := cases_of(instances, problems))
        solvers = (chosen or self._default_solvers()) + exact
        note_omissions(solvers, cases)
        warn_if_slow(trials := plan_for(instances, solvers=solvers))
        return trials

    def folder(self) -> Path:
        if self.options.out:
            return Path(self.options.out)
        files = [s.name if isinstance(s, Instance) else Path(s).name for s in self.sources]
        stems = [re.sub(r"[^\w\-]+", "-", file.split(".")[0]) or "run" for file in files]
        names = [*self.suites, *stems]
        name = "+".join(dict.fromkeys(names)) if len(names) <= 3 else f"{names[0]}+{len(names) - 1}"
        changes = [
            f"-{key.removesuffix('s')}{'' if isinstance(value, Iterable) else in_full(value)}"
            for key, value in {**self.options.changes(), "max-sets-": self.options.max_sets}.items()
            if value is not None
        ]
        return Path("reports", name + "-unicost" * self.options.unicost + "".join(changes))

    def _chosen(self) -> list[Solver]:
        given = self.options.solvers
        named = given.items() if isinstance(given, Mapping) else [(None, s) for s in listed(given)]
        solvers = [solver for name, choice in named for solver in registry.resolve(choice, name)]
        return solvers + self._programs()

    def _programs(self) -> list[Solver]:
        commands, pace = self.options.commands or {}, self.options.pace or {}
        if twice := sorted(commands.keys() & pace.keys()):
            raise InputError(f"a command and a PACE program are both named {twice[0]}; rename one")
        programs = {**commands, **pace}.items()
        return [registry.from_command(name, text, pace=name in pace) for name, text in programs]

    def _default_solvers(self) -> list[Solver]:
        """Return the default solvers. The demo adds an exact solver, so its gaps are to optima."""
        exact = ["highs"] if "demo" in [*self.suites, *self.sources] else []
        specs = [*registry.DEFAULT_SOLVERS, *exact]
        return [solver for spec in specs for solver in registry.resolve(spec)]

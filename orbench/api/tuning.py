"""The function `tune`, which searches for a solver's best parameters."""

from __future__ import annotations

import logging
import random
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbench.api.calls import call_as_text, listed, takes_fields_of
from orbench.api.options import TuneOptions
from orbench.api.reading import read_all
from orbench.api.running import NO_DISPLAY, Display, write_report
from orbench.experiment import ranges
from orbench.experiment.harness.runner import Runner
from orbench.experiment.plan import Trial, plan
from orbench.experiment.preparation import CountCallback
from orbench.experiment.references import References
from orbench.experiment.stored import store
from orbench.experiment.stored.result import Result
from orbench.experiment.stored.tuning import TuningRecord
from orbench.experiment.suitability import check_cases
from orbench.model import spec
from orbench.model.errors import InputError, some
from orbench.model.instance import Instance
from orbench.model.problem import Problem
from orbench.solvers import dependencies, registry
from orbench.solvers.registry import Solver

if TYPE_CHECKING:
    from orbench.report.document import Document

# Training uses the seeds from this one on. The test, and any later `run`, use those from 0.
FIRST_TRAINING_SEED = 1000
MIN_TRIALS = 10  # with fewer, the defaults and one other setting could not both complete

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tuning:
    """The outcome of `tune`.

    Attributes
    ----------
    spec : str
        The best setting as a SPEC, which `run` and `solve` take unless the solver is a function.
    params : dict
        The values of the parameters in `spec`.
    folder : pathlib.Path
        The folder of the trials and the report, which `open_run` can open.

    Examples
    --------
    >>> import orbench
    >>> tuning = orbench.tune("greedy[runs=[1,50]]", "demo-unweighted", trials=20)
    >>> tuning.params
    {'runs': 50}
    """

    spec: str
    params: dict[str, Any]
    folder: Path


@dataclass(frozen=True, kw_only=True)
class _LibraryOptions(TuneOptions):
    parameters: str = ""


@takes_fields_of(_LibraryOptions)
def tune(options: _LibraryOptions) -> Tuning:
    """Search for a solver's best parameters, and measure them against its defaults.

    This function does the same as the command `orbench tune`, and needs the extra `tune`. Repeating
    a call resumes it, and runs no finished trial again.

    Parameters
    ----------
    solver : str or callable
        A SPEC in which `a=0.0..0.5` is a range, `n=1..20` a range of whole numbers,
        `r=log(0.001..1)` a logarithmic range, and `rule=[first,best]` a choice. It may also be a
        function that takes a `Task`.
    instances, suite : optional
        The training instances, as in `run`.
    parameters : str, optional
        The ranges of a function's parameters, such as "a=0.0..0.5,n=1..20".
    test : Instance, str, path, or an iterable of these, optional
        Other instances or suites, on which the best setting is compared with the defaults. Without
        them, the reported gap is too optimistic.
    trials : int, default 400
        The number of solver runs in training.
    seeds : int, default 5
        The number of seeds in the test.
    seed : int, default 0
        The random seed of the search.
    problem : {"cover", "packing", "partition", "coverage"}, optional
        The default is the instances' own problem, or else the solver's first.
    time_limit, memory_limit, reference, jobs, scheduler, out : optional
        As in `run`.
    format, encoding, unicost, demand, budget, share, max_sets, mirror, cache : optional
        As in `run`.

    Returns
    -------
    Tuning
        The best setting, and the folder with the report.

    Examples
    --------
    >>> import orbench
    >>> orbench.tune("greedy[runs=[1,50]]", "demo-unweighted", test="demo-discrete", trials=20).spec
    'greedy[runs=50]'
    """
    command = call_as_text("orbench.tune", options)
    return tune_and_report(options, command, NO_DISPLAY, options.parameters)[0]


def tune_and_report(
    options: TuneOptions,
    command: str,
    display: Display,
    parameters: str = "",
) -> tuple[Tuning, Document]:
    """Tune, test, and write the report. The arguments are those of `run_and_report`."""
    if find_spec("optuna") is None:
        raise InputError(f"tuning needs Optuna; {registry.install_hint('tune')}")
    if not isinstance(options.trials, int) or options.trials < MIN_TRIALS:
        raise InputError(f"tuning needs at least {MIN_TRIALS} trials, not {options.trials!r}")
    tuner = _Tuner(options, command, family := _Family(options.solver, parameters))
    with store.locked(tuner.folder):
        try:
            with display as (compiling, progress):
                tuner.runner = replace(tuner.runner, compiling=compiling)
                record = tuner.tune(progress)
        except KeyboardInterrupt:
            log.warning("%s keeps the trials; the same command resumes the search", tuner.folder)
            raise
        record.write(tuner.folder)
        params = family.fixed | record.best.params
        tuning = Tuning(spec.written(family.name, params), params, tuner.folder)
        return tuning, write_report(tuner.folder, options.jobs)


class _Family:
    """A solver with all the settings that a SPEC with ranges allows."""

    def __init__(self, given: str | registry.Function, parameters: str) -> None:
        dependencies.versions_behind.cache_clear()  # new workers load what is installed now
        if callable(given):
            name = getattr(getattr(given, "func", given), "__name__", type(given).__name__)
            self.name, values = name, spec.listed_values(f"function[{parameters}]")[1]
        elif isinstance(given, str) and not parameters:
            own_name, text = spec.named(given)
            name, values = spec.listed_values(text)
            self.name = f"{own_name}={name}" if own_name else name
        else:
            raise InputError("tune a SPEC that holds its ranges, or a function with `parameters`")
        self.domains, self.fixed = ranges.split(values)
        first = self.fixed | {key: ranges.ends(own)[0] for key, own in self.domains.items()}
        target = given if callable(given) else name
        try:
            self._with = registry.settings_of(target, [first, self.fixed])
            self.has_defaults = True
        except InputError:  # the tuned parameters may have no defaults
            self._with, self.has_defaults = registry.settings_of(target, [first]), False
        for key, domain in self.domains.items():
            for value in ranges.ends(domain):
                self.example = self._with(first | {key: value})

    def solver(self, params: dict[str, Any]) -> Solver:
        return self._with(self.fixed | params)


class _Tuner:
    """Runs the trials of a tuning as ordinary trials, in one folder."""

    def __init__(self, options: TuneOptions, command: str, family: _Family) -> None:
        self.options, self.command, self.family = options, command, family
        self.runner = Runner(options.jobs, options.scheduler)
        self.references = References(options.reference)
        plan(
            [],
            None,
            [],
            range(options.seeds),
            options.time_limit,
            memory_limit=options.memory_limit,
        )
        if not (options.instances or options.suite):
            raise InputError("name the instances to train on: files, or a suite")
        self.training = read_all(
            listed(options.instances), listed(options.suite), options, options.problem
        )
        self.test = read_all(listed(options.test), [], options, options.problem)
        trained = {instance.digest for instance in self.training}
        if shared := [instance.name for instance in self.test if instance.digest in trained]:
            raise InputError(f"the test instances must not be trained on, but {some(shared)} are")
        everything = [*self.training, *self.test]
        own = {instance.problem or family.example.problems[0] for instance in everything}
        if not options.problem and len(own) > 1:
            raise InputError(f"the instances are for {some(sorted(own))}; choose one problem")
        self.problem = Problem(options.problem or own.pop())
        for instance in everything:
            self.problem.check(instance)
            check_cases([family.example], [(self.problem, instance)])
        name = re.sub(r"\W+", "-", Path(family.name.partition("=")[0]).name.partition(".py:")[0])
        self.folder = Path(options.out or Path("reports", f"tune-{name}"))

    def tune(self, progress: CountCallback) -> TuningRecord:
        from orbench.experiment.racing import Race, cases_for

        options, instances = self.options, self.training.copy()
        planned = self._trials([self.family.example], [*instances, *self.test], [0])
        self.references.attach([trial.planned for trial in planned], self.folder)
        self.references.keep(self.folder)
        random.Random(options.seed).shuffle(instances)  # so that the first stage mixes the families

        def evaluate(settings: Sequence[dict[str, Any]], cases: range) -> list[list[Result]]:
            pairs = [divmod(case, len(instances)) for case in cases]
            trials = [
                trial
                for solver in map(self.family.solver, settings)
                for seed, i in pairs
                for trial in self._trials([solver], [instances[i]], [FIRST_TRAINING_SEED + seed])
            ]
            results = self._run(trials, lambda done, _: progress(race.spent + done, options.trials))
            return [
                results[first : first + len(cases)] for first in range(0, len(trials), len(cases))
            ]

        cases = cases_for(len(instances), options.trials)
        race = Race(self.family.domains, evaluate, cases, options.trials, options.seed)
        race.run(self.family.has_defaults)
        progress(race.spent, race.spent)
        finalists = {"tuned": race.winner()} | (
            {"defaults": race.first} if self.family.has_defaults else {}
        )
        compared = {name: entrant.results for name, entrant in finalists.items()}
        for name, entrant in finalists.items() if self.test else ():
            trials = self._trials(
                [self.family.solver(entrant.params)], self.test, range(options.seeds)
            )
            compared[name] = self._run(trials, progress)
        return TuningRecord(
            self.command,
            {name: ranges.scale_of(domain) for name, domain in self.family.domains.items()},
            min(cases, len(instances)),
            [race.setting(entrant) for entrant in race.entrants.values() if entrant.trial],
            race.setting(finalists["tuned"]),
            race.setting(race.first) if self.family.has_defaults else None,
            bool(self.test),
            {name: [result.key for result in results] for name, results in compared.items()},
        )

    def _trials(
        self, solvers: list[Solver], instances: list[Instance], seeds: Sequence[int]
    ) -> list[Trial]:
        limit, memory = self.options.time_limit, self.options.memory_limit
        return plan(instances, [self.problem], solvers, seeds, limit, memory_limit=memory)

    def _run(self, trials: list[Trial], progress: CountCallback) -> list[Result]:
        runner = replace(self.runner, progress=progress)
        return runner.run(trials, self.folder, self.command, self.references)

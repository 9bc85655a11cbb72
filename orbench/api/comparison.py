"""From the options of `run`, with their defaults, to a plan of trials and a folder."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from orbench.api import fit
from orbench.api.calls import listed
from orbench.api.options import RunOptions
from orbench.api.reading import read_all
from orbench.experiment.plan import Trial, plan, warn_of_long_trials
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.problem import Problem
from orbench.solvers import registry
from orbench.solvers.registry import Solver


class Comparison:
    """What `run` is asked to compare."""

    def __init__(self, options: RunOptions) -> None:
        self.options = options
        self.sources = listed(options.instances)
        self.suites = listed(options.suite) or ([] if self.sources else ["demo"])

    def trials(self) -> list[Trial]:
        options, chosen = self.options, self._chosen()
        exact = registry.resolve(registry.exact_solver()) if options.exact else []
        problems = None if options.problem is None else [Problem(options.problem)]
        plan_for = partial(
            plan,
            problems=problems,
            solvers=(chosen or self._default_solvers()) + exact,
            seeds=range(options.seeds),
            time_limit=options.time_limit,
            memory_limit=options.memory_limit,
            probe=True,
        )
        if problems:
            fit.check_requested_problem(chosen, *problems)
        plan_for([])  # refuses a wrong option before anything is fetched
        instances = read_all(self.sources, self.suites, options)
        if chosen and not problems:
            fit.check_own_problems(chosen + exact, instances)
        warn_of_long_trials(trials := plan_for(instances))
        return trials

    def folder(self) -> Path:
        if self.options.out:
            return Path(self.options.out)
        files = [s.name if isinstance(s, Instance) else Path(s).name for s in self.sources]
        stems = [re.sub(r"[^\w\-]+", "-", file.split(".")[0]) or "run" for file in files]
        names = [*self.suites, *stems]
        name = "+".join(dict.fromkeys(names)) if len(names) <= 3 else f"{names[0]}+{len(names) - 1}"
        return Path("reports", name + "-unicost" * self.options.unicost)

    def _chosen(self) -> list[Solver]:
        given = self.options.solvers
        named = given.items() if isinstance(given, Mapping) else [(None, s) for s in listed(given)]
        solvers = [solver for name, choice in named for solver in registry.resolve(choice, name)]
        return solvers + self._programs()

    def _programs(self) -> list[Solver]:
        commands, pace = self.options.commands or {}, self.options.pace or {}
        if twice := sorted(commands.keys() & pace.keys()):
            raise InputError(f"--command and --pace both name a program {twice[0]}; rename one")
        programs = {**commands, **pace}.items()
        return [registry.from_command(name, text, pace=name in pace) for name, text in programs]

    def _default_solvers(self) -> list[Solver]:
        """The default solvers. The demo adds an exact one, so that its gaps are to optima."""
        exact = ["highs"] if "demo" in [*self.suites, *self.sources] else []
        return [
            solver
            for spec in [*registry.DEFAULT_SOLVERS, *exact]
            for solver in registry.resolve(spec)
        ]

"""From the options of `run`, with their defaults, to a plan of trials."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from orbench.api.data import Source, gather
from orbench.experiment.trial import Trial, plan
from orbench.instances.cache import Cache
from orbench.model.instance import Instance
from orbench.model.problem import Problem
from orbench.solvers import registry
from orbench.solvers.registry import Function, Solver

Choice = str | Function


@dataclass(frozen=True)
class Comparison:
    """What `run` is asked to compare."""

    sources: Sequence[Source]
    suites: Sequence[str]
    problem: str | None
    solvers: Sequence[Choice] | Mapping[str, Choice]
    commands: Mapping[str, str]
    exact: bool
    unicost: bool
    time_limit: float | None
    seeds: int
    format: str | None

    def trials(self, cache: Cache) -> list[Trial]:
        problems = list(Problem) if self.problem is None else [Problem(self.problem)]
        solvers = self._solvers(problems)
        plan([], problems, solvers, range(self.seeds), self.time_limit)  # refuse before fetching
        instances = gather(self.sources, self._suites(), self.format, cache)
        if self.unicost:
            instances = [instance.unicost() for instance in instances]
        return plan(instances, problems, solvers, range(self.seeds), self.time_limit, probe=True)

    def default_folder(self) -> Path:
        files = [
            source.name if isinstance(source, Instance) else Path(source).name
            for source in self.sources
        ]
        names = [
            *self._suites(),
            *(re.sub(r"[^\w\-]+", "-", name.split(".")[0]) or "run" for name in files),
        ]
        name = "+".join(dict.fromkeys(names)) if len(names) <= 3 else f"{names[0]}+{len(names) - 1}"
        return Path("reports", name + "-unicost" * self.unicost)

    def _suites(self) -> Sequence[str]:
        return self.suites if self.suites or self.sources else ["demo"]

    def _solvers(self, problems: Sequence[Problem]) -> list[Solver]:
        named = (
            self.solvers.items()
            if isinstance(self.solvers, Mapping)
            else [(None, s) for s in self.solvers]
        )
        solvers = [solver for name, choice in named for solver in registry.resolve(choice, name)]
        solvers += [registry.from_command(name, text) for name, text in self.commands.items()]
        if not solvers:
            # The demo shows gaps to optima that are proved as it runs.
            line_up = [*registry.LINE_UP, *["highs"] * ("demo" in [*self._suites(), *self.sources])]
            solvers = [
                s
                for spec in line_up
                for s in registry.resolve(spec)
                if set(s.problems) & set(problems)
            ]
        return solvers + (registry.resolve(registry.exact_solver()) if self.exact else [])

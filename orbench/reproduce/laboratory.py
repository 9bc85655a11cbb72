"""What every experiment needs: the published figures, and a way to run its trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import pandas as pd

from orbench.experiment.harness.runner import Runner
from orbench.experiment.plan import plan
from orbench.experiment.stored import store
from orbench.instances.published.cache import Cache
from orbench.model.errors import OrbenchError
from orbench.model.instance import Instance
from orbench.model.problem import Problem
from orbench.solvers.registry import resolve


@dataclass(frozen=True)
class Laboratory:
    folder: Path
    samples: int
    runner: Runner
    cache: Cache
    command: str

    def objectives(
        self,
        step: str,
        instances: Sequence[Instance],
        problem: Problem,
        specs: Sequence[str],
        seeds: int = 1,
    ) -> pd.DataFrame:
        """A row for each instance and seed, and a column for each solver.

        The trials are kept in an ordinary run folder under runs/, so they resume as any others.
        """
        solvers = [solver for spec in specs for solver in resolve(spec)]
        with store.locked(folder := self.folder / "runs" / step):
            results = self.runner.run(
                plan(instances, [problem], solvers, range(seeds)), folder, self.command
            )
        if unsolved := [result for result in results if not result.solved]:
            raise OrbenchError(f"a trial of {step} failed: {unsolved[0].summary()}")
        frame = pd.DataFrame([vars(result) for result in results])
        return frame.pivot_table("objective", ["instance", "seed"], "solver", sort=False)


def published(name: str) -> pd.DataFrame:
    with files(__package__).joinpath("published", f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)

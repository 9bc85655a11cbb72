"""What every experiment needs: the published values, and a way to run its trials."""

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
class ExperimentContext:
    """The settings and services that all experiments of one `reproduce` command share."""

    folder: Path  # receives the report and the run folders
    samples: int  # the number of random instances to draw from each distribution
    runner: Runner
    cache: Cache
    command: str  # the command line, which the report shows

    def objectives(
        self,
        step: str,
        instances: Sequence[Instance],
        problem: Problem,
        specs: Sequence[str],
        seeds: int = 1,
    ) -> pd.DataFrame:
        """Run the solvers in `specs`, and return their objectives.

        The table has a row for each instance and seed, and a column for each solver. The trials are
        stored in the ordinary run folder runs/`step`, so an interrupted experiment can be resumed.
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
    """Read one of the thesis's tables from the folder published/."""
    with files(__package__).joinpath("published", f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)

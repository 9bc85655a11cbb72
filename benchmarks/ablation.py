"""What each round of `search` is worth: the loss when that round is switched off.

On each instance of the sample, each round that its kind of instance has is switched off in turn.
The loss is the rise of the gap to the best value that any run found, in percentage points. It is
taken after a quarter of the time and at the end. The clock is CPU time.

Usage: python benchmarks/ablation.py [SEEDS [FILE...]]. The default is six seeds. Each FILE, such as
a pool of vehicle routes, joins the sample as a cover and as a partition. Every run is printed to
standard error.
"""

import math
import sys
from collections.abc import Iterator
from functools import cache, partial
from time import process_time
from unittest.mock import patch

import generated
import numpy as np
import pandas as pd

import orbench
from orbench.algorithms.search import rounds
from orbench.algorithms.search.local.common import StartState, WorkCounter
from orbench.algorithms.search.strategy import STRATEGY, Round
from orbench.model.problem import Problem
from orbench.model.task import Clock
from orbench.solvers.search import search

GENERATED = {
    "sites": partial(generated.sites, 5000, 2000, 40, weighted=True),
    "many sites": partial(generated.sites, 30_000, 15_000, 25, weighted=True),
    "equal sites": partial(generated.sites, 5000, 2000, 40, weighted=False),
    "wide equal sites": partial(generated.sites, 4000, 4000, 80, weighted=False),
    "few shifts": partial(generated.shifts, 150, 5000),
    "shifts": partial(generated.shifts, 600, 20_000),
    "shifts with spares": partial(generated.shifts, 600, 20_000, n_singletons=2),
    "many shifts": partial(generated.shifts, 6000, 60_000),
    "auction": partial(generated.auction, 500, 3000),
    "large auction": partial(generated.auction, 8000, 20_000),
    "graph": partial(generated.graph, 10_000, 40_000, weighted=False),
    "weighted graph": partial(generated.graph, 10_000, 40_000, weighted=True),
}
SAMPLE = [  # the problem, a change to the instance, the seconds for a run, and the instances
    ("cover", "", 1, ["scpnrg3", "scpnrh1", "rail507", "sites", "shifts", "sasd9imp2"]),
    ("cover", "", 2, ["many sites", "many shifts", "weighted graph"]),
    ("cover", "", 1, ["unicost scpa1", "unicost scpd2", "unicost scpnrg1", "unicost scpnrh1"]),
    ("cover", "", 1, ["scpclr13", "stn135", "stn405", "scpcyc10", "pace034", "pace084"]),
    ("cover", "", 1, ["equal sites", "wide equal sites"]),
    ("packing", "", 1, ["scpc3", "scpnrg1", "pb_2000rnd0400", "pb_2000rnd0700", "auction"]),
    ("packing", "", 1.5, ["large auction", "graph", "weighted graph"]),
    ("cover", "demands=2", 1, ["scpnrg3", "sites", "shifts", "many shifts"]),
    ("packing", "demands=2", 1, ["scpc3", "auction", "large auction"]),
    ("partition", "", 2, ["sppaa01", "sppaa04", "few shifts", "shifts"]),
    ("partition", "demands=2", 1.5, ["sppaa04", "few shifts", "shifts with spares"]),
    ("coverage", "budget=50", 1, ["equal sites", "unicost scpnrg1"]),
    ("cover", "share=0.9", 1, ["sites", "scpcyc10"]),
]
Case = tuple[str, str, float, str]


class CpuClock(Clock):
    def __init__(self, limit: float) -> None:
        super().__init__(limit, until_solved=True)
        self.started = process_time()

    def left(self) -> float:
        return self.limit - (process_time() - self.started)


class Idle:
    """The local search of a kind whose only round is switched off."""

    def __init__(self, start: StartState) -> None:
        self.work = WorkCounter.new()

    def advance(self) -> bool:
        return False


@cache
def load(name: str) -> orbench.Instance:
    instance = GENERATED.get(name, partial(orbench.load, name.removeprefix("unicost ")))()
    return instance.unicost() if name.startswith("unicost") else instance


def values(case: Case, seed: int) -> tuple[float, float]:
    """The best value after a quarter of the time, and at the end. Lower is better."""
    problem, change, seconds, instance = Problem(case[0]), case[1], case[2], load(case[3])
    name, _, value = change.partition("=")
    limits = {name: float(value)} if change else {}
    if name == "demands":
        limits[name] = np.minimum(int(value), np.diff(instance.matrix.indptr)).astype(np.int64)
    rng, clock = np.random.default_rng(seed), CpuClock(seconds)
    task = orbench.Task(instance.matrix, instance.costs, problem, rng, seed, clock, **limits)
    early = final = math.inf
    try:
        for answer in search(task):
            if isinstance(answer, np.ndarray):
                final = problem.sign * problem.objective(task, answer)
                early = final if clock.left() > 0.75 * seconds else early
    except TimeoutError:
        pass
    return early, final


@cache
def kind_of(case: Case) -> str:
    """The kind that a run of its own, which also loads the kernels, takes the instance for."""
    with patch.object(rounds, "kind_of", wraps=rounds.kind_of) as spy:
        while not spy.called:  # a run that compiles may end before its first round
            values(case, 0)
            values(case, 0)
    return rounds.kind_of(*spy.call_args.args)


def runs(cases: list[Case], n_seeds: int) -> Iterator[tuple]:
    for seed in range(n_seeds):
        for case in cases:
            usual = STRATEGY[kind := kind_of(case)]
            for off in ["", *(round.name for round in usual)]:
                left = [round for round in usual if round.name != off] or [Round("idle", Idle, 1)]
                with patch.dict(STRATEGY, {kind: left}):
                    row = kind, off, f"{case[3]} ({case[0]} {case[1]})", seed, *values(case, seed)
                print(*row, sep=";", file=sys.stderr, flush=True)
                yield row


def report(table: pd.DataFrame) -> None:
    """Print the mean losses. A run without a solution is counted apart, and is in no mean."""
    best = table.groupby("case")["final"].transform("min").abs()
    table[["early", "final"]] = table[["early", "final"]].div(best / 100, axis=0)
    table = table.replace(math.inf, math.nan).set_index(["case", "seed"])
    usual = table[table["off"] == ""]
    print("| Kind | Round | Instances | Early loss | Final loss | More runs unsolved | Largest |")
    for (kind, off), rows in table[table["off"] != ""].groupby(["kind", "off"], sort=False):
        base = usual.loc[rows.index]
        losses = rows[["early", "final"]] - base[["early", "final"]]
        by_case, by_seed = losses["final"].groupby("case").mean(), losses.groupby("seed").mean()
        early, final = (f"{by_seed[c].mean():.2f} ± {by_seed[c].sem():.2f}" for c in by_seed)
        unsolved = rows["final"].isna().sum() - base["final"].isna().sum()
        largest = f"{by_case.max():.2f}, {by_case.fillna(-math.inf).idxmax()}"
        print("", kind, off, len(by_case), early, final, unsolved, largest, "", sep=" | ")


if __name__ == "__main__":
    cases = [(*settings, name) for *settings, names in SAMPLE for name in names]
    cases += [(problem, "", 2, file) for problem in ("cover", "partition") for file in sys.argv[2:]]
    found = runs(cases, int(sys.argv[1]) if sys.argv[1:] else 6)
    report(pd.DataFrame(found, columns=["kind", "off", "case", "seed", "early", "final"]))

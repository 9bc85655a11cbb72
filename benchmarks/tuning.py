"""Compare `tune` with a grid of at least as many runs, on instances that neither has seen."""

import os
import statistics
import tempfile
from pathlib import Path

import orbench

GRASP = f"{Path(__file__).parents[1] / 'data' / 'solvers' / 'grasp.py'}:solve"
CHOICE = "prune=[none,oldest,dearest]"
RANGES, GRID = "noise=0.0..2.0,power=0.5..2.0", "noise=[0,0.5,1,1.5,2],power=[0.5,1.25,2]"
TRAINING, TEST, RUNS, SEEDS = "scp4", ["scp5", "scp6", "scpa"], 400, 10


def best_of(solvers: str, suite: str | list[str], seeds: int, out: str) -> tuple[str, float]:
    run = orbench.run(suite=suite, solvers=solvers, seeds=seeds, out=out, jobs=1)
    gaps = run.to_dataframe().groupby("solver")["gap_percent"].mean()
    return GRASP + gaps.idxmin().removeprefix("grasp.py:solve"), gaps.min()


def tested(spec: str, name: str) -> float:
    _, gap = best_of(spec, TEST, SEEDS, name)
    print(f"{name}: {spec.removeprefix(GRASP)}, {gap:.2f}% on the test instances", flush=True)
    return gap


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    tested(GRASP, "defaults")
    tested(best_of(f"{GRASP}[{GRID},{CHOICE}]", TRAINING, 1, "training")[0], "grid of 450 runs")
    options = {"suite": TRAINING, "trials": RUNS, "jobs": 1}
    gaps = [
        tested(
            orbench.tune(f"{GRASP}[{RANGES},{CHOICE}]", seed=seed, **options).spec, f"tune {seed}"
        )
        for seed in range(3)
    ]
    print(f"tune with {RUNS} runs: {statistics.mean(gaps):.2f}% on average")

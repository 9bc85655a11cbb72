"""Compare `tune` with a grid of as many runs, on instances that neither has seen."""

import os
import statistics
import tempfile
from pathlib import Path

import orbench

GRASP = f"{Path(__file__).parents[1] / 'data' / 'solvers' / 'grasp.py'}:solve"
CHOICE = "prune=[none,oldest,dearest]"
RANGES, GRID = "noise=0.0..2.0,power=0.5..2.0", "noise=[0,0.5,1,1.5,2],power=[0.5,1.25,2]"
TRAINING, TEST, TEST_SEEDS = "scp4", ["scp5", "scp6", "scpa"], 10
RUNS, REPEATS = 450, 4  # the grid has 45 settings, and there are 10 training instances


def tested(spec: str, name: str) -> float:
    run = orbench.run(suite=TEST, solvers=spec, seeds=TEST_SEEDS, out=name, jobs=1)
    gap = run.to_dataframe()["gap_percent"].mean()
    print(f"{name}: {spec.removeprefix(GRASP)}, {gap:.2f}% on the test instances", flush=True)
    return gap


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    tested(GRASP, "defaults")
    grid = orbench.run(suite=TRAINING, solvers=f"{GRASP}[{GRID},{CHOICE}]", seeds=REPEATS, jobs=1)
    gaps = grid.to_dataframe().groupby(["solver", "seed"])["gap_percent"].mean().unstack()
    winners = {"grid": [GRASP + name.removeprefix("grasp.py:solve") for name in gaps.idxmin()]}
    winners["tune"] = [
        orbench.tune(
            f"{GRASP}[{RANGES},{CHOICE}]", suite=TRAINING, trials=RUNS, seed=s, jobs=1
        ).spec
        for s in range(REPEATS)
    ]
    for method, specs in winners.items():
        mean = statistics.mean(tested(spec, method) for spec in specs)
        print(f"{method} with {RUNS} runs: {mean:.2f}% on average")

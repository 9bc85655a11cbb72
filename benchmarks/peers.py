"""`search` against each peer in the given run folders, trial by trial."""

import sys
from pathlib import Path

import numpy as np

from orbench.experiment.store import read_results
from orbench.model.problem import Problem

for folder in map(Path, sys.argv[1:]):
    results = read_results(folder)
    ours = {(r.instance, r.seed): r for r in results if r.solver == "search"}
    sign = Problem(results[0].problem).sign
    print(folder)
    for solver in sorted({r.solver for r in results}):
        trials = [r for r in results if r.solver == solver]
        solved = [r for r in trials if r.solved]
        gaps = np.array([r.gap_percent or 0 for r in solved])
        print(
            f"  {solver}: {len(solved)} of {len(trials)} solved, {(gaps <= 0).sum()} best known,"
            f" {sum(r.status == 'optimal' for r in solved)} proved, mean gap {gaps.mean():.3f}%,"
            f" {sum(r.seconds for r in trials):.0f} s in all, latest best at"
            f" {max((r.seconds_to_best for r in solved), default=np.nan):.2f} s"
        )
        if solver == "search":
            print(
                "    missed:",
                [(r.instance, r.seed, r.objective) for r in solved if (r.gap_percent or 0) > 0],
            )
            continue
        pairs = [(ours[r.instance, r.seed], r) for r in solved if (r.instance, r.seed) in ours]
        leads = np.array([sign * (peer.objective - own.objective) for own, peer in pairs])
        print(f"    search is better on {(leads > 0).sum()}, worse on {(leads < 0).sum()}")
        sooner = [
            peer.seconds / next(t for t, value in own.trace if sign * (value - peer.objective) <= 0)
            for (own, peer), lead in zip(pairs, leads, strict=True)
            if lead >= 0
        ]
        print(
            f"    reaches its value {np.exp(np.log(sooner).mean()):.1f} times sooner than it ends"
        )

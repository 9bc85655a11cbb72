"""`search` against each other solver in the given run folders, by today's reference values.

Speed is compared on the traces: for each instance and seed, when each of the two first held the
worse of their final values. Both reach that value, so no pair is left out, and it does not matter
when either ends.
"""

import sys
from pathlib import Path
from statistics import geometric_mean

import pandas as pd

from orbench.experiment.references import References
from orbench.experiment.stored.store import read_results
from orbench.model.errors import some
from orbench.model.problem import Problem
from orbench.report.frame import tidy

RESOLUTION = 1e-4  # seconds; shorter times are the clock's noise


def summarise(solver: str, trials: pd.DataFrame) -> None:
    solved = trials[trials["solved"]]
    hits, missed = solved[solved["gap"] <= 0], solved[solved["gap"] > 0]
    print(f"  {solver}: {len(solved)} of {len(trials)} solved, in {trials['seconds'].sum():.0f} s")
    if solved.empty:
        return
    print(f"    mean gap of those {solved['gap'].mean():.3f}%, worst {solved['gap'].max():.3f}%")
    last = f", the last at {hits['seconds_to_best'].max():.2f} s" if len(hits) else ""
    print(f"    {len(hits)} hits{last}; {(solved['status'] == 'optimal').sum()} proved")
    print(f"    peak memory {trials['peak_mb'].max():.0f} MB")
    for verb, rows in {"missed": missed, "BEAT": solved[solved["gap"] < 0]}.items():
        listed = [
            f"{r.instance} ({r.objective:.12g}/{r.reference:.12g})" for r in rows.itertuples()
        ]
        if listed:
            print(f"    {verb}: {some(listed, 15)}")


def compare(problem: Problem, ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
    both = ours.merge(theirs, on=["instance", "seed"], suffixes=("", "_peer"))
    alone = (
        (both["solved"] > both["solved_peer"]).sum(),
        (both["solved"] < both["solved_peer"]).sum(),
    )
    print(f"    of {len(both)} pairs, only search solved {alone[0]}, and only the peer {alone[1]}")
    proved = both[(both["status"] == "optimal") & (both["status_peer"] == "optimal")]
    if len(proved):
        own, peer = proved["seconds"].sum(), proved["seconds_peer"].sum()
        print(f"    both proved {len(proved)}: search in {own:.2f} s, the peer in {peer:.2f} s")
    better, worse, sooner = [], [], []
    for pair in both[both["solved"] & both["solved_peer"]].itertuples():
        own, peer = pair.objective, pair.objective_peer
        if problem.beats(own, peer):
            better.append(pair.instance)
        elif problem.beats(peer, own):
            worse.append(f"{pair.instance} ({own:.12g} to {peer:.12g})")
        value = peer if problem.beats(own, peer) else own
        sooner.append(
            time_to(problem, pair.trace_peer, value) / time_to(problem, pair.trace, value)
        )
    if sooner:
        print(
            f"    search ended better on {len(better)} and worse on {len(worse)}: {some(worse, 15)}"
        )
        print(
            f"    search held the value that both reach {geometric_mean(sooner):.2f} times as soon"
            f" (geometric mean); the peer was first on {sum(ratio < 1 for ratio in sooner)}"
        )


def time_to(problem: Problem, trace: list[list[float]], value: float) -> float:
    return max(next(t for t, held in trace if not problem.beats(value, held)), RESOLUTION)


for folder in map(Path, sys.argv[1:]):
    stored, references = read_results(folder), References()
    references.attach(stored, folder)
    for problem, trials in tidy([references.with_reference(r) for r in stored]).groupby("problem"):
        print(f"{folder}, {problem}")
        ours = trials[trials["solver"] == "search"]
        for solver, theirs in trials.groupby("solver"):
            summarise(solver, theirs)
            if solver != "search" and len(ours):
                compare(Problem(problem), ours, theirs)

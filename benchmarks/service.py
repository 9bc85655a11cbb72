"""What a program that calls `solve` relies on: constraints, a start, reusable sets, and control.

Usage: python benchmarks/service.py [FILE...]. Each FILE is a program with side constraints, such as
MIPLIB's mod010.
"""

import sys
from collections import Counter
from itertools import pairwise
from time import perf_counter

from everyday import shifts
from measure import fastest

import orbench


def fewer_sets() -> None:
    """Allow two sets fewer than the optimal cover has."""
    outcomes = Counter[str]()
    counts = {"4": 10, "5": 10, "6": 5, "a": 5, "b": 5, "c": 5, "d": 5}
    for name in (f"scp{family}{n + 1}" for family in counts for n in range(counts[family])):
        most = len(orbench.solve(name, time_limit=10).solution) - 2
        ours, theirs = (
            orbench.solve(name, "cover", s, 5, max_sets=most) for s in ("search", "highs")
        )
        print(ours, theirs, flush=True)
        outcomes["worse"] += ours.objective > theirs.objective
        outcomes["better"] += ours.objective < theirs.objective
        outcomes.update(f"{r.solver} proved" for r in (ours, theirs) if r.status == "optimal")
    print(dict(outcomes))


def revision() -> None:
    """Drop one element of rail507, and solve again from the old answer."""
    rail = orbench.load("rail507")
    old = orbench.solve(rail, time_limit=5)
    today = orbench.Instance.from_matrix(rail.matrix[1:], rail.costs, set_labels=rail.set_labels)
    for options in {}, {"start": old, "change_cost": 0.5}:
        started = perf_counter()
        new = orbench.solve(today, time_limit=1, **options)
        kept, seconds = len({*old.labels} & {*new.labels}), perf_counter() - started
        print(f"{new} keeps {kept} of {len(old.labels)} sets of {old.objective}, {seconds:.2f} s")


def cancelling(name: str, solver: str) -> None:
    calls = [perf_counter()]

    def callback(_: object) -> bool:
        calls.append(perf_counter())
        return calls[-1] > calls[0] + 2

    orbench.solve(orbench.load(name), "cover", solver, 60, callback=callback)
    late, longest = perf_counter() - calls[-1], max(b - a for a, b in pairwise(calls[1:]))
    print(f"{name}, {solver}: back after {late:.3f} s; at most {longest:.3f} s between two calls")


orbench.compile_kernels()
for file in sys.argv[1:]:
    for seed in range(3):
        print(*(orbench.solve(file, None, solver, 60, seed=seed) for solver in ("search", "highs")))
for seed in range(3):
    print(orbench.solve(*shifts(copies=1), time_limit=1, seed=seed, reusable=True))
revision()
for case in ("rail507", "search"), ("pace002", "search"), ("scpnrh1", "highs"):
    cancelling(*case)
tiny = [orbench.random_instance(10, 6, 0.4, "discrete(1,9)", seed=seed) for seed in range(1000)]
print(f"1,000 tiny instances: {fastest(lambda: list(map(orbench.solve, tiny)), 3):.2f} s")
fewer_sets()

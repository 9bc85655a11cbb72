"""How the first solution's time grows with the instance, keeping time, and threads."""

import time

import generated
import numpy as np
from scipy import sparse

import orbench

FIRST = [
    ("cover", "greedy"), ("cover", "search[iterations=1]"), ("packing", "stdp"),
    ("packing", "root"), ("packing", "mis"), ("packing", "search[iterations=1]"),
]  # fmt: skip


def sparse_instance(size: int, reach: int) -> orbench.Instance:
    """`size` sets and elements. Each element is in four of the `reach` sets that follow it."""
    elements = np.repeat(np.arange(size), 4)
    sets = (elements + np.random.default_rng(0).integers(reach, size=len(elements))) % size
    return orbench.Instance.from_matrix(
        sparse.coo_array((np.ones(len(sets), bool), (elements, sets)))
    )


def first_seconds(instance: orbench.Instance, problem: str, solver: str) -> float:
    return min(orbench.solve(instance, problem, solver).trace[0][0] for _ in range(3))


for layout, local in {"local": True, "scattered": False}.items():
    instances = [sparse_instance(size, 100 if local else size) for size in (200_000, 2_000_000)]
    for problem, solver in FIRST:
        small, large = (first_seconds(instance, problem, solver) for instance in instances)
        print(f"{layout}, {solver}, {problem}: {large:.3f} s, {large / small:.1f} times as long")

for weighted in False, True:
    huge = generated.random_sets(2_000_000, weighted)
    orbench.solve(generated.random_sets(40_000, weighted), time_limit=2)  # compiles the kernels
    greedy, found = (orbench.solve(huge, "cover", solver, 15) for solver in ("greedy", "search"))
    print(
        f"2 million sets: greedy {greedy.objective}, search {found.objective}, bound {found.bound}"
    )

for name in ("stn135", "pace002", "pb_2000rnd0100"):
    instance = orbench.load(name)
    orbench.solve(instance, solver="search[iterations=1000000]")  # compiles the kernels
    started = time.perf_counter()
    orbench.solve(instance, time_limit=10)
    print(f"{name}, time_limit=10: back after {time.perf_counter() - started:.2f} s")

for name in ("scpnre1", "scpcyc10"):
    instance = orbench.load(name).unicost()
    one, two = (
        orbench.solve(instance, solver=f"search[iterations={3_000_000 * n},threads={n}]").seconds
        for n in (1, 2)
    )
    print(f"{name}: two threads make {2 * one / two:.2f} times the moves a second")

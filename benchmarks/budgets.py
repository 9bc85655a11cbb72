"""`search` with a budget and with a share: published instances, maps, and 200,000 sets.

Usage: python benchmarks/budgets.py [SECONDS [FOLDER]]. FOLDER holds the instances of
github.com/Zequn-Wei/BMCP as tables bmcp_NAME.csv.gz, with the columns set, element, cost and
profit.
"""

import sys
from pathlib import Path
from statistics import mean

from generated import sites

import orbench

# The profits that Wei and Hao (2023) report. Each name ends with the budget.
BUDGETED = {
    "1000_1000_0.075_1500": 120246, "1000_985_0.05_2000": 112057, "585_600_0.075_1500": 71025,
    "600_585_0.05_2000": 67636, "600_600_0.075_1500": 71904, "685_700_0.05_2000": 81227,
    "700_685_0.075_1500": 78869, "700_700_0.05_2000": 78458, "785_800_0.075_1500": 95221,
    "800_785_0.05_2000": 89138, "800_800_0.075_1500": 95995, "885_900_0.05_2000": 102277,
    "900_885_0.075_1500": 105141, "900_900_0.05_2000": 102055, "985_1000_0.075_1500": 115505,
}  # fmt: skip
# The sizes of unicost covers of 90% of OR-Library's instances, from Zhang and others, Journal of
# Heuristics 31 (2025).
PARTIAL = {
    "41": 30, "42": 29, "43": 29, "44": 30, "45": 30, "46": 29, "47": 30, "48": 30, "49": 30,
    "410": 30, "51": 27, "52": 27, "53": 27, "54": 27, "55": 27, "56": 27, "57": 27, "58": 27,
    "59": 28, "510": 27, "61": 15, "62": 15, "63": 16, "64": 16, "65": 16, "a1": 30, "a2": 30,
    "a3": 30, "a4": 29, "a5": 29, "b1": 16, "b2": 16, "b3": 16, "b4": 16, "b5": 16, "c1": 32,
    "c2": 32, "c3": 32, "c4": 32, "c5": 33, "d1": 17, "d2": 18, "d3": 18, "d4": 18, "d5": 18,
    "nre1": 11, "nre2": 11, "nre3": 11, "nre4": 11, "nre5": 11, "nrf1": 7, "nrf2": 7, "nrf3": 7,
    "nrf4": 7, "nrf5": 7, "nrg1": 43, "nrg2": 43, "nrg3": 43, "nrg4": 43, "nrg5": 43, "nrh1": 22,
    "nrh2": 22, "nrh3": 22, "nrh4": 22, "nrh5": 22, "cyc06": 48, "cyc10": 1505, "cyc11": 3383,
}  # fmt: skip


def published(cases: dict[str, tuple[orbench.Instance, int]], seconds: float) -> None:
    gaps = []
    for name, (instance, value) in cases.items():
        result = orbench.solve(instance, time_limit=seconds)
        gaps.append(100 * (result.objective - value) / value * (-1 if instance.budget else 1))
        print(f"{name}: {result.objective:g} at {result.seconds_to_best:.2f} s; published {value}")
    print(f"{sum(gap <= 0 for gap in gaps)} of {len(gaps)} met; mean gap {mean(gaps):.3f}%\n")


def maps(seconds: float) -> None:
    for towns_per_site in 20, 40, 70, 150, 220, 300:
        instance = sites(20_000, 5_000, towns_per_site, weighted=False).replace(budget=100)
        print(f"the best 100 of 5,000 sites, each with about {towns_per_site} towns")
        for solver, limit in ("greedy", 1), ("search", 1), ("search", seconds), ("highs", seconds):
            result = orbench.solve(instance, solver=solver, time_limit=limit)
            print(f"  {solver} in {limit:g} s: {result.objective}, bound {result.bound}")


def large(seconds: float) -> None:
    for n_sites in 50_000, 200_000:
        instance = sites(n_sites // 2, n_sites, 10, weighted=True)
        for limit in {"budget": n_sites}, {"share": 0.9}:
            result = orbench.solve(instance.replace(**limit), time_limit=seconds)
            print(
                f"{n_sites:,} sets, {limit}: {result.trace[0][1]:g} at {result.trace[0][0]:.2f} s,"
                f" then {result.objective:g}, bound {result.bound}"
            )


if __name__ == "__main__":
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0
    for folder in map(Path, sys.argv[2:]):
        cases = {}
        for name, value in BUDGETED.items():
            instance = orbench.load(folder / f"bmcp_{name}.csv.gz")
            cases[name] = instance.replace(budget=int(name.split("_")[-1])), value
        published(cases, seconds)
    cases = {}
    for name, value in PARTIAL.items():
        unicost = orbench.Instance.from_matrix(orbench.load(f"scp{name}").matrix)
        cases[f"scp{name}"] = unicost.replace(share=0.9), value
    published(cases, seconds)
    maps(seconds)
    large(seconds)

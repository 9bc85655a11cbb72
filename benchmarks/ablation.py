"""What each part of `search` is worth: the loss when that part is switched off.

Each local search, kind of round and kind of instance is switched off in turn, on the instances of
the sample that use it. The loss is the rise of the gap to the best value that any run found, in
percentage points, averaged over the seeds. It is taken after a quarter of the time and at the end.
The clock is CPU time. Usage: python benchmarks/ablation.py [SEEDS]. The default is three seeds.
"""

import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from time import process_time

import generated
import numpy as np

import orbench
from orbench.algorithms.search.driver import Search
from orbench.algorithms.search.strategy import STRATEGY, TABU, WEIGHTING, Round, Strategy
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import Problem

GENERATED = {
    "sites": partial(generated.sites, 5000, 2000, 40, weighted=True),
    "many sites": partial(generated.sites, 30_000, 15_000, 25, weighted=True),
    "equal sites": partial(generated.sites, 5000, 2000, 40, weighted=False),
    "wide equal sites": partial(generated.sites, 4000, 4000, 80, weighted=False),
    "shifts": partial(generated.shifts, 600, 20_000),
    "many shifts": partial(generated.shifts, 6000, 60_000),
    "auction": partial(generated.auction, 500, 3000),
    "large auction": partial(generated.auction, 8000, 20_000),
    "graph": partial(generated.graph, 10_000, 40_000, weighted=False),
    "weighted graph": partial(generated.graph, 10_000, 40_000, weighted=True),
}
SAMPLE = [  # the problem, the seconds for a run, and the instances
    ("cover", 1, ["scpnrg3", "scpnrh1", "sasd9imp2", "stn135", "scpclr13"]),
    ("cover", 1, ["unicost scpa1", "unicost scpd2", "unicost scpnrg1", "unicost scpnrh1"]),
    ("cover", 2, ["rail507", "stn405", "scpcyc10", "pace034", "pace076", "pace084"]),
    ("cover", 2, ["sites", "equal sites", "wide equal sites", "shifts", "weighted graph"]),
    ("cover", 3, ["many sites", "many shifts"]),
    ("packing", 1, ["scpc3", "scpnrg1", "pb_2000rnd0400", "pb_2000rnd0700", "auction"]),
    ("packing", 2, ["large auction", "graph", "weighted graph"]),
]
LOCAL_SEARCHES = ["weighting", "penalties", "swaps", "exchanges", "tabu", "annealing"]
TREATED_AS = {  # when a kind of instance is switched off
    "weighted cover": "large weighted cover",
    "large weighted cover": "weighted cover",
    "dense unicost cover": "wide near-unicost cover",
    "wide near-unicost cover": "sparse near-unicost cover",
    "sparse near-unicost cover": "wide near-unicost cover",
    "packing": "large packing",
    "large packing": "packing",
}


class Recording(dict[str, Sequence[Round]]):
    """A strategy that notes the kinds of instance that a search asks for."""

    def __init__(self, strategy: Strategy) -> None:
        super().__init__(strategy)
        self.kinds: set[str] = set()

    def __getitem__(self, kind: str) -> Sequence[Round]:
        self.kinds.add(kind)
        return super().__getitem__(kind)


def without(names: set[str]) -> Strategy:
    """The strategy without these rounds. A kind that has none left borrows a round."""
    left = {kind: [r for r in rounds if r.name not in names] for kind, rounds in STRATEGY.items()}
    for_packing = STRATEGY["large packing"][0] if TABU.name in names else TABU
    return {k: left[k] or [for_packing if "packing" in k else WEIGHTING] for k in left}


def variants() -> Iterator[tuple[str, Strategy]]:
    names = dict.fromkeys(round.name for rounds in STRATEGY.values() for round in rounds)
    for search in LOCAL_SEARCHES:
        yield f"local search: {search}", without({name for name in names if search in name})
    for name in names:
        yield f"round: {name}", without({name})
    for kind, other in TREATED_AS.items():
        yield f"kind: {kind}", {**STRATEGY, kind: STRATEGY[other]}


def values(whole: Subproblem, strategy: Strategy, seconds: float, seed: int) -> list[float]:
    """The best value after a quarter of the time, and at the end. Lower is better."""
    started, trace = process_time(), []
    search = Search(
        whole,
        np.random.default_rng(seed),
        lambda: seconds - (process_time() - started),
        strategy=strategy,
    )
    for answer in search.run(until_solved=True):
        if isinstance(answer, np.ndarray):
            trace.append((process_time() - started, whole.problem.sign * whole.costs[answer].sum()))
    early = [value for time, value in trace if time <= max(seconds / 4, trace[0][0])]
    return [min(early), min(value for _, value in trace)]


def losses(n_seeds: int, case: tuple[str, float, str]) -> dict[str, np.ndarray]:
    """For each variant that changes the search on this instance: its early and final loss."""
    problem, seconds, name = case
    instance = GENERATED.get(name, partial(orbench.load, name.removeprefix("unicost ")))()
    instance = instance.unicost() if name.startswith("unicost") else instance
    whole, usual = (
        Subproblem.of(Problem(problem), instance.matrix, instance.costs),
        Recording(STRATEGY),
    )
    values(whole, usual, seconds, n_seeds)  # loads the kernels
    means, best = {}, np.inf

    def mean_values(strategy: Strategy) -> np.ndarray:
        nonlocal best
        if (key := repr([strategy[kind] for kind in sorted(usual.kinds)])) not in means:
            runs = np.array([values(whole, strategy, seconds, seed) for seed in range(n_seeds)])
            means[key], best = runs.mean(axis=0), min(best, runs.min())
        return means[key]

    base = mean_values(STRATEGY)
    changed = {label: mean for label, s in variants() if (mean := mean_values(s)) is not base}
    return {label: 100 * (mean - base) / abs(best) for label, mean in changed.items()}


if __name__ == "__main__":
    cases = [(problem, seconds, name) for problem, seconds, names in SAMPLE for name in names]
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(partial(losses, int(sys.argv[1]) if sys.argv[1:] else 3), cases))
    print("| Switched off | Instances | Early loss | Final loss | Largest final loss |")
    for label, _ in variants():
        rows = {
            case[2]: each[label] for case, each in zip(cases, found, strict=True) if label in each
        }
        if not rows:  # the sample has only plain covers and packings
            continue
        early, final = np.mean(list(rows.values()), axis=0)
        worst = max(rows, key=lambda name: rows[name][1])
        print(
            f"| {label} | {len(rows)} | {early:.2f} | {final:.2f} | {rows[worst][1]:.2f}, {worst} |"
        )

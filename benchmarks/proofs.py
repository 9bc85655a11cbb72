"""Seeded trials of the solvers that give bounds, each checked against the exact optimum.

Usage: python benchmarks/proofs.py [TRIALS [FIRST_SEED]]. It exits with 1 if any claim is false.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, islice, product
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import variants
from oracle import COSTS, falsehood, optimum, random_case
from support import solve_here

import orbench
from orbench.algorithms.exact import enumeration

# For each shape: the interval between the seeds that use it, and the seconds that `search` gets.
SHAPES = {
    "small": (1, 0.1), "medium": (3, 0.1), "band": (2, 0.1), "long band": (12, 0.5),
    "very long band": (50, 1),
}  # fmt: skip


Judge = Callable[[orbench.Result], str | None]


def cases(seed: int) -> Iterator[tuple[str, str, orbench.Instance, float, Judge]]:
    """For each case: the problem, the kind of costs, the instance, its seconds, and its judge."""
    for shape, kind, problem in product(SHAPES, COSTS, ("cover", "packing")):
        interval, seconds = SHAPES[shape]
        if seed % interval == 0:
            sets, costs = random_case(seed, shape, kind)
            judge = partial(falsehood, costs=costs, best=optimum(problem, sets, costs))
            yield problem, kind, orbench.Instance.from_sets(sets, costs), seconds, judge
    for (mix, problem), kind in product(variants.MIXES.items(), COSTS):
        matrix, costs, changes = variants.random_variant(seed, mix, kind, profits=kind)
        instance = orbench.Instance.from_matrix(matrix, costs).replace(**changes)
        best = variants.optimum(problem, instance)
        yield (
            problem,
            kind,
            instance,
            0.1,
            partial(variants.falsehood, instance=instance, best=best),
        )


def trials(first_seed: int) -> Iterator[tuple[str, str, str, str | None]]:
    """For each trial: the solver, the kind of costs, the status, and the false claim if any."""
    most_enumerated = enumeration.MOST_SETS
    for seed in count(first_seed):
        enumeration.MOST_SETS = most_enumerated * (seed % 4 == 3)  # or few would reach the engine
        for problem, kind, instance, seconds, judge in cases(seed):
            is_plain = judge.func is falsehood
            for solver in ("search", "highs", "cbc", "cpsat", *["maxsat"] * is_plain):
                limit = seconds if solver in {"search", "maxsat"} else 2
                result = solve_here(instance, problem, solver, limit, seed)
                fault = None if result.status == "timeout" else judge(result)
                if fault:
                    print(
                        f"{solver}, {problem}, {instance!r}, {kind}, seed {seed}: {fault}",
                        flush=True,
                    )
                yield solver, kind, result.status, fault


n_trials, first_seed = [*map(int, sys.argv[1:]), *[20_000, 0][len(sys.argv) - 1 :]]
outcomes = list(islice(trials(first_seed), n_trials))
runs = Counter(outcome[:2] for outcome in outcomes)
proofs = Counter(outcome[:2] for outcome in outcomes if outcome[2] == "optimal")
for kind in COSTS:
    counts = (f"{s} {proofs[s, k]} of {runs[s, k]}" for s, k in runs if k == kind)
    print(f"proved with {kind} costs: {', '.join(counts)}")
n_false = sum(outcome[3] is not None for outcome in outcomes)
print(f"{n_false} false claims in {len(outcomes)} trials: {Counter(o[2] for o in outcomes)}")
sys.exit(bool(n_false))

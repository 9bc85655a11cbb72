"""Optima in exact arithmetic, and awkward instances to test solvers on. No orbench code is used."""

import math
from fractions import Fraction

import numpy as np

COSTS = {
    "unit": lambda rng, sizes: np.ones(len(sizes)),
    "small": lambda rng, sizes: rng.integers(1, 30, len(sizes)),
    "signed": lambda rng, sizes: rng.integers(-3, 12, len(sizes)),
    "zeros": lambda rng, sizes: rng.random(len(sizes)) * (rng.random(len(sizes)) < 0.8),
    "fractional": lambda rng, sizes: sizes * rng.uniform(0.8, 1.2, len(sizes)),
    "cents": lambda rng, sizes: rng.integers(1, 50, len(sizes)) / 100,
    "equal": lambda rng, sizes: np.full(len(sizes), 0.1),
    "tiny": lambda rng, sizes: rng.uniform(1, 9, len(sizes)) * 10.0 ** -rng.integers(9, 320),
    "huge": lambda rng, sizes: rng.integers(1, 30, len(sizes)) * 10.0 ** rng.integers(9, 98),
    "spread": lambda rng, sizes: rng.choice([1e3, 1e9, 1e99]) ** rng.uniform(-1, 1, len(sizes)),
    "tied fractions": lambda rng, sizes: (
        sizes ** rng.integers(2) + 10.0 ** -rng.integers(5, 14) * rng.random(len(sizes))
    ),
    "tied wholes": lambda rng, sizes: (
        sizes ** rng.integers(2) * 10.0 ** rng.integers(6, 17) + rng.integers(9, size=len(sizes))
    ),
    "forbidden": lambda rng, sizes: np.where(
        rng.random(len(sizes)) < rng.choice([0.03, 0.1, 0.4]),
        10.0 ** rng.choice([9, 12, 15, 20, 100]),
        rng.integers(1, 100, len(sizes)) / rng.choice([1, 10]),
    ),
    "mixed": lambda rng, sizes: (
        rng.choice([-1e18, -1, 0, 1e-18, 0.1, 1, 1, 1, 7, 7, 1e9, 1e18], len(sizes))
        * rng.integers(1, 4, len(sizes))
    ),
}  # fmt: skip

# The ranges of the number of elements, of the sets for each element, and of the widest set's span.
SHAPES = {
    "small": ((4, 13), (1, 4), (13, 14)),
    "medium": ((13, 20), (3, 8), (20, 21)),
    "band": ((30, 200), (1, 4), (4, 10)),
    "long band": ((600, 1200), (1, 3), (3, 7)),  # `search` applies its reductions
    "very long band": ((3000, 4000), (2, 4), (5, 7)),  # and its methods for large instances
}


def random_case(seed, shape, costs):
    """The sets as lists of elements, and their costs. Each set lies in a window of elements."""
    rng = np.random.default_rng([seed, *shape.encode(), *costs.encode()])
    n_elements, per_element, span = (int(rng.integers(*limits)) for limits in SHAPES[shape])
    span, sets = min(span, n_elements), []
    for _ in range(n_elements * per_element):
        members = rng.permutation(span)[: rng.integers(2, 5)]
        sets.append(sorted((rng.integers(n_elements - span + 1) + members).tolist()))
    sets += [[element] for element in sorted(set(range(n_elements)).difference(*sets))]
    sizes = np.array([len(members) for members in sets], float)
    return sets, np.asarray(COSTS[costs](rng, sizes), float)


def optimum(problem, sets, costs):
    """By dynamic programming over the elements in order, on Python's unlimited integers.

    A state tells which of the coming elements the sets chosen so far hold.
    """
    denominator = math.lcm(*(Fraction(cost).denominator for cost in costs))
    sign, starting = 1 if problem == "cover" else -1, {}
    for members, cost in zip(sets, costs, strict=True):
        mask = sum(1 << (element - members[0]) for element in members)
        starting.setdefault(members[0], []).append((mask, sign * int(Fraction(cost) * denominator)))
    best = {0: 0}
    for element in range(1 + max(members[-1] for members in sets)):
        for mask, cost in starting.get(element, ()):
            for state, value in list(best.items()):
                if problem == "cover" or not state & mask:
                    best[state | mask] = min(best.get(state | mask, math.inf), value + cost)
        before, best = best, {}
        for state, value in before.items():
            if problem == "packing" or state & 1:
                best[state >> 1] = min(best.get(state >> 1, math.inf), value)
    return Fraction(sign * best[0], denominator)


def falsehood(result, costs, best):
    """What a result claims that is untrue by the manual's rules, given the optimum; or None."""
    if not result.solved:
        return f"no solution: {result.message}"
    sign, bounds = 1 if result.problem == "cover" else -1, [b for _, b in result.bound_trace]
    if any("contradicted" in flag for flag in result.flags):
        return f"a contradicted bound: {result.flags}"
    if result.status == "optimal":
        chosen = [Fraction(costs[s]) for s in result.solution]
        tolerance = Fraction(4e-11 if result.solver == "cbc" else 2e-12)
        allowed = tolerance * sum(map(abs, chosen)) if (costs % 1).any() else 0
        if sign * (sum(chosen) - best) > allowed:
            return f"optimal, but {float(sign * (sum(chosen) - best)):g} worse than {float(best)!r}"
        bounds = [bound for bound in bounds if bound != result.objective]
    if false := [bound for bound in bounds if sign * (Fraction(bound) - best) > 0]:
        return f"the bound {false[0]!r} is beyond the optimum {float(best)!r}"
    return None

"""Small instances of all four problems, and their optima by trying every subset.

No orbench code is used. Sums are exact, and a decimal such as 0.1 is taken at its word.
"""

import math
from fractions import Fraction

import numpy as np
from oracle import COSTS

MIXES = {
    "partition": "partition",
    "cover with demands": "cover",
    "packing with demands": "packing",
    "partition with demands": "partition",
    "budget": "coverage",
    "share": "cover",
}
DECIMAL_ERROR = Fraction(1, 2**50)  # docs/solvers.md allows this for a budget and a share


def random_variant(seed, mix, costs, profits="small"):
    """Return the matrix, the costs, and the arguments of `Instance.replace`."""
    rng = np.random.default_rng([seed, *mix.encode(), *costs.encode()])
    matrix = rng.random((rng.integers(1, 8), rng.integers(1, 12))) < rng.uniform(0.2, 0.7)
    values, changes = np.asarray(COSTS[costs](rng, matrix.sum(axis=0) + 1.0), float), {}
    planted = rng.random(matrix.shape[1]) < 0.4
    if mix == "partition" and seed % 3:
        owners = rng.integers(min(4, matrix.shape[1]), size=len(matrix))
        matrix[:, : owners.max() + 1] = owners[:, None] == np.arange(owners.max() + 1)
    if "demands" in mix:
        changes["demands"] = (
            matrix @ planted.astype(int) if seed % 3 else rng.integers(4, size=len(matrix))
        )
    if mix in {"budget", "share"} and seed % 3:
        changes["profits"] = np.abs(COSTS[profits](rng, matrix.sum(axis=1) + 1.0)).astype(float)
    if mix == "budget":  # some choice of sets just fits, or just does not
        total = min(abs(math.fsum(values[planted])), 1e100)
        changes["budget"] = total * rng.choice([1, 1 - 1e-11, 0.7])
    if mix == "share":
        changes["share"] = rng.choice([0.1, 0.5, 0.75, 0.9, 1])
    return matrix, values, changes


def value_of(problem, instance, sets):
    """Return the objective of the sets as a fraction, or None if they are not feasible."""
    times = instance.matrix.toarray()[:, list(sets)].sum(axis=1)
    cost = sum(map(Fraction, instance.costs[list(sets)]))
    profits = np.ones(len(times)) if instance.profits is None else instance.profits
    demands = 1 if instance.demands is None else instance.demands
    if instance.budget is not None:
        slack = DECIMAL_ERROR if (instance.costs % 1).any() else 0
        fits = cost <= Fraction(float(Fraction(instance.budget) * (1 + slack)))
        return sum(map(Fraction, profits[times > 0])) if fits else None
    if instance.share is not None:
        required = instance.share * math.fsum(profits) * float(1 - DECIMAL_ERROR)
        return cost if sum(map(Fraction, profits[times > 0])) >= required else None
    fits = {"cover": times >= demands, "packing": times <= demands, "partition": times == demands}
    return cost if fits[problem].all() else None


def optimum(problem, instance):
    """Return the best objective as a fraction, or None if no choice of sets is feasible."""
    n_sets = instance.n_sets
    subsets = (np.flatnonzero(bits >> np.arange(n_sets) & 1) for bits in range(2**n_sets))
    values = [v for sets in subsets if (v := value_of(problem, instance, sets)) is not None]
    return (min if problem in {"cover", "partition"} else max)(values, default=None)


def own_optimum(instance):
    """Return the best objective of the instance's own problem as a float, or None."""
    best = optimum(instance.problem or "cover", instance)
    return None if best is None else float(best)


def falsehood(result, instance, best):
    """What a result claims that is untrue by the manual's rules, given the optimum; or None."""
    if best is None or not result.solved:
        return None if best is None and result.status == "infeasible" else result.summary()
    value = value_of(result.problem, instance, result.solution)
    if value is None or float(value) != result.objective:
        return f"the solution is worth {value}, and not {result.objective}"
    if any("contradicted" in flag for flag in result.flags):
        return f"a contradicted claim: {result.flags}"
    sign = 1 if result.problem in {"cover", "partition"} else -1
    bounds = [bound for _, bound in result.bound_trace]
    if result.status == "optimal":
        terms = instance.profits if result.problem == "coverage" else instance.costs
        size = value if result.problem == "coverage" else np.abs(terms[result.solution]).sum()
        allowed = 1e-9 * size if terms is not None and (terms % 1).any() else 0
        if sign * (value - best) > allowed:
            return f"optimal, but {float(sign * (value - best)):g} worse than {float(best)!r}"
        bounds = [bound for bound in bounds if bound != result.objective]
    if false := [bound for bound in bounds if sign * (Fraction(bound) - best) > 0]:
        return f"the bound {false[0]!r} is beyond the optimum {float(best)!r}"
    return None

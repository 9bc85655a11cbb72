"""The greedy rule, the local search and the bound for a budget and for a share."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from orbench.algorithms.coverage.greedy import greedy_coverage, greedy_partial_cover
from orbench.algorithms.incidence import Incidence


def numbers(rng, kind, size):
    return [
        np.ones(size),
        rng.integers(0, 9, size),
        rng.uniform(0.01, 2, size),
        rng.integers(1, 9, size) / 10,
        rng.integers(0, 3, size) * 10.0**15 + rng.integers(0, 4, size),
        10 ** rng.uniform(-30, 30, size),
        rng.integers(-2, 6, size),
    ][kind].astype(float)


def awkward(seed):
    """A dense matrix of up to 8 sets, with costs and profits of every kind."""
    rng = np.random.default_rng(seed)
    matrix = rng.random((rng.integers(1, 12), rng.integers(1, 9))) < rng.uniform(0.1, 0.6)
    costs = numbers(rng, seed % 7, matrix.shape[1])
    return matrix, costs, numbers(rng, seed // 7 % 6, len(matrix)), rng


def incidence_of(matrix):
    return Incidence.of(sparse.csr_array(matrix))


def exact_sum(values):
    return sum(map(Fraction, values), Fraction(0))


def profit_of(matrix, profits, sets):
    return exact_sum(profits[matrix[:, sets].any(axis=1)])


def subsets(n_sets):
    return [[s for s in range(n_sets) if bits >> s & 1] for bits in range(2**n_sets)]


def plain_rule(matrix, costs, profits, budget, needed):
    chosen = []
    while (missing := needed - (profits @ (covered := matrix[:, chosen].any(axis=1)))) > 0:
        rates = np.minimum((profits * ~covered) @ matrix, missing) / costs
        rates[costs > budget - costs[chosen].sum()] = 0
        if not rates.any():
            break
        chosen.append(rates.argmax())
    return sorted(chosen)


def test_greedy_coverage_keeps_the_budget_exactly_and_its_guarantee():
    for seed in range(126):
        matrix, costs, profits, rng = awkward(seed)
        budget = abs(costs[rng.random(len(costs)) < 0.4].sum()) * (1 + seed % 2 * 1e-9)
        sets = greedy_coverage(incidence_of(matrix), costs, profits, budget)
        assert exact_sum(costs[sets]) <= budget
        feasible = [other for other in subsets(len(costs)) if exact_sum(costs[other]) <= budget]
        best = max(profit_of(matrix, profits, other) for other in feasible)
        assert profit_of(matrix, profits, sets) >= (1 - 1 / math.e) / 2 * best


def test_a_cheap_set_does_not_keep_out_the_one_that_fills_the_budget():
    costs, profits = np.array([1.0, 100, 101]), np.array([2.0, 100, 1000])
    assert greedy_coverage(incidence_of(np.eye(3)), costs, profits, 100).tolist() == [1]


def test_greedy_loses_no_set_to_the_rounding_of_decimals():
    incidence, tenths, ones = incidence_of(np.eye(200)), np.full(200, 0.1), np.ones(200)
    assert len(greedy_coverage(incidence, tenths, ones, 10 * (1 + 2.0**-50))) == 100
    assert len(greedy_partial_cover(incidence, ones, tenths, 10 * (1 - 2.0**-50))) == 100


@pytest.mark.parametrize("share", [0, 0.3, 0.9, 1, math.inf])
def test_a_greedy_partial_cover_has_the_needed_profit_exactly(share):
    for seed in range(126):
        matrix, costs, profits, _ = awkward(seed)
        coverable = profit_of(matrix, profits, range(len(costs)))
        needed = share * float(coverable or 1)
        sets = greedy_partial_cover(incidence_of(matrix), costs, profits, needed)
        assert profit_of(matrix, profits, sets) >= min(needed, coverable)
        assert set(np.flatnonzero(costs < 0)) <= set(sets)
        if seed // 7 % 6 < 2:  # the profits are small whole numbers
            for s in sets[costs[sets] >= 0]:
                assert profit_of(matrix, profits, sets[sets != s]) < min(needed, coverable)


@pytest.mark.parametrize("seed", range(5))
def test_the_greedy_kernel_follows_the_plain_rule(seed):
    rng = np.random.default_rng(seed)
    matrix, costs = rng.random((150, 200)) < 0.03, rng.uniform(1, 3, 200)
    profits, incidence = rng.integers(1, 50, 150).astype(float), incidence_of(matrix)
    expected = plain_rule(matrix, costs, profits, 20, math.inf)
    assert greedy_coverage(incidence, costs, profits, 20).tolist() == expected
    expected = plain_rule(matrix, costs, profits, math.inf, 2000)
    assert set(greedy_partial_cover(incidence, costs, profits, 2000)) <= set(expected)

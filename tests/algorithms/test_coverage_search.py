"""The greedy rule, the local search and the bound for a budget and for a share."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from oracle import COSTS
from scipy import sparse
from scipy.optimize import linprog
from support import solve_here
from variants import MIXES, falsehood, optimum, random_variant, value_of

from orbench import Instance, Task
from orbench.algorithms.greedy.coverage import greedy_coverage, greedy_partial_cover
from orbench.algorithms.incidence import Incidence, where
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.proving.subsets import all_totals
from orbench.algorithms.relaxation import Relaxation
from orbench.algorithms.search.local.common import StartState
from orbench.algorithms.search.local.coverage import CoverageAnnealing
from orbench.algorithms.search.local.partial_cover import VACANT
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import Problem

pytestmark = pytest.mark.usefixtures("engine")

ORDINARY = ["unit", "small", "signed", "zeros", "fractional", "cents", "equal"]
both_limits = pytest.mark.parametrize("mix", ["budget", "share"])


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


def random_part(rng, n_elements, n_sets, density, mix="budget", limit=0):
    matrix = rng.random((n_elements, n_sets)) < density
    matrix[np.arange(n_elements), rng.integers(n_sets, size=n_elements)] = True
    matrix[rng.integers(n_elements, size=n_sets), np.arange(n_sets)] = True
    costs, profits = (rng.integers(1, 9, size).astype(float) for size in (n_sets, n_elements))
    whole = Subproblem.whole(Problem(MIXES[mix]), incidence_of(matrix), costs)
    return matrix, replace(whole, has_total=True, profits=profits, limit=Fraction(limit))


def relaxed(part, batches):
    relaxation = Relaxation.start(part)
    for _ in range(batches):
        relaxation = relaxation.improved()
    return relaxation


def exact_value(matrix, part, sets):
    """The objective times the sign, or infinity if the sets break the limit."""
    cost, profit = part.costs[sets].sum(), profit_of(matrix, part.profits, sets)
    if part.problem == "coverage":
        return -profit if cost <= part.limit else math.inf
    return cost if profit >= part.limit else math.inf


@pytest.mark.slow
@pytest.mark.parametrize(
    ("density", "mix", "limit"), [(0.2, "budget", 15), (0.01, "budget", 150), (0.05, "share", 400)]
)
def test_annealing_keeps_its_counts_and_saves_only_better_solutions(density, mix, limit):
    rng = np.random.default_rng(0)
    matrix, part = random_part(rng, 120, 90, density, mix, limit)
    cutoff, first = -1 if mix == "budget" else 150, where(np.arange(90) < 9)
    search = CoverageAnnealing(StartState(relaxed(part, 0), first, cutoff, 1, 9000, True, rng))
    state, values = search.chosen, [cutoff + 1]
    for _ in range(90):
        search.work.allow(100, 10**9)
        if search.advance():
            values.append(exact_value(matrix, part, search.collect()))
            assert values[-1] < values[-2]
        slots = np.flatnonzero(state.held != VACANT)
        sets, times = state.sets[slots], matrix @ state.best.chosen.astype(int)
        assert sorted(sets) == where(state.best.chosen).tolist()
        assert state.cost[0] == part.costs[sets].sum()
        assert search.market.profit[0] == part.profits[times > 0].sum()
        assert (state.loss[slots] == (part.profits * (times == 1)) @ matrix[:, sets]).all()
        assert not search.market.regained.any()
    assert len(values) > 1
    search.work.allow(100, 10**9)
    assert not search.advance()
    assert search.work.moves[0] == 9000  # it has finished


@both_limits
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_reaches_that_of_the_linear_program(mix, seed):
    rng = np.random.default_rng(seed)
    matrix, part = random_part(rng, 60, 40, 0.08, mix, 20 if mix == "budget" else 200)
    cost, profit = np.append(part.costs, np.zeros(60)), np.append(np.zeros(40), part.profits)
    objective, row, limit = (-profit, cost, 20) if mix == "budget" else (cost, -profit, -200)
    rows = np.vstack([np.hstack([-1.0 * matrix, np.eye(60)]), row])
    expected = linprog(objective, rows, np.append(np.zeros(60), limit), bounds=(0, 1)).fun
    assert -1e-9 < (expected - relaxed(part, 10).lower_bound) / abs(expected) < 0.002


@both_limits
def test_pruning_keeps_every_set_of_every_solution_below_the_cutoff(mix):
    n_pruned = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        matrix, part = random_part(rng, 15, 8, 0.2, mix, 10 if mix == "budget" else 35)
        values = [exact_value(matrix, part, sets) for sets in subsets(8)]
        relaxation, cutoff = relaxed(part, 3), min(values) + seed % 3
        useful = relaxation.reduced_costs <= float(cutoff) - relaxation.lower_bound
        assert all(useful[s].all() for s, v in zip(subsets(8), values, strict=True) if v <= cutoff)
        n_pruned += np.count_nonzero(~useful)
    assert n_pruned > 20


def test_the_totals_of_all_subsets_match_a_recount():
    matrix, part = random_part(np.random.default_rng(0), 30, 6, 0.3)
    costs, profits = all_totals(part)
    assert costs.tolist() == [part.costs[sets].sum() for sets in subsets(6)]
    assert profits.tolist() == [profit_of(matrix, part.profits, sets) for sets in subsets(6)]


@both_limits
def test_the_basic_reductions_keep_the_exact_optimum(mix):
    kinds, problem = list(COSTS), Problem(MIXES[mix])
    for seed in range(3 * len(kinds)):
        instance, best = variant(seed, mix, kinds[seed // 3], kinds[seed % len(kinds)])
        limits = {name: getattr(instance, name) for name in ("profits", "budget", "share")}
        task = Task(instance.matrix, instance.costs, problem, np.random.default_rng(0), **limits)
        part = basic(Subproblem.of_task(task))
        choices = (np.array(sets, np.uint32) for sets in subsets(len(part.sets)))
        values = [value_of(problem, instance, part.lift(s)) for s in choices if part.keeps_limit(s)]
        assert min(problem.sign * value for value in values) == problem.sign * best


def searched(instance, iterations=None, threads=1):
    moves = f",iterations={iterations}" if iterations else ""
    return solve_here(instance, instance.problem, f"search[threads={threads}{moves}]", 120)


def variant(seed, mix, costs, profits):
    """A small instance that has a solution, and its optimum."""
    matrix, values, changes = random_variant(seed, mix, costs, profits)
    matrix = matrix[:, :8]  # more sets would make the brute force slow
    matrix[:, 0] |= ~matrix.any(axis=1)
    instance = Instance.from_matrix(matrix, values[:8]).replace(**changes)
    return instance, optimum(MIXES[mix], instance)


@both_limits
def test_small_instances_end_with_a_true_proof(mix):
    for seed in range(21):
        instance, best = variant(seed, mix, ORDINARY[seed % 7], ORDINARY[seed // 3])
        result = searched(instance, threads=1 + (seed % 5 == 0))
        assert result.status == "optimal"
        assert not falsehood(result, instance, best), seed


@both_limits
def test_no_claim_is_false_whatever_the_numbers(mix):
    kinds = list(COSTS)
    for seed in range(3 * len(kinds)):
        instance, best = variant(seed, mix, kinds[seed // 3], kinds[seed % len(kinds)])
        assert not falsehood(searched(instance, iterations=3000), instance, best), seed


@both_limits
@pytest.mark.parametrize("seed", range(2))
def test_a_proof_with_too_many_sets_to_enumerate_agrees_with_a_plain_program(mix, seed):
    matrix, part = random_part(np.random.default_rng(seed), 50, 40, 0.1)
    cost, profit = np.append(np.ones(40), np.zeros(50)), np.append(np.zeros(40), part.profits)
    objective, row, most = (
        (-profit, cost, 6) if mix == "budget" else (cost, -profit, -0.9 * profit.sum())
    )
    rows = np.vstack([np.hstack([-1.0 * matrix, np.eye(50)]), row])
    plain = linprog(objective, rows, np.append(np.zeros(50), most), bounds=(0, 1), integrality=1)
    instance = Instance.from_matrix(matrix, profits=part.profits)
    result = searched(instance.replace(**{mix: 6 if mix == "budget" else 0.9}))
    assert (result.status, result.objective) == ("optimal", round(abs(plain.fun)))


def planted(**limit):
    """Twenty sets that partition 200 elements, hidden among 300 sets that mislead greedy."""
    rng = np.random.default_rng(0)
    decoys = [rng.choice(200, 11, replace=False) for _ in range(300)]
    return Instance.from_sets([*decoys, *np.arange(200).reshape(20, 10)]).replace(**limit)


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "best"), [({"budget": 20}, 200), ({"share": 1}, 20)])
def test_the_search_finds_a_planted_solution_that_greedy_misses(limit, best):
    result = searched(planted(**limit), iterations=2_000_000)
    assert result.objective == best != result.trace[0][1]


@pytest.mark.parametrize("limit", [{"budget": 15}, {"share": 0.9}])
def test_a_search_that_is_limited_by_moves_can_be_repeated(limit):
    first, second = (searched(planted(**limit), iterations=200_000) for _ in range(2))
    assert list(first.solution) == list(second.solution)
    assert first.bound == second.bound
    assert first.objective != first.trace[0][1]

"""No solver gives a false bound or a false proof. benchmarks/proofs.py makes a longer run."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from oracle import COSTS, falsehood, optimum, random_case
from stand_ins import trial_of
from support import ROOT, needs, run_here, set_default_limit, solve_here

import orbench
from orbench import Bound, Instance
from orbench.algorithms.exact.certification import without_extreme_sets
from orbench.algorithms.relaxation import Relaxation
from orbench.algorithms.search.strategy import STRATEGY
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import DEFAULT_PROBLEMS, common_divisor

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("engine")]

FAULTS = ROOT / "tests" / "cases" / "faults"
EXACT = ["highs", "cbc", "cpsat"]
ORDINARY = {"unit", "small", "signed", "zeros", "fractional", "cents", "equal", "tiny"}

both_problems = pytest.mark.parametrize("problem", DEFAULT_PROBLEMS)


def checked(solver, problem, seed, shape, kind, time_limit=None):
    sets, costs = random_case(seed, shape, kind)
    result = solve_here(Instance.from_sets(sets, costs), problem, solver, time_limit, seed)
    assert not falsehood(result, costs, optimum(problem, sets, costs)), (seed, shape, kind)
    return result


@both_problems
def test_the_oracle_agrees_with_trying_every_subset(problem):
    sets = [[0, 1], [1, 2], [0, 2], [2, 3], [3], [0, 3], [1], [0, 1, 3]]
    for seed in range(20):
        costs = COSTS["mixed"](np.random.default_rng(seed), np.ones(8))
        values = []
        for subset in range(2**8):
            chosen = [s for s in range(8) if subset >> s & 1]
            held = [element for s in chosen for element in sets[s]]
            if len(set(held)) == (4 if problem == "cover" else len(held)):
                values.append(sum(Fraction(costs[s]) for s in chosen))
        assert optimum(problem, sets, costs) == (min if problem == "cover" else max)(values)


@both_problems
@pytest.mark.parametrize("solver", EXACT)
def test_an_exact_solver_proves_ordinary_costs_and_explains_each_missing_proof(solver, problem):
    needs(solver)
    for kind in COSTS:
        for seed, shape in enumerate(["small"] * 3 + ["medium"] + ["band"] * (kind in ORDINARY)):
            result = checked(solver, problem, seed, shape, kind, 120)
            if result.status != "optimal":
                assert kind not in ORDINARY
                assert "more precision" in result.message


@both_problems
@pytest.mark.parametrize("kind", COSTS)
def test_search_claims_nothing_false(kind, problem, monkeypatch):
    for seed, shape in enumerate(["small", "small", "medium", "band", "long band"]):
        checked("search[iterations=20000]", problem, seed, shape, kind)
        set_default_limit(monkeypatch, "search", 0.1 if seed < 3 else 0.3)
        checked("search", problem, seed, shape, kind)


def test_search_claims_nothing_false_whichever_local_searches_run(monkeypatch):
    seen = set()

    def watched(round, start):
        seen.add(type(search := round.local_search(start)).__name__)
        return search

    for kind, rounds in STRATEGY.items():
        spies = [replace(round, local_search=partial(watched, round)) for round in rounds]
        monkeypatch.setitem(STRATEGY, kind, spies)
    for kind in ("unit", "tied wholes", "tied fractions", "forbidden"):
        for problem in DEFAULT_PROBLEMS:
            for seed, shape in enumerate(["medium", "band", "band", "very long band"]):
                checked("search[iterations=400000]", problem, seed, shape, kind)
    assert seen == {"Weighting", "Penalties", "Swaps", "Exchange", "Tabu", "Annealing"}


@both_problems
@pytest.mark.parametrize("kind", ["tied wholes", "tied fractions", "fractional", "huge"])
def test_the_lagrangian_bound_and_reduced_costs_are_never_above_their_exact_values(problem, kind):
    for seed in range(10):
        instance = Instance.from_sets(*random_case(seed, "medium", kind))
        relaxation = Relaxation.start(Subproblem.of(problem, instance.matrix, instance.costs))
        for _ in range(10):
            relaxation = relaxation.improved()
        duals = [Fraction(dual) for dual in relaxation.duals]
        reduced_costs = [
            problem.sign * (Fraction(cost) - sum(duals[e] for e in np.flatnonzero(column)))
            for cost, column in zip(instance.costs, instance.matrix.toarray().T, strict=True)
        ]
        exact = problem.sign * sum(duals) + sum(min(cost, 0) for cost in reduced_costs)
        assert relaxation.lower_bound <= exact
        for computed, cost in zip(relaxation.reduced_costs, reduced_costs, strict=True):
            assert computed <= cost + abs(cost) / 2**52


@both_problems
@pytest.mark.parametrize("kind", ["forbidden", "mixed", "spread"])
def test_settling_the_extreme_sets_keeps_the_exact_optimum(problem, kind):
    n_settled = 0
    for seed in range(100):
        sets, costs = random_case(seed, "small", kind)
        instance = Instance.from_sets(sets, costs)
        part = without_extreme_sets(Subproblem.of(problem, instance.matrix, instance.costs))
        left = [np.flatnonzero(column).tolist() for column in part.incidence.matrix().toarray().T]
        rest = optimum(problem, left, part.costs) if left else 0
        assert rest + sum(map(Fraction, costs[part.taken])) == optimum(problem, sets, costs)
        n_settled += len(sets) - len(left)
    assert n_settled > 200


@pytest.mark.parametrize(
    ("costs", "divisor"),
    [
        ([6, 15], 3),
        ([0.1, 0.2, 0.4], 0.1),
        ([1e20, 3e20], 1e20),
        ([0.75, 1e20], 0.25),
        ([5e-324, 1], 5e-324),
    ],
)
def test_the_common_divisor_is_exact(costs, divisor):
    assert common_divisor(np.array(costs, float)) == divisor


@pytest.mark.parametrize("solver", ["search", *EXACT])
@pytest.mark.parametrize(
    ("name", "best"),
    [("huge_cost", 114), ("near_tie_1e9", 12000000016), ("near_tie_1e14", 1200000000000016)],
)
def test_costs_that_once_gave_false_proofs(solver, name, best):
    needs(solver)
    spec = "search[iterations=300000]" if solver == "search" else solver
    result = solve_here(orbench.load(FAULTS / f"{name}.sets"), "cover", spec)
    assert result.bound <= best
    if (solver, name) != ("cbc", "near_tie_1e14"):
        assert result.objective == best
    assert result.status == "optimal" or (name != "huge_cost" and "precision" in result.flags[0])


def test_one_forbidden_set_does_not_give_search_a_false_proof(mirror):
    steiner = orbench.load("stn135")
    matrix = np.column_stack([steiner.matrix.toarray(), np.ones(steiner.n_elements)])
    instance = Instance.from_matrix(matrix, [*steiner.costs, 1e20])
    result = orbench.solve(instance, "cover", "search[iterations=1000000]", seed=1)
    assert result.status == "feasible"
    assert result.bound <= 103


def test_of_two_solutions_whose_objectives_round_alike_the_better_is_kept():
    def solver(task):
        yield from ([0, 1], [0, 2], [0, 3])

    instance = Instance.from_sets([[1], [2], [2], [2]], [1e20, 7, 5, 6])
    assert run_here(trial_of(instance, solver)).solution == [0, 2]


def test_with_whole_costs_a_bound_that_nearly_meets_the_solution_is_no_proof():
    def solver(task):
        yield from ([0], Bound(math.nextafter(1e17, 0)))

    assert run_here(trial_of(Instance.from_sets([[1]], [1e17]), solver)).status == "feasible"

"""Core-guided MaxSAT, as a prover and as a solver, against exact optima."""

import math
import os
import signal
import subprocess
import sys
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from oracle import COSTS, falsehood, optimum, random_case
from support import brute_force, is_feasible, solve_here

from orbench import Instance
from orbench.algorithms.incidence import where
from orbench.algorithms.proving.formula import Formula, Totalizer
from orbench.algorithms.proving.maxsat import MaxSat
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.problem import Problem
from orbench.solvers.maxsat import maxsat

ORDINARY = {"unit", "small", "signed", "zeros", "fractional", "cents", "equal", "tiny"}

both_problems = pytest.mark.parametrize("problem", [Problem.COVER, Problem.PACKING])


def whole(problem, sets, costs):
    instance = Instance.from_sets(sets, costs)
    return instance, Subproblem.of(problem, instance.matrix, instance.costs)


def side_by_side(seeds, kind):
    """The sets and costs of several small instances that share no element."""
    sets, costs = [], []
    for position, seed in enumerate(seeds):
        some_sets, some_costs = random_case(seed, "small", kind)
        shift = 1 + max(map(max, sets)) if position else 0
        sets += [[shift + element for element in members] for members in some_sets]
        costs += some_costs.tolist()
    return sets, np.array(costs)


def finished(prover, cutoff=math.inf, effort=100_000):
    """The finding of each call, until the prover is finished."""
    calls = [prover.advance(cutoff, effort)]
    while calls[-1].done < 1:
        assert len(calls) < 10_000
        calls.append(prover.advance(cutoff, effort))
    return calls


@pytest.mark.parametrize("size", [1, 2, 6, 9])
def test_the_encodings_count_the_true_literals(size):
    variables = [*range(1, size + 1)]
    counting, all_but_one = Formula(size), Formula(size)
    totalizer = Totalizer(counting, variables)
    all_but_one.add_all_but_one(variables)
    for values in product([1, -1], repeat=size):
        literals = [value * variable for value, variable in zip(values, variables, strict=True)]
        assert all_but_one.solve(literals, 1000) == (values.count(-1) <= 1)
        for n in {max(values.count(1), 1), min(values.count(1) + 1, size)}:
            fewer = -totalizer.at_least(n)
            assert counting.solve([*literals, fewer], 1000) == (values.count(1) < n)


@both_problems
@pytest.mark.parametrize("kind", sorted(set(COSTS) - {"signed", "zeros", "mixed"}))
def test_every_bound_is_valid_and_the_last_solution_is_exactly_optimal(problem, kind):
    for seed in range(3):
        sets, costs = side_by_side(range(seed * 4, seed * 5 + 1), kind)
        instance, part = whole(problem, sets, costs)
        best = problem.sign * optimum(problem, sets, costs)
        calls = finished(MaxSat(part))
        bounds = [call.lower_bound for call in calls]
        assert bounds == sorted(bounds)
        assert bounds[-1] <= best < math.nextafter(bounds[-1], math.inf)
        solutions = [call.solution for call in calls if call.solution is not None]
        assert all(is_feasible(instance, problem, solution) for solution in solutions)
        assert problem.sign * sum(map(Fraction, costs[solutions[-1]])) == best


@both_problems
@pytest.mark.parametrize("kind", ["unit", "small"])
def test_a_cutoff_is_refuted_only_below_the_optimum_whatever_the_incumbent(problem, kind):
    for seed in range(8):
        sets, costs = side_by_side([seed, seed + 100], kind)
        instance, part = whole(problem, sets, costs)
        best = problem.sign * float(optimum(problem, sets, costs))
        guess = where(np.random.default_rng(seed).random(len(sets)) < seed / 7)
        calls = finished(MaxSat(part, guess.copy), best - 0.5)
        assert calls[-1].lower_bound == math.inf
        assert all(call.solution is None for call in calls)
        calls = finished(MaxSat(part, guess.copy), best)
        (solution,) = [call.solution for call in calls if call.solution is not None]
        assert is_feasible(instance, problem, solution)
        assert problem.sign * costs[solution].sum() == calls[-1].lower_bound == best


@pytest.mark.parametrize("most_cost", [1, 9])
def test_a_vertex_cover_is_proved_with_its_cliques(most_cost):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        edges = [edge for edge in combinations(range(11), 2) if rng.random() < 0.1 + seed / 11]
        sets = [[e for e, edge in enumerate(edges) if vertex in edge] for vertex in range(11)]
        instance, part = whole(Problem.COVER, sets, rng.integers(1, most_cost + 1, 11))
        (last,) = finished(MaxSat(part), effort=10**9)
        assert is_feasible(instance, "cover", last.solution)
        assert part.costs[last.solution].sum() == last.lower_bound
        assert last.lower_bound == brute_force(instance, "cover")[0]


@both_problems
def test_an_optimal_incumbent_saves_effort(problem):
    _, part = whole(problem, *side_by_side(range(20), "unit"))
    alone = finished(MaxSat(part), effort=10**9)
    helped = finished(MaxSat(part, alone[-1].solution.copy), effort=10**9)
    assert helped[-1].lower_bound == alone[-1].lower_bound
    assert helped[-1].effort < alone[-1].effort


@pytest.mark.parametrize(
    ("problem", "kept", "value", "solution"),
    [
        (Problem.COVER, [1, 2], 5 + 2, [0, 2]),
        (Problem.COVER, [1], math.inf, None),
        (Problem.PACKING, [1, 2], -5 - 3, [0, 1]),
        (Problem.PACKING, [], -5, [0]),
    ],
)
def test_answers_include_the_sets_already_taken(problem, kept, value, solution):
    _, part = whole(problem, [[0], [1], [1, 2]], [5, 3, 2])
    kept, elements = np.array(kept, NO_SETS.dtype), np.array([False, True, True])
    (last,) = finished(MaxSat(part.keep(kept, elements, take=part.sets[:1])), effort=10**9)
    assert last.lower_bound == value
    assert solution == (None if last.solution is None else last.solution.tolist())


def test_a_hopeless_proof_runs_in_repeatable_slices_and_says_that_little_is_done():
    matrix = np.random.default_rng(0).random((400, 200)) < 0.05
    part = Subproblem.of(Problem.COVER, Instance.from_matrix(matrix).matrix, np.ones(200))
    first, second = MaxSat(part), MaxSat(part)
    for _ in range(10):
        finding = first.advance(math.inf, 5_000_000)
        assert finding[:3] == second.advance(math.inf, 5_000_000)[:3]
        assert 5_000_000 <= finding.effort < 50_000_000
    assert finding.done < 0.01


@pytest.mark.skipif(sys.platform == "win32", reason="needs `kill`")
def test_ctrl_c_during_a_call_of_the_sat_solver_is_a_keyboard_interrupt():
    formula, holes = Formula(182), np.arange(1, 183).reshape(14, 13)
    for pigeon in holes.tolist():
        formula.add(*pigeon)
    for hole in (-holes.T).tolist():
        formula.add_all_but_one(hole)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:  # the SAT solver holds the GIL, so the signal must come from another process
        command = ["sh", "-c", f"read ready; sleep 0.1; kill -INT {os.getpid()}"]
        with (
            subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as sender,
            pytest.raises(KeyboardInterrupt),
        ):
            sender.stdin.write(b"\n")
            while formula.solve([], 3000) is None:
                pass
    finally:
        signal.signal(signal.SIGINT, handler)


@both_problems
@pytest.mark.parametrize("kind", COSTS)
def test_the_solver_proves_ordinary_costs_and_explains_each_missing_proof(problem, kind):
    for seed, shape in enumerate(["small"] * 3 + ["band"] * (kind in {"unit", "signed"})):
        sets, costs = random_case(seed, shape, kind)
        result = solve_here(Instance.from_sets(sets, costs), problem, maxsat, 120, seed)
        assert not falsehood(result, costs, optimum(problem, sets, costs))
        if result.status != "optimal":
            assert kind not in ORDINARY
            assert "more precision" in result.message


def test_the_solver_lifts_its_solutions_through_all_reductions():
    points = np.random.default_rng(2).random((900, 2))  # a set is forced after the last fold
    instance = Instance.from_matrix(np.linalg.norm(points[:, None] - points, axis=2) < 0.05)
    ours, theirs = (solve_here(instance, "cover", solver, 120) for solver in (maxsat, "highs"))
    assert ours.status == theirs.status == "optimal"
    assert ours.objective == theirs.objective

from collections import Counter

import numpy as np
import plain
import pytest
from support import is_feasible

import orbench
from orbench import Instance, random_instance, solve
from orbench.algorithms import conflicts
from orbench.algorithms.greedy.newc import NewcValuation
from orbench.algorithms.greedy.newp import NewpValuation
from orbench.algorithms.greedy.scheme import GreedyScheme
from orbench.algorithms.incidence import Incidence
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import DEFAULT_PROBLEMS
from orbench.model.spec import canonical
from orbench.reproduce.context import published
from orbench.solvers import forecast

SHAPES = [(150, 40, 0.04), (200, 50, 0.1), (90, 30, 0.3), (70, 100, 0.01)]


def varied(count):
    """With continuous costs, so that ties are rare."""
    return [random_instance(*SHAPES[s % 4], "continuous(1,50)", seed=s) for s in range(count)]


@pytest.mark.parametrize(
    ("name", "params"),
    [
        *((name, {}) for name in plain.VALUATIONS),
        ("newc", {"gamma": 0}),
        ("newp", {"epsilon": 0.2}),
    ],
)
def test_each_kernel_picks_what_its_plain_twin_picks(name, params):
    unminimised = {"minimize": "none"} if name in {"greedy", "newc"} else {}
    for instance in varied(12):
        found = solve(instance, solver=canonical(name, params | unminimised)).solution
        assert found == plain.construct(instance, name, **params)


@pytest.mark.parametrize("name", ["newc", "newp"])
@pytest.mark.parametrize(
    "options",
    [
        *(f"method={m}" for m in ("mean", "weighted", "geometric", "blended", "coordinate")),
        "warm=false",
    ],
)
def test_every_converged_iteration_picks_as_the_early_stop_does(name, options):
    for instance in varied(4):
        assert (
            solve(instance, solver=f"{name}[{options}]").solution
            == solve(instance, solver=name).solution
        )


@pytest.mark.parametrize("name", ["newc", "newp"])
def test_the_shortcuts_give_solutions_and_a_cap_changes_some(name):
    instances = varied(8)
    full, capped, early = (
        [solve(instance, solver=spec).objective for instance in instances]
        for spec in (name, f"{name}[iterations=1,warm=false]", f"{name}[stop=leader]")
    )
    assert full != capped
    assert sum(capped) == pytest.approx(sum(full), rel=0.05)
    assert sum(early) == pytest.approx(sum(full), rel=0.02)


def test_the_public_valuations_are_the_plain_ones():
    instance = varied(3)[2]
    for problem, expected in (("cover", plain.newc), ("packing", plain.newp)):
        values = expected(instance.matrix, instance.costs)
        assert orbench.valuations(instance, problem) == pytest.approx(values / values.max())


def test_the_conflict_matrix_is_the_binarised_product():
    for instance in varied(4):
        matrix = conflicts.Conflicts.of(Incidence.of(instance.matrix))
        values = instance.costs.copy()
        expected = plain.conflicts(instance.matrix)
        assert (matrix.dense(instance.n_sets)[:, : instance.n_sets] == expected.toarray()).all()
        assert matrix.times(values) == pytest.approx(expected @ values)


def test_newp_refuses_a_conflict_matrix_that_is_too_large_and_says_why():
    result = solve(random_instance(200_000, 20, 0.2), solver="newp")
    assert result.status == "error"
    assert "GB, above the limit" in result.message


def test_grossman_wool_drops_what_its_plain_twin_drops():
    dropped = 0
    for instance in varied(12):
        cover = solve(instance, solver="greedy[minimize=none,temperature=0.5]").solution
        expected = plain.grossman_wool(instance, cover)
        assert solve(instance, solver="greedy[temperature=0.5]").solution == expected
        dropped += len(cover) - len(expected)
    assert dropped > 20


def test_minimising_mends_the_thesis_example():
    instance = Instance.from_sets([[1, 3], [2, 4], [3, 4], [1, 2]], [2, 2, 1, 5])
    found = [
        solve(instance, solver=f"greedy[minimize={m}]").solution
        for m in ("none", "grossman-wool", "recursive")
    ]
    assert found == [[0, 1, 2], [0, 1], [0, 1]]


def test_a_recursively_minimised_cover_has_no_set_to_spare():
    for instance in varied(8):
        cover = solve(instance, solver="greedy[minimize=recursive,temperature=1]").solution
        assert is_feasible(instance, "cover", cover)
        assert not any(is_feasible(instance, "cover", set(cover) - {s}) for s in cover)


@pytest.mark.parametrize("name", plain.VALUATIONS)
def test_ties_fall_evenly_and_by_the_seed(name):
    twins = Instance.from_sets([[1, 2]] * 3)
    picks = [solve(twins, solver=name, seed=seed).solution[0] for seed in range(150)]
    assert min(Counter(picks)[s] for s in range(3)) > 30
    assert picks[:20] == [solve(twins, solver=name, seed=seed).solution[0] for seed in range(20)]


@pytest.mark.parametrize("name", ["greedy", "stdp", "root", "mis"])
def test_ties_fall_evenly_over_blocks_whose_other_sets_have_left(name):
    """The first pick is certain. It ends the rivals' tie with most sets of the first blocks."""
    rivals, sets = [0, 40, 41, 42, 199], [["shared", f"own {s % 2}"] for s in range(200)]
    for s in rivals:
        sets[s] = ["left", "right"]
    sets.append(["shared", "own 0", "own 1"])
    instance = Instance.from_sets(sets, [1] * 200 + [1 if name == "greedy" else 1000])
    solutions = [solve(instance, solver=name, seed=seed).solution for seed in range(300)]
    counts = Counter(solution[0] for solution in solutions)
    assert sorted(counts) == rivals
    assert min(counts.values()) > 35


def test_at_temperature_one_the_odds_are_the_valuations():
    rivals = Instance.from_sets([[1], [1]], [1, 3])
    picks = [
        solve(rivals, solver="stdp[temperature=1]", seed=seed).solution[0] for seed in range(400)
    ]
    assert np.mean(picks) == pytest.approx(0.75, abs=0.07)


@pytest.mark.parametrize(
    "spec", ["greedy[", "mis[", "newc[temperature=0.03,", "newp[temperature=0.03,"]
)
def test_more_runs_are_never_worse_and_sometimes_better(spec):
    sign, gains = 1 if spec.startswith(("greedy", "newc")) else -1, []
    for seed in range(6):
        instance = random_instance(300, 80, 0.05, "discrete(1,3)", seed=seed)
        one, many = (solve(instance, solver=f"{spec}runs={runs}]").objective for runs in (1, 20))
        gains.append(sign * (one - many))
    assert min(gains) >= 0 < max(gains)


@pytest.mark.slow
@pytest.mark.parametrize(("problem", "name"), [("cover", "newc"), ("packing", "newp")])
def test_the_published_values_on_all_63_instances(mirror, problem, name):
    at_first = 0
    for instance, value in published(f"orlib-{problem}")[["instance", name]].to_numpy():
        loaded = orbench.load(instance)
        seed = next(s for s in range(20) if solve(loaded, solver=name, seed=s).objective == value)
        at_first += seed == 0
    assert at_first >= (57 if name == "newc" else 63)


def test_the_gamma_values_of_scp41(mirror):
    scp41 = orbench.load("scp41")
    for minimize, values in {
        "none": [458, 441, 430, 436, 435],
        "grossman-wool": [435, 435, 430, 436, 435],
    }.items():
        assert [
            solve(scp41, solver=f"newc[gamma={-g},minimize={minimize}]").objective for g in range(5)
        ] == values


def test_the_standard_packings_of_scp41(mirror):
    values = [
        solve("scp41", solver=f"{name}[runs=50]").objective for name in ("stdp", "root", "mis")
    ]
    assert values == [5695, 5639, 5749]


@pytest.mark.parametrize("problem", DEFAULT_PROBLEMS)
def test_the_unit_of_cost_changes_no_pick(mirror, problem):
    scp41, orders = orbench.load("scp41"), []
    kind, parameter = (NewcValuation, -3.0) if problem == "cover" else (NewpValuation, 1.0)
    for scale in (1, 1e-9, 1e9):
        scheme = GreedyScheme(lambda *state: kind(*state, parameter), np.random.default_rng(0))
        (picks,) = scheme.improvements(Subproblem.of(problem, scp41.matrix, scp41.costs * scale))
        orders.append(picks.tolist())
    assert orders[0] == orders[1] == orders[2]


@pytest.mark.parametrize("name", ["newc", "newp"])
def test_a_long_run_of_a_fixed_point_heuristic_is_foretold(name):
    path = Instance.from_graph([(a, a + 1) for a in range(50_000)])
    assert "time_limit=" in forecast.warning(f"{name}[runs=1]", path)
    assert forecast.warning(name, varied(1)[0]) is forecast.warning("greedy", path) is None

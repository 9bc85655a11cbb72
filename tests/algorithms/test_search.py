import csv
import subprocess
import sys
import threading

import numpy as np
import pytest
from numpy.random import default_rng
from oracle import optimum, random_case
from scipy.optimize import linprog
from support import ROOT, is_feasible

import orbench
from orbench import Instance, random_instance, solve
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.relaxation import Relaxation
from orbench.algorithms.runtime.threads import together
from orbench.algorithms.search.budget import Budget
from orbench.algorithms.search.driver import Search
from orbench.algorithms.search.incumbent import crossover
from orbench.algorithms.subproblem import Subproblem
from orbench.instances.published.catalog import entries
from orbench.instances.published.suites import members
from orbench.instances.solutions import read_solution
from orbench.model.problem import DEFAULT_PROBLEMS, Problem

pytestmark = pytest.mark.usefixtures("engine")


def relaxed(problem, costs="discrete(1,50)"):
    instance = random_instance(400, 60, 0.07, costs)
    relaxation = Relaxation.start(basic(Subproblem.of(problem, instance.matrix, instance.costs)))
    for _ in range(60):
        relaxation = relaxation.improved()
    return relaxation


@pytest.mark.parametrize("problem", DEFAULT_PROBLEMS)
def test_the_bound_approaches_the_linear_programs_from_the_safe_side(problem):
    relaxation, sign = relaxed(problem), problem.sign
    matrix, costs = relaxation.part.incidence.matrix(), relaxation.part.costs
    limits = -sign * np.ones(matrix.shape[0])
    exact = linprog(sign * costs, -sign * matrix, limits, bounds=(0, 1)).fun
    bound = relaxation.lower_bound - sign * relaxation.part.offset
    assert exact - 2e-3 * abs(exact) < bound <= exact + 1e-7


@pytest.mark.parametrize("problem", DEFAULT_PROBLEMS)
@pytest.mark.parametrize("costs", ["unit", "small", "fractional", "cents"])
def test_search_reaches_the_optimum(problem, costs):
    for seed in range(5):
        case = random_case(seed, "medium" if costs == "fractional" else "band", costs)
        result = solve(Instance.from_sets(*case), problem, "search[iterations=300000]")
        assert result.objective == pytest.approx(float(optimum(problem, *case)), rel=1e-9)
        assert result.bound_trace


@pytest.mark.parametrize("problem", DEFAULT_PROBLEMS)
def test_iterations_repeat_exactly_and_need_no_time_limit(problem):
    instance = random_instance(1500, 300, 0.02, "discrete(10,20)")
    first, again, other = (
        solve(instance, problem, "search[iterations=60000]", seed=s) for s in (1, 1, 2)
    )
    assert first.time_limit is None
    assert first.solution == again.solution
    assert [v for _, v in first.trace] == [v for _, v in again.trace] != [v for _, v in other.trace]


@pytest.mark.slow
@pytest.mark.parametrize("problem", DEFAULT_PROBLEMS)
@pytest.mark.parametrize("heaviest", [1, 50])
def test_a_large_band_graph_is_solved_to_within_half_a_percent(problem, heaviest):
    rng, size, band = np.random.default_rng(0), 21_000, 6
    steps, weights = rng.integers(1, band + 1, (size, 3)), rng.integers(1, heaviest + 1, size)
    edges = {(a - step, a) for a in range(size) for step in steps[a].tolist() if step <= a}
    windows, best = np.arange(2**band), np.r_[0, np.full(2**band - 1, -np.inf)]
    for a in range(size):  # the best independent set, by which of the last vertices it holds
        free = windows & np.bitwise_or.reduce(1 << steps[a] - 1) == 0
        choices = np.stack([best, np.where(free, best + weights[a], -np.inf)], axis=1)
        best = choices.reshape(2, -1).max(axis=0)
    exact = best.max() if problem == "packing" else weights.sum() - best.max()
    result = solve(Instance.from_graph(edges, weights), problem, "search[iterations=1500000]")
    assert 0 <= problem.gap(result.objective, exact) < 0.5 < problem.gap(result.trace[0][1], exact)
    assert not problem.beats(exact, result.bound)


@pytest.mark.parametrize("problem", DEFAULT_PROBLEMS)
def test_a_long_path_is_proved_by_the_reductions_alone(problem):
    path = Instance.from_graph([(a, a + 1) for a in range(50_000)])
    result = solve(path, problem, "search[iterations=1]")
    assert (result.status, result.objective) == ("optimal", 25_000 + (problem == "packing"))


@pytest.mark.parametrize("problem", DEFAULT_PROBLEMS)
def test_threads_share_one_incumbent_and_all_end(problem):
    case, before = random_case(0, "band", "small"), {*threading.enumerate()}
    result = solve(Instance.from_sets(*case), problem, "search[threads=3]", 120)
    assert (result.status, result.objective) == ("optimal", optimum(problem, *case))
    hard = random_instance(1500, 300, 0.02, "discrete(10,20)")
    assert solve(hard, problem, "search[iterations=3001,threads=3]").status == "feasible"
    answers = Search(
        Subproblem.of(problem, hard.matrix, hard.costs), default_rng(0), lambda: 1e9, threads=3
    ).run()
    next(answer for answer in answers if len({*threading.enumerate()} - before) >= 3)
    answers.close()
    assert {*threading.enumerate()} <= before


def test_a_thread_that_fails_ends_the_others_and_is_reported():
    stop = threading.Event()

    def patient():
        yield stop.wait(60)

    with pytest.raises(ZeroDivisionError):
        list(together([patient(), (1 / n for n in [0])], stop.set))
    assert stop.is_set()


AFTER_THE_MAIN_THREAD = """
import threading, orbench

def work():
    threading.main_thread().join()
    for solver in ("search[threads=2]", "search", "highs"):
        instance = orbench.random_instance(120, 45, 0.08, "discrete(1,30)")
        print(orbench.solve(instance, "packing", solver, 60).status)
    path = orbench.Instance.from_graph([(a, a + 1) for a in range(999)] + [(0, 2), (0, 3), (1, 3)])
    print(orbench.solve(path, "cover", "search", 60).status)
    print(orbench.solve(orbench.hypercube_instance(4), "cover", "maxsat", 60).status)

threading.Thread(target=work).start()
"""


def test_search_works_in_a_thread_that_outlives_the_main_thread():
    command = [sys.executable, "-c", AFTER_THE_MAIN_THREAD]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.stdout.split() == ["optimal"] * 5, done.stderr


@pytest.mark.parametrize("problem", DEFAULT_PROBLEMS)
def test_crossover_takes_each_component_from_the_better_solution(problem):
    pairs = Instance.from_sets([[1], [1], [2], [2], [3], [3], [4]], [1, 2, 4, 3, 5, 5, 1])
    whole = Subproblem.of(problem, pairs.matrix, pairs.costs)
    child = crossover(whole, np.array([0, 2, 4, 6], np.uint32), np.array([1, 3, 5, 6], np.uint32))
    assert sorted(child) == ([0, 3, 5, 6] if problem == "cover" else [1, 2, 5, 6])


@pytest.mark.slow
def test_search_meets_best_known_values(mirror):
    for name, problem, value in [
        ("scp44", "cover", 494),
        ("scpnrg2", "cover", 154),
        ("scpcyc07", "cover", 144),
        ("scpb3", "packing", 1644),
    ]:
        assert solve(name, problem, "search[iterations=1000000]").objective == value


def test_the_stored_packings_back_the_catalog(mirror):
    with (ROOT / "data" / "packings.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["instance"] for row in rows] == members(["weighted"])
    for row in rows:
        instance = orbench.load(row["instance"])
        solution = [int(s) - 1 for s in row["sets"].split()]
        reference = entries()[row["instance"]].references[Problem.PACKING]
        assert is_feasible(instance, "packing", solution)
        assert instance.costs[solution].sum() == int(row["weight"]) == reference.value
        assert reference.value <= int(row["bound"])
        assert reference.proven == (row["weight"] == row["bound"]) == (row["proven"] == "true")


def test_the_stored_records_are_covers_that_beat_the_published_values(mirror):
    paths = list((ROOT / "data" / "records").glob("pace*"))
    assert paths
    for path in paths:
        name, value = path.name.removesuffix(".txt.gz").split("-")
        instance = orbench.load(name)
        chosen = np.bincount(read_solution(instance, path), minlength=instance.n_sets)
        assert (instance.matrix @ chosen).min() >= 1
        assert chosen.sum() == int(value) < entries()[name].references[Problem.COVER].value


def shifts(n_tasks, n_shifts, n_singletons, demand):
    """Chains of tasks that seldom fit together, and dear sets of one task each."""
    rng = default_rng(0)
    steps = [rng.integers(1, 25, rng.integers(3, 10)) for _ in range(n_shifts)]
    sets = [((rng.integers(n_tasks) + np.cumsum(step)) % n_tasks).tolist() for step in steps]
    sets += n_singletons * [[task] for task in range(n_tasks)]
    plain = Instance.from_sets(sets, [100 + 20 * len(members) for members in sets])
    return Instance.from_matrix(plain.matrix, plain.costs, demands=demand)


@pytest.mark.parametrize("demand", [1, 2])
def test_singletons_complete_a_partition_where_the_relaxation_is_no_guide(demand):
    instance = shifts(400, 10_000, demand, demand)
    result = solve(instance, problem="partition", solver="search[iterations=300000]")
    assert (instance.matrix[:, result.solution].sum(axis=1) == demand).all()
    assert result.objective < 120 * 400 * demand  # what the singletons alone cost


def test_a_subtree_that_is_exhausted_books_no_further_moves(mirror, monkeypatch):
    booked, spend = [], Budget.spend

    def record(budget, moves, effort):
        booked.append((moves, effort))
        spend(budget, moves, effort)

    monkeypatch.setattr(Budget, "spend", record)
    orbench.solve("sppaa01", solver="search[iterations=5000]")
    assert sum(moves for moves, _ in booked) >= 5000
    assert all(effort or moves <= 1 for moves, effort in booked)

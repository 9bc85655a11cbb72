"""Each local search: its state against a recount, and its answers against the exact optimum."""

import os
import subprocess
import sys

import numpy as np
import pytest
from oracle import optimum, random_case
from support import ROOT, is_feasible

from orbench import Instance, random_instance, solve
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.relaxation import Relaxation
from orbench.algorithms.search import strategy
from orbench.algorithms.search.local.annealing import Annealing
from orbench.algorithms.search.local.common import StartState
from orbench.algorithms.search.local.exchange import Exchange
from orbench.algorithms.search.local.partial_cover import VACANT
from orbench.algorithms.search.local.penalties import Penalties
from orbench.algorithms.search.local.swaps import Swaps
from orbench.algorithms.search.local.tabu import CHOSEN, Tabu
from orbench.algorithms.search.local.weighting import Weighting
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.problem import DEFAULT_PROBLEMS, Problem

UNICOST, WEIGHTED = "unweighted", "continuous(1,50)"
STARTERS = {
    Weighting: strategy.WEIGHTING.local_search,
    Penalties: strategy.PENALTIES.local_search,
    Swaps: strategy.FRESH_SWAPS.local_search,
    Exchange: strategy.EXCHANGE.local_search,
    Tabu: strategy.TABU.local_search,
    Annealing: strategy.ANNEALING.local_search,
}


def problem_of(kind):
    return Problem.PACKING if kind in {Tabu, Annealing} else Problem.COVER


def started(kind, instance, moves, seed):
    region = Relaxation.start(
        basic(Subproblem.of(problem_of(kind), instance.matrix, instance.costs))
    )
    for _ in range(20):
        region = region.improved()
    rng = np.random.default_rng(seed)
    start = StartState(region, NO_SETS, instance.n_elements, 0.05, moves, not seed, rng)
    return STARTERS[kind](start)


def advanced(search, moves):
    search.work.allow(moves, 2**60)
    return search.advance()


@pytest.mark.parametrize(
    ("kind", "costs"),
    [
        *((kind, costs) for kind in (Weighting, Swaps, Tabu) for costs in (UNICOST, WEIGHTED)),
        (Penalties, WEIGHTED),
        (Exchange, UNICOST),
        (Annealing, WEIGHTED),
    ],
)
def test_a_few_runs_of_each_kind_find_the_optimum(kind, costs):
    shape = "medium" if kind is Annealing else "band"  # it is meant for large instances only
    case, problem = random_case(1, shape, "unit" if costs == UNICOST else "small"), problem_of(kind)
    instance = Instance.from_sets(*case)
    values = []
    for seed in range(6):
        search = started(kind, instance, 30_000, seed)
        assert advanced(search, 30_000)
        solution = search.collect()
        assert is_feasible(instance, problem, solution)
        values.append(problem.sign * instance.costs[solution].sum())
    assert min(values) == problem.sign * optimum(problem, *case)


@pytest.mark.parametrize("kind", [Weighting, Swaps, Penalties])
@pytest.mark.parametrize("costs", [UNICOST, WEIGHTED])
def test_the_state_of_a_cover_search_agrees_with_a_recount(kind, costs):
    for seed in range(6):
        advanced(search := started(kind, random_instance(400, 60, 0.07, costs), 2000, seed), 2000)
        state, matrix = search.chosen, search.core.incidence.matrix().toarray()
        slots, weights = np.flatnonzero(state.held != VACANT), state.weights
        chosen = matrix[:, state.sets[slots]]
        times = chosen.sum(axis=1)
        assert kind is Penalties or (state.gains == (weights * (times == 0)) @ matrix).all()
        assert state.loss[slots] == pytest.approx((weights * (times == 1)) @ chosen)
        assert sorted(state.uncovered[: state.n_uncovered[0]]) == list(np.flatnonzero(times == 0))
        assert sorted(state.sets[slots]) == list(np.flatnonzero(state.best.chosen))


def test_swaps_soon_know_the_weakest_set_of_a_large_cover():
    search = started(Swaps, random_instance(2500, 2000, 0.002, WEIGHTED), 5000, 0)
    state, ranks = search.chosen, []
    for _ in range(200):
        advanced(search, 25)
        rates = (state.loss * state.slot_per_cost)[state.held < search.work.moves[0]]
        known = search.rules.weakest[0]
        ranks.append((rates < state.loss[known] * state.slot_per_cost[known]).sum())
    assert len(rates) > 4 * search.rules.window
    assert np.median(ranks) <= 5


def test_an_exchange_is_the_best_for_the_set_that_leaves():
    search = started(Exchange, random_instance(1300, 600, 0.06), 100, 0)
    board, matrix = search.cover, search.core.incidence.matrix().toarray()
    search.rules, board.n_chosen[0] = search.rules._replace(focus=10**6), 25
    for _ in range(100):
        before = board.sets[:25].copy()
        advanced(search, 1)
        (position,) = np.flatnonzero(board.sets[:25] != before)
        allowed = np.unpackbits(board.allowed.view(np.uint8), bitorder="little")[:1300] > 0
        gains = (matrix[:, np.delete(before, position)].sum(axis=1) == 0) @ matrix
        assert gains[board.sets[position]] >= gains[allowed].max()


def test_the_state_of_a_packing_search_agrees_with_a_recount():
    instance = random_instance(400, 60, 0.07, "discrete(1,50)")
    tabu, annealing = (started(kind, instance, 2000, 0) for kind in (Tabu, Annealing))
    for search in (tabu, annealing):
        advanced(search, 1000)
    for part, state, chosen in (
        (tabu.core, tabu.state, tabu.state.tabu == CHOSEN),
        (annealing.part, annealing.packing, annealing.packing.best.chosen),
    ):
        matrix = part.incidence.matrix().toarray()
        assert matrix[:, chosen].sum(axis=1).max() == 1
        assert (
            state.gains == state.weights - (matrix.T @ matrix > 0) @ (state.weights * chosen)
        ).all()


@pytest.mark.parametrize("problem", DEFAULT_PROBLEMS)
def test_the_state_of_a_search_with_demands_agrees_with_a_recount(problem):
    instance = random_instance(400, 60, 0.07, WEIGHTED)
    demands = np.random.default_rng(0).integers(1, 5, 60)
    region = Relaxation.start(
        basic(Subproblem.of(problem, instance.matrix, instance.costs, demands))
    )
    start = StartState(region, NO_SETS, np.inf, 0.05, 2000, True, np.random.default_rng(0))
    search = strategy.DEMANDS.local_search(start)
    assert advanced(search, 2000)
    assert (problem.sign * (instance.matrix[:, search.collect()].sum(axis=1) - demands) >= 0).all()
    state, matrix = search.chosen, search.core.incidence.matrix().toarray()
    chosen, slots = state.best.chosen ^ (problem == "packing"), np.flatnonzero(state.held != VACANT)
    surplus = problem.sign * (matrix @ chosen - search.core.demands)
    assert sorted(state.sets[slots]) == list(np.flatnonzero(state.best.chosen))
    assert (state.gains == (state.weights * (surplus < 0)) @ matrix).all()
    losses = (state.weights * (surplus <= 0)) @ matrix
    assert (state.loss[slots] == losses[state.sets[slots]]).all()
    assert sorted(state.uncovered[: state.n_uncovered[0]]) == list(np.flatnonzero(surplus < 0))


@pytest.mark.parametrize("round", [strategy.SURCHARGES, strategy.DIVE_TREE], ids=lambda r: r.name)
def test_a_search_for_partitions_finds_a_planted_one(round):
    rng = np.random.default_rng(0)
    sets = [*rng.permutation(24).reshape(6, 4), *(rng.permutation(24)[:4] for _ in range(60))]
    instance = Instance.from_sets([s.tolist() for s in sets], rng.integers(10, 20, len(sets)))
    region = Relaxation.start(Subproblem.of(Problem.PARTITION, instance.matrix, instance.costs))
    for _ in range(20):
        region = region.improved()
    found = []
    for seed in range(6):
        start = StartState(region, NO_SETS, np.inf, 1.0, 9000, True, np.random.default_rng(seed))
        search = round.local_search(start)
        found += [search.collect() for _ in range(30) if advanced(search, 300)]
    assert found
    assert all((instance.matrix[:, sets].sum(axis=1) == 1).all() for sets in found)


def test_search_and_every_local_search_run_as_plain_python_where_numba_is_switched_off():
    code = "from algorithms import test_local_search as t; t.run_everything_briefly()"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run(
        [sys.executable, "-Werror::RuntimeWarning", "-c", code],
        env=environment,
        cwd=ROOT / "tests",
        check=True,
    )


def run_everything_briefly():
    for kind in (Weighting, Swaps, Penalties, Exchange, Tabu, Annealing):
        for costs in (UNICOST,) if kind is Exchange else (UNICOST, WEIGHTED):
            instance = random_instance(40, 15, 0.2, costs)
            assert advanced(search := started(kind, instance, 300, 0), 300)
            assert is_feasible(instance, problem_of(kind), search.collect())
    triangles = Instance.from_graph([(a, a + step) for a in range(330) for step in (1, 2 + a % 3)])
    for problem in DEFAULT_PROBLEMS:
        for instance in (triangles, random_instance(60, 25, 0.1, WEIGHTED)):
            assert solve(instance, problem, "search[iterations=300]").solved
    for name in ("greedy", "newc", "stdp", "root", "mis", "newp"):
        assert solve(instance, solver=f"{name}[preprocess=all,runs=2]").solved

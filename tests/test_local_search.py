"""Each walk's books against a recount, and its answers against the exact optimum."""

import os
import subprocess
import sys

import numpy as np
import pytest
from oracle import optimum, random_case
from support import ROOT, is_feasible

from orbench import Instance, random_instance, solve
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.search.local.annealing import Annealing
from orbench.algorithms.search.local.common import StartState
from orbench.algorithms.search.local.exchange import Exchange
from orbench.algorithms.search.local.partial_cover import VACANT
from orbench.algorithms.search.local.penalties import Penalties
from orbench.algorithms.search.local.swaps import Swaps
from orbench.algorithms.search.local.tabu import CHOSEN, Tabu
from orbench.algorithms.search.local.weighting import Weighting
from orbench.algorithms.search.relaxation import Relaxation
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.problem import Problem

EVEN, UNEVEN = "unweighted", "continuous(1,50)"


def problem_of(kind):
    return Problem.PACKING if kind in {Tabu, Annealing} else Problem.COVER


def started(kind, instance, moves, seed):
    region = Relaxation.start(
        basic(Subproblem.of(problem_of(kind), instance.matrix, instance.costs))
    )
    for _ in range(10):
        region = region.improved(128)
    rng = np.random.default_rng(seed)
    return kind(StartState(region, NO_SETS, instance.n_elements, 0.05, moves, seed, rng))


def advanced(walk, moves):
    walk.work.allow(moves, 2**60)
    return walk.advance()


@pytest.mark.parametrize(
    ("kind", "costs"),
    [
        *((kind, costs) for kind in (Weighting, Swaps, Tabu) for costs in (EVEN, UNEVEN)),
        (Penalties, UNEVEN),
        (Exchange, EVEN),
        (Annealing, EVEN),
    ],
)
def test_a_few_walks_of_each_kind_find_the_optimum(kind, costs):
    shape = "medium" if kind is Annealing else "band"  # it is meant for large instances only
    case, problem = random_case(1, shape, "unit" if costs == EVEN else "small"), problem_of(kind)
    instance = Instance.from_sets(*case)
    values = []
    for seed in range(6):
        walk = started(kind, instance, 30_000, seed)
        assert advanced(walk, 30_000)
        solution = walk.collect()
        assert is_feasible(instance, problem, solution)
        values.append(problem.sign * instance.costs[solution].sum())
    assert min(values) == problem.sign * optimum(problem, *case)


@pytest.mark.parametrize("kind", [Weighting, Swaps, Penalties])
@pytest.mark.parametrize("costs", [EVEN, UNEVEN])
def test_a_cover_walks_books_agree_with_a_recount(kind, costs):
    for seed in range(6):
        advanced(walk := started(kind, random_instance(400, 60, 0.07, costs), 2000, seed), 2000)
        books, matrix = walk.chosen, walk.core.incidence.matrix().toarray()
        slots, weights = np.flatnonzero(books.held != VACANT), books.weights
        chosen = matrix[:, books.sets[slots]]
        times = chosen.sum(axis=1)
        assert kind is Penalties or (books.gains == (weights * (times == 0)) @ matrix).all()
        assert books.loss[slots] == pytest.approx((weights * (times == 1)) @ chosen)
        assert sorted(books.uncovered[: books.n_uncovered[0]]) == list(np.flatnonzero(times == 0))
        assert sorted(books.sets[slots]) == list(np.flatnonzero(books.best.chosen))


def test_no_loss_is_below_its_blocks_bound():
    walk = started(Swaps, random_instance(900, 700, 0.006, UNEVEN), 5000, 0)
    books, bounds = walk.chosen, walk.losses.bounds
    for _ in range(200):
        advanced(walk, 25)
        slots = np.flatnonzero(books.held < walk.work.moves[0])
        least = bounds[len(bounds) // 2 + slots // 16] - 1e-4
        assert (books.loss[slots] * books.slot_per_cost[slots] >= least).all()


def test_an_exchange_is_the_best_for_the_set_that_leaves():
    walk = started(Exchange, random_instance(1300, 600, 0.06), 100, 0)
    board, matrix = walk.cover, walk.core.incidence.matrix().toarray()
    walk.style, board.n_chosen[0] = walk.style._replace(focus=10**6), 25
    for _ in range(100):
        before = board.sets[:25].copy()
        advanced(walk, 1)
        (position,) = np.flatnonzero(board.sets[:25] != before)
        allowed = np.unpackbits(board.allowed.view(np.uint8), bitorder="little")[:1300] > 0
        gains = (matrix[:, np.delete(before, position)].sum(axis=1) == 0) @ matrix
        assert gains[board.sets[position]] >= gains[allowed].max()


def test_the_packing_walks_books_agree_with_a_recount():
    instance = random_instance(400, 60, 0.07, "discrete(1,50)")
    tabu, annealing = (started(kind, instance, 2000, 0) for kind in (Tabu, Annealing))
    for walk in (tabu, annealing):
        advanced(walk, 1000)
    for part, books, chosen in (
        (tabu.core, tabu.state, tabu.state.tabu == CHOSEN),
        (annealing.part, annealing.packing, annealing.packing.best.chosen),
    ):
        matrix = part.incidence.matrix().toarray()
        assert matrix[:, chosen].sum(axis=1).max() == 1
        assert (
            books.gains == books.weights - (matrix.T @ matrix > 0) @ (books.weights * chosen)
        ).all()


def test_search_and_every_walk_run_as_plain_python_where_numba_is_switched_off():
    code = "import test_local_search; test_local_search.run_everything_briefly()"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run(
        [sys.executable, "-Werror::RuntimeWarning", "-c", code],
        env=environment,
        cwd=ROOT / "tests",
        check=True,
    )


def run_everything_briefly():
    for kind in (Weighting, Swaps, Penalties, Exchange, Tabu, Annealing):
        for costs in (EVEN,) if kind is Exchange else (EVEN, UNEVEN):
            instance = random_instance(40, 15, 0.2, costs)
            assert advanced(walk := started(kind, instance, 300, 0), 300)
            assert is_feasible(instance, problem_of(kind), walk.collect())
    triangles = Instance.from_graph([(a, a + step) for a in range(330) for step in (1, 2 + a % 3)])
    for problem in Problem:
        for instance in (triangles, random_instance(60, 25, 0.1, UNEVEN)):
            assert solve(instance, problem, "search[iterations=300]").solved
    for name in ("greedy", "newc", "stdp", "root", "mis", "newp"):
        assert solve(instance, solver=f"{name}[preprocess=all,runs=2]").solved

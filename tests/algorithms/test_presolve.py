from itertools import product

import numpy as np
import pytest
from scipy import sparse
from support import awkward, brute_force, is_feasible

from orbench import Instance
from orbench.algorithms.presolve.dominance import without_dominated
from orbench.algorithms.presolve.folding import foldable, folded
from orbench.algorithms.presolve.presolved import presolve, renumbered
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import DEFAULT_PROBLEMS, Problem


def sparse_graph(seed):
    """A cycle with chords and a larger edge: many vertices of degree two."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(5, 13))
    edges = [(a, (a + 1) % size) for a in range(size)]
    edges += [rng.choice(size, k, replace=False) for k in [2, 2, 3, 2][: seed % 5]]
    costs = [np.ones(size), rng.integers(2, 5, size), rng.uniform(1, 2, size)][seed % 3]
    return Instance.from_hitting_set(edges, costs, vertices=range(size))


def assert_keeps_the_optimum(instance, problem, reduced):
    rest = Instance.from_matrix(reduced.smaller.incidence.matrix(), reduced.smaller.costs)
    value, solution = brute_force(rest, problem)
    lifted, optimum = reduced.lift(solution), brute_force(instance, problem)[0]
    assert is_feasible(instance, problem, lifted)
    assert instance.costs[lifted].sum() == pytest.approx(optimum, rel=1e-12, abs=0)
    assert value + reduced.offset == pytest.approx(optimum, rel=1e-12, abs=0)
    assert np.flatnonzero(reduced.project(lifted)).tolist() == solution.tolist()


@pytest.mark.parametrize("problem", DEFAULT_PROBLEMS)
def test_the_reductions_keep_the_optimum(problem):
    left = 0
    for seed in range(400):
        for instance in (awkward(seed, coverable=problem == "cover"), sparse_graph(seed)):
            reduced = presolve(
                Subproblem.of(problem, instance.matrix, instance.costs), lambda: True
            )
            assert_keeps_the_optimum(instance, problem, reduced)
            left += len(reduced.smaller.sets) / instance.n_sets
    assert left < 0.25 * 800


@pytest.mark.parametrize("problem", DEFAULT_PROBLEMS)
def test_folding_and_renumbering_keep_the_optimum(problem):
    n_folds = 0
    for instance in map(sparse_graph, range(300)):
        whole = Subproblem.of(problem, instance.matrix, instance.costs)
        folds = foldable(whole)
        first = folded(whole, *folds)
        assert_keeps_the_optimum(instance, problem, first.then(renumbered(first.smaller)))
        n_folds += folds.shape[1]
    assert n_folds > 200


@pytest.mark.parametrize("problem", ["cover", "packing", "partition"])
def test_with_demands_nested_elements_go_and_every_solution_stays(problem):
    def solutions(part):
        choices = np.array(list(product([0, 1], repeat=len(part.sets))))
        surplus = choices @ part.incidence.matrix().toarray().T - part.demands
        fits = {"cover": surplus >= 0, "packing": surplus <= 0, "partition": surplus == 0}[problem]
        return {tuple(part.sets[choice > 0]) for choice in choices[fits.all(axis=1)]}

    n_removed = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        matrix = rng.random((8, 9)) < rng.uniform(0.2, 0.9, (8, 1))
        demands = np.maximum(matrix @ (rng.random(9) < 0.3).astype(int), 1)
        whole = Subproblem.of(Problem(problem), sparse.csr_array(matrix), np.ones(9), demands)
        if not whole.is_plain:
            part = without_dominated(whole, lambda: True)
            assert solutions(part) == solutions(whole)
            n_removed += len(whole.elements) - len(part.elements)
    assert n_removed > 200

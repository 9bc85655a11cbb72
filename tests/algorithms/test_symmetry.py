"""Automorphisms, the reduction to their orbits, and the search over them."""

from itertools import islice, product

import numpy as np
import pytest

import orbench
from orbench import Instance, hypercube_instance, random_instance
from orbench.algorithms.presolve.orbits import over_orbits, power, powers
from orbench.algorithms.subproblem import Subproblem
from orbench.algorithms.symmetry import automorphisms
from orbench.model.problem import Problem


def shuffled(instance):
    rng = np.random.default_rng(0)
    rows, columns = map(rng.permutation, instance.matrix.shape)
    return Instance.from_matrix(instance.matrix[rows][:, columns], instance.costs[columns])


def football_pool(matches):
    words = np.array([*product(range(3), repeat=matches)])
    return Instance.from_matrix((words[:, None] != words).sum(axis=2) <= 1)


def found(instance, passes=400):
    whole = Subproblem.of(Problem.COVER, instance.matrix, instance.costs)
    steps = islice(automorphisms(whole, np.random.default_rng(0)), passes)
    return [permutation for permutation in steps if permutation is not None]


@pytest.mark.parametrize("is_weighted", [False, True])
def test_each_automorphism_keeps_the_costs_and_maps_elements_to_elements(is_weighted):
    pool = football_pool(4)
    instance = shuffled(pool.replace(costs=1 + is_weighted * (np.arange(81) < 27)))
    elements = {frozenset(sets) for sets in instance.to_hitting_set()}
    permutations = found(instance)
    assert len(permutations) > 5
    for permutation in permutations:
        assert (permutation != np.arange(81)).any()
        assert (instance.costs[permutation] == instance.costs).all()
        assert {frozenset(permutation[[*sets]].tolist()) for sets in elements} == elements


def test_an_instance_without_symmetry_is_given_up_after_a_few_passes():
    instance = random_instance(300, 200, 0.03)
    whole = Subproblem.of(Problem.COVER, instance.matrix, instance.costs)
    steps = list(islice(automorphisms(whole, np.random.default_rng(0)), 9))
    assert steps == [None] * len(steps) and len(steps) < 4


def test_powers_have_the_orders_that_are_stated():
    cycles = np.array([1, 2, 3, 0, 5, 6, 4])  # of lengths 4 and 3
    assert [order for order, _ in powers(cycles, 6)] == [2, 3, 4, 6]
    for order, exponent in powers(cycles, 6):
        repeats = [power(power(cycles, exponent), n).tolist() for n in range(1, order + 1)]
        assert repeats.index([*range(7)]) == order - 1


@pytest.mark.parametrize("problem", ["cover", "packing"])
@pytest.mark.parametrize("step", [2, 3, 4, 6])
def test_the_orbits_hold_the_best_solution_that_the_permutation_keeps(problem, step):
    ring = Instance.from_sets([[i, (i + 1) % 12, (i + 4) % 12] for i in range(12)])

    def values(matrix, costs, subsets):
        times = subsets @ matrix.toarray().T
        return subsets[(times >= 1 if problem == "cover" else times <= 1).all(axis=1)] @ costs

    periodic = np.tile([*product([0, 1], repeat=step)], 12 // step)
    best = (min if problem == "cover" else max)(values(ring.matrix, ring.costs, periodic))
    reduced = over_orbits(
        Subproblem.of(Problem(problem), ring.matrix, ring.costs), (np.arange(12) + step) % 12
    )
    small = np.array([*product([False, True], repeat=len(reduced.smaller.sets))], bool)
    lifted = np.array([np.isin(range(12), reduced.lift(chosen)) for chosen in small])
    assert (min if problem == "cover" else max)(values(ring.matrix, ring.costs, lifted)) == best


@pytest.mark.slow
def test_the_orbits_lead_to_the_record_of_the_football_pool_of_six_matches():
    result = orbench.solve(shuffled(football_pool(6)), "cover", "search[iterations=3000000]")
    assert result.objective == 73 and result.bound < 73  # van Laarhoven, Aarts, van Lint and Wille


def test_a_bound_on_the_orbits_is_no_bound_on_the_whole():
    result = orbench.solve(hypercube_instance(6), "cover", "search[iterations=1000000]")
    assert result.bound <= 60 == result.objective  # the best value known for scpcyc06

import pickle
from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from support import TINY, awkward, brute_force

import orbench
from orbench import Instance, OrbenchError
from orbench.model.problem import Problem

MATRIX = [[1, 0, 1, 0, 0], [1, 1, 0, 0, 0], [1, 0, 1, 0, 1], [0, 1, 0, 1, 1]]


def test_the_thesis_example_is_one_instance_as_sets_and_as_hitting_set():
    hitting = Instance.from_hitting_set([[1, 3], [1, 2], [1, 3, 5], [2, 4, 5]], [3, 1, 2, 1, 2])
    assert TINY.matrix.toarray().tolist() == hitting.matrix.toarray().tolist() == MATRIX
    assert TINY.digest == hitting.digest != TINY.unicost().digest
    assert TINY.to_hitting_set() == [[0, 2], [0, 1], [0, 2, 4], [1, 3, 4]]


def test_an_instance_is_immutable_even_after_pickling_and_owns_its_arrays():
    matrix, costs = sparse.csr_array(np.array(MATRIX)), np.arange(5.0)
    instance = Instance.from_matrix(matrix, costs)
    matrix.indices[:], costs[:] = 0, 9
    for copy in (instance, pickle.loads(pickle.dumps(instance))):
        assert copy.matrix.toarray().tolist() == MATRIX
        assert copy.costs.tolist() == [0, 1, 2, 3, 4]
        for array in (copy.costs, copy.matrix.indices, copy.matrix.data):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 7


@pytest.mark.parametrize("seed", range(12))
def test_packing_to_independent_set_and_back_keeps_the_optimum(seed):
    instance = awkward(seed, coverable=False)
    columns, edges = instance.matrix.toarray().T, instance.to_graph()
    pairs = combinations(range(instance.n_sets), 2)
    assert edges == [(i, j) for i, j in pairs if columns[i] @ columns[j]]
    back = Instance.from_graph(edges, instance.costs)
    assert brute_force(back, "packing")[0] == brute_force(instance, "packing")[0]


def test_labels_reach_the_solution_and_an_isolated_vertex_is_kept():
    graph = Instance.from_graph([("a", "b"), ("b", "c")], {"a": 2, "b": 3, "c": 2, "lone": 1})
    assert orbench.solve(graph, "packing").labels == ["a", "c", "lone"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Instance.from_matrix([[2]]), "only 0 and 1"),
        (lambda: Instance.from_matrix([1, 0]), "two-dimensional"),
        (lambda: Instance.from_matrix([[1]], [1, 2]), "2 costs were given for 1 sets"),
        (lambda: Instance.from_sets({"a": [1]}, [np.nan]), "set a costs nan"),
        (lambda: Instance.from_sets({"a": [1]}, {"b": 1}), "no cost was given for 'a'"),
        (lambda: Instance.from_sets([[1, 2]], elements=[1]), "2 is not among"),
        (lambda: Instance.from_graph([(1, 1)]), "two different vertices"),
        (lambda: Instance.from_matrix(sparse.coo_array((1, 10**9))), "more than the limit"),
    ],
)
def test_bad_data_is_refused_with_its_cause(make, message):
    with pytest.raises(OrbenchError, match=message):
        make()


def test_a_bound_is_rounded_only_for_whole_costs_and_never_past_the_truth():
    whole, cover, packing = np.array([1.0, 5.0]), Problem.COVER, Problem.PACKING
    assert [cover.tighten(b, whole) for b in (428.2, 429.0, 429 + 1e-8)] == [429, 429, 429]
    assert [packing.tighten(b, whole) for b in (60.9, 60 - 1e-8)] == [60, 60]
    assert cover.tighten(428.2, np.array([1.5])) == 428.2
    assert cover.beats(1e12, 1e12 + 1)
    assert not cover.beats(0.3, 0.1 + 0.2)


def test_every_public_name_exists():
    assert all(getattr(orbench, name).__name__ == name for name in orbench.__all__)

from itertools import permutations

import pytest
from support import awkward, brute_force, is_feasible

import orbench
from orbench import Instance

STEPS = ["none", "basic", "subsumption", "components", "all"]
CASES = [("cover", s) for s in STEPS] + [("packing", s) for s in [*STEPS, "cliques"]]


@pytest.mark.parametrize(("problem", "steps"), CASES)
def test_each_step_keeps_the_optimum(problem, steps):
    for seed in range(240):
        instance = awkward(seed, coverable=problem == "cover")
        reduction = orbench.preprocess(instance, problem, steps)
        solution = reduction.lift([brute_force(piece, problem)[1] for piece in reduction.pieces])
        assert is_feasible(instance, problem, solution)
        optimum = brute_force(instance, problem)[0]
        assert instance.costs[solution].sum() == pytest.approx(optimum, rel=1e-12, abs=0)


@pytest.mark.parametrize("problem", ["cover", "packing"])
def test_nothing_subsumed_is_left(problem):
    pieces = []
    for seed in range(20):
        instance = orbench.random_instance(40, 25, 0.1, "discrete(1,4)", seed=seed)
        pieces += orbench.preprocess(instance, problem, "subsumption").pieces
    assert len(pieces) > 10
    for piece in pieces:
        matrix, costs = piece.matrix.toarray(), piece.costs
        assert not any((a <= b).all() for a, b in permutations(matrix, 2))
        for i, j in permutations(range(piece.n_sets), 2):
            assert not ((matrix[:, i] <= matrix[:, j]).all() and costs[i] >= costs[j])


def test_the_thesis_example_falls_into_two_components():
    instance = Instance.from_sets([[1, 2], [2, 3], [1, 3], [4, 5], [4, 5]])
    pieces = orbench.preprocess(instance, "cover", "components").pieces
    assert [piece.set_labels for piece in pieces] == [(0, 1, 2), (3, 4)]


def test_strengthening_grows_each_constraint_to_a_maximal_clique():
    instance = Instance.from_sets([[1, 2], [1, 3], [1, 4], [2, 3, 4]], [1, 1, 1, 2])
    assert orbench.preprocess(instance, "packing", "cliques").pieces[0].matrix.toarray().all()
    assert orbench.preprocess(instance, "packing", "all") == orbench.Reduction([3], [])


def test_subsumption_scales_to_rail507(mirror):
    (piece,) = orbench.preprocess(orbench.load("rail507"), "cover", "subsumption").pieces
    assert piece.n_sets < 63009 / 2


def test_the_manuals_recipe_lifts_a_packing():
    instance = Instance.from_graph([(v, (v + 1) % 5) for v in range(5)])
    reduction = orbench.preprocess(instance, "packing", "all")
    assert [piece.problem for piece in reduction.pieces] == ["packing"]
    solution = reduction.lift([orbench.solve(piece).solution for piece in reduction.pieces])
    assert len(solution) == 2
    assert is_feasible(instance, "packing", solution)

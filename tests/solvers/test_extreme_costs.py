"""Every heuristic ends with a solution, however nearly tied or widely spread the costs are."""

import subprocess
import sys

import numpy as np
import pytest
from support import is_feasible

import orbench
from orbench import Instance
from orbench.solvers.built_in import BUILT_IN

pytestmark = pytest.mark.usefixtures("engine")

NEARLY_TIED_GRAPH = """
import numpy as np, orbench
for seed in range(4):
    rng = np.random.default_rng(seed)
    edges = [rng.choice(600, 2, replace=False) for _ in range(2400)]
    graph = orbench.Instance.from_graph(edges, 1 + 1e-7 * rng.random(600))
    assert orbench.solve(graph, "cover", "search[iterations=1000000]").solved
"""


@pytest.mark.slow
def test_search_ends_on_costs_whose_ties_are_not_transitive():
    """A kernel that loops cannot be interrupted, so this test needs a process of its own."""
    subprocess.run([sys.executable, "-c", NEARLY_TIED_GRAPH], check=True, timeout=300)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("powers", [(-20, 20), (-323, 100), (-323, -315)])
@pytest.mark.parametrize(
    "solver",
    [
        "greedy", "newc", "stdp", "root", "mis", "newp", "newc[method=alternate,iterations=30]",
        "newp[method=weighted,iterations=30]", "stdp[temperature=1]", "newp[temperature=0.1]",
    ],
)  # fmt: skip
def test_a_heuristic_answers_on_costs_that_span_many_powers_of_ten(solver, powers):
    problem = BUILT_IN[solver.partition("[")[0]].problems[0]
    for seed in range(20):
        costs = 10 ** np.random.default_rng(seed).uniform(*powers, 60)
        instance = Instance.from_matrix(
            orbench.random_instance(60, 25, 0.1, seed=seed).matrix, costs
        )
        result = orbench.solve(instance, problem, solver)
        assert result.solved, result
        assert is_feasible(instance, problem, result.solution)


def test_newp_prefers_a_set_that_outweighs_all_others_together():
    for seed in range(40):
        weights = 10.0 ** np.random.default_rng(seed).permutation(np.arange(-20, 21, 2))
        matrix = orbench.random_instance(21, 10, 0.2, seed=seed).matrix
        result = orbench.solve(Instance.from_matrix(matrix, weights), "packing", "newp")
        assert weights.argmax() in result.solution

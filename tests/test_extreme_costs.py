"""Every heuristic ends with a solution, however nearly tied or widely spread the costs are."""

import subprocess
import sys

import numpy as np
import pytest
from support import is_feasible

import orbench
from orbench import Instance
from orbench.solvers.built_in import BUILT_IN

NEARLY_TIED_GRAPH = """
import numpy as np, orbench
for seed in range(4):
    rng = np.random.default_rng(seed)
    edges = [rng.choice(600, 2, replace=False) for _ in range(2400)]
    graph = orbench.Instance.from_graph(edges, 1 + 1e-7 * rng.random(600))
    assert orbench.solve(graph, "cover", "search[iterations=1000000]").solved
"""


def test_search_ends_on_costs_whose_ties_are_not_transitive():
    """A kernel that loops cannot be interrupted, so this test needs a process of its own."""
    subprocess.run([sys.executable, "-c", NEARLY_TIED_GRAPH], check=True, timeout=300)

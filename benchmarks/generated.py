"""Generated instances like users' problems: sites on a map, shifts, auctions and graphs."""

import numpy as np
from scipy import sparse, spatial

from orbench import Instance


def sites(n_towns: int, n_sites: int, towns_per_site: int, weighted: bool) -> Instance:
    """Towns and sites at random on a square. A site covers the towns within a fixed radius."""
    rng = np.random.default_rng(0)
    towns, places = (spatial.KDTree(rng.random((n, 2))) for n in (n_towns, n_sites))
    radius = (towns_per_site / n_towns / np.pi) ** 0.5
    matrix = sparse.csr_array(towns.sparse_distance_matrix(places, radius) > 0)
    costs = rng.integers(50, 150, n_sites) if weighted else None
    return Instance.from_matrix(matrix[matrix.sum(axis=1) > 0], costs)


def shifts(n_tasks: int, n_shifts: int, n_singletons: int = 1) -> Instance:
    """Tasks in the order of time. A shift is a chain of them, paid by its length and its span."""
    rng = np.random.default_rng(0)
    chains = [[task] for task in range(n_tasks)] * n_singletons
    for _ in range(n_shifts):
        tasks = rng.integers(n_tasks) + np.cumsum(rng.integers(1, 25, rng.integers(3, 10)))
        chains.append(tasks.tolist())
    costs = [100 + 20 * len(chain) + (chain[-1] - chain[0]) // 2 for chain in chains]
    return Instance.from_sets([[task % n_tasks for task in chain] for chain in chains], costs)


def auction(n_goods: int, n_bids: int) -> Instance:
    """Bids for bundles of goods, at prices near the sum of the goods' common values."""
    rng = np.random.default_rng(0)
    values = rng.uniform(10, 100, n_goods)
    bundles = [rng.choice(n_goods, rng.integers(2, 12), replace=False) for _ in range(n_bids)]
    prices = [round(values[goods].sum() * rng.uniform(0.8, 1.3)) for goods in bundles]
    return Instance.from_sets(bundles, prices)


def graph(n_vertices: int, n_edges: int, weighted: bool) -> Instance:
    """A sparse random graph, for vertex cover and independent set."""
    rng = np.random.default_rng(0)
    edges = rng.integers(n_vertices, size=(n_edges, 2))
    weights = rng.integers(1, 201, n_vertices) if weighted else np.ones(n_vertices)
    return Instance.from_graph(edges[edges[:, 0] != edges[:, 1]].tolist(), weights)


def random_sets(n_sets: int, weighted: bool) -> Instance:
    """Random sets of five, over a quarter as many elements. Costs are 1, or from 1 to 100."""
    rng, n_elements = np.random.default_rng(0), n_sets // 4
    members = rng.integers(n_elements, size=(n_sets, 5))
    members[:n_elements, 0] = np.arange(n_elements)  # so that a cover exists
    entries = np.ones(members.size, bool), (members.ravel(), np.repeat(np.arange(n_sets), 5))
    costs = rng.integers(1, 101, n_sets) if weighted else None
    return Instance.from_matrix(sparse.csr_array(entries), costs)

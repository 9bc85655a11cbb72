"""Generators of instances. None of these instances comes from OR-Library."""

import re
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.values import check_size


def random_instance(
    n_sets: int, n_elements: int, density: float, costs: str = "unweighted", *, seed: int = 0
) -> Instance:
    """Draw a random instance from the thesis's distribution D(m, n, ρ, C).

    Each set contains each element with the probability `density`. An element that is then in fewer
    than two sets is added to random sets until it is in two. The time and the memory are
    proportional to the number of non-zeros.

    Parameters
    ----------
    n_sets : int
        The number of sets, which must be at least 2.
    n_elements : int
        The number of elements, which must be at least 1.
    density : float
        The probability that a set contains an element, from 0 to 1.
    costs : str, default "unweighted"
        The distribution of the costs. With "unweighted", every set costs 1. "discrete(a,b)" draws
        whole numbers uniformly from a to b, and "continuous(a,b)" draws real numbers.
    seed : int, default 0
        The random seed. The same arguments always give the same instance.

    Returns
    -------
    Instance
        An instance whose name is built from the arguments.

    Examples
    --------
    >>> import orbench
    >>> instance = orbench.random_instance(100, 20, 0.1, "discrete(1,50)", seed=1)
    >>> instance.n_sets, instance.n_elements
    (100, 20)
    """
    if n_sets < 2 or n_elements < 1 or not 0 <= density <= 1 or seed < 0:
        raise InputError(
            "a random instance needs at least two sets, at least one element,"
            " a density from 0 to 1, and a seed that is not negative"
        )
    check_size(n_elements, n_sets, density * n_sets * n_elements)
    rng = np.random.default_rng(seed)
    drawn = _costs(costs, n_sets, rng)
    cells = _successes(n_elements * n_sets, density, rng)
    row_starts = np.arange(n_elements + 1) * n_sets
    for wanted in (1, 2):
        starts = np.searchsorted(cells, row_starts)
        short = np.flatnonzero(np.diff(starts) < wanted)
        extra = row_starts[short] + rng.integers(n_sets - wanted + 1, size=len(short))
        if wanted == 2:
            extra += extra >= cells[starts[short]]  # Skip the set that has the element.
        cells = np.insert(cells, np.searchsorted(cells, extra), extra)
    arrays = np.ones(len(cells), bool), cells % n_sets, np.searchsorted(cells, row_starts)
    matrix = sparse.csr_array(arrays, shape=(n_elements, n_sets))
    name = f"random-{n_sets}x{n_elements}-{density:g}-{costs[0]}-{seed}"
    return Instance.from_matrix(matrix, drawn, name=name)


def harmonic_instance(n_elements: int, epsilon: float = 0.01) -> Instance:
    """Create the classic worst case for the standard greedy algorithm for set cover.

    Element i has a set of its own that costs 1/i, and one more set covers all n elements for 1 + ε.
    The greedy algorithm chooses all the small sets. It therefore pays the harmonic number
    H(n) = 1 + 1/2 + ... + 1/n.

    Parameters
    ----------
    n_elements : int
        The number of elements, n, which must be at least 1.
    epsilon : float, default 0.01
        The positive number ε by which the cost of the large set exceeds 1.

    Returns
    -------
    Instance
        An instance with n + 1 sets, of which the last is the large set.

    Examples
    --------
    >>> import orbench
    >>> orbench.harmonic_instance(2, epsilon=0.25).costs.tolist()
    [1.0, 0.5, 1.25]
    """
    if n_elements < 1 or not epsilon > 0:
        raise InputError("a harmonic instance needs at least one element and a positive epsilon")
    check_size(n_elements, n_elements + 1)
    matrix = sparse.hstack([sparse.eye_array(n_elements), np.ones((n_elements, 1))])
    costs = np.append(1 / np.arange(1, n_elements + 1), 1 + epsilon)
    return Instance.from_matrix(matrix, costs, name=f"harmonic-{n_elements}")


def hypercube_instance(dimension: int) -> Instance:
    """Create the problem of hitting every 4-cycle of a hypercube with the fewest edges.

    Parameters
    ----------
    dimension : int
        The dimension of the hypercube, from 2 to 14.

    Returns
    -------
    Instance
        A unicost instance with a set for each edge and an element for each 4-cycle.

    Examples
    --------
    >>> import orbench
    >>> orbench.hypercube_instance(3)
    <Instance hypercube-3: 6 elements, 12 sets, 24 non-zeros>
    """
    if not 2 <= dimension <= 14:
        raise InputError("the hypercube's dimension must be from 2 to 14")
    cycles = [
        [(corner, i), (corner | 1 << j, i), (corner, j), (corner | 1 << i, j)]
        for i, j in combinations(range(dimension), 2)
        for corner in range(2**dimension)
        if not corner & (1 << i | 1 << j)
    ]  # An edge is identified by its lower corner and its direction.
    matrix = Instance.from_hitting_set(cycles).matrix
    return Instance.from_matrix(matrix, name=f"hypercube-{dimension}")


def _successes(trials: int, chance: float, rng: np.random.Generator) -> NDArray[np.int64]:
    """Return the indices of the successes among `trials` independent Bernoulli trials.

    The gaps between successes are drawn from a geometric distribution, so the time depends only on
    the number of successes.
    """
    batches, last = [np.empty(0, np.int64)], -1
    while chance and last < trials:
        gaps = rng.geometric(chance, int(1.01 * chance * (trials - last)) + 16)
        batches.append(last + np.cumsum(np.minimum(gaps, trials + 1)))
        last = int(batches[-1][-1])
    positions = np.concatenate(batches)
    return positions[: np.searchsorted(positions, trials)]


def _costs(distribution: str, count: int, rng: np.random.Generator) -> NDArray:
    """Draw `count` costs from the distribution that the string names."""
    if distribution == "unweighted":
        return np.ones(count)
    text, number = distribution.replace(" ", ""), r"(\d{1,15}(?:\.\d+)?)"
    if match := re.fullmatch(rf"(discrete|continuous)\({number},{number}\)", text):
        low, high = float(match[2]), float(match[3])
        if low <= high and match[1] == "continuous":
            return rng.uniform(low, high, count)
        if low <= high and low.is_integer() and high.is_integer():
            return rng.integers(int(low), int(high), count, endpoint=True)
    raise InputError(
        f"the costs {distribution!r} must be unweighted, discrete(a,b) or continuous(a,b),"
        " with 0 ≤ a ≤ b"
    )

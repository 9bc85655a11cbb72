import numpy as np
import pytest

import orbench
from orbench import OrbenchError, random_instance


def test_a_random_instance_has_its_density_and_repeats_with_its_seed():
    instance = random_instance(2000, 300, 0.05, "discrete(1,50)", seed=4)
    assert abs(instance.nonzeros - 30_000) < 4 * np.sqrt(30_000 * 0.95)
    assert np.diff(instance.matrix.indptr).var() == pytest.approx(2000 * 0.05 * 0.95, rel=0.3)
    assert set(instance.costs) == set(range(1, 51))
    assert instance.digest == random_instance(2000, 300, 0.05, "discrete(1,50)", seed=4).digest
    assert instance.digest != random_instance(2000, 300, 0.05, "discrete(1,50)", seed=5).digest


@pytest.mark.parametrize("density", [0, 0.001, 1])
def test_every_element_is_in_two_sets_or_more(density):
    degrees = random_instance(3, 500, density).matrix.sum(axis=1)
    assert degrees.min() == (3 if density == 1 else 2)


def test_a_trillion_cells_cost_only_their_non_zeros():
    instance = random_instance(10**6, 10**6, 1e-7, "continuous(1,50)")
    assert 2e6 <= instance.nonzeros < 2.1e6
    assert 1 <= instance.costs.min() < instance.costs.max() < 50


@pytest.mark.slow
def test_greedy_pays_the_harmonic_number_where_the_optimum_is_one_set(patient):
    instance = orbench.harmonic_instance(30, 0.01)
    harmonic = sum(1 / i for i in range(1, 31))
    assert orbench.solve(instance, solver="greedy").objective == pytest.approx(harmonic)
    assert orbench.solve(instance).objective == 1.01


def test_the_hypercube_has_the_size_of_or_librarys_scpcyc06():
    instance = orbench.hypercube_instance(6)
    assert (instance.n_elements, instance.n_sets, instance.nonzeros) == (240, 192, 960)


@pytest.mark.parametrize(
    "arguments", [(1, 5, 0.1), (5, 5, 2), (5, 5, 0.1, "discrete(9,1)"), (10**7, 10**7, 0.5)]
)
def test_an_impossible_distribution_is_refused(arguments):
    with pytest.raises(OrbenchError):
        random_instance(*arguments)

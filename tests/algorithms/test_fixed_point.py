import numpy as np
import pytest
from scipy import sparse

from orbench import OrbenchError, fixed_point
from orbench.algorithms.fixed_point import leader_is_clear

WORKED = np.array([[3, 2, 1, 2], [2, 3, 1, 1], [1, 1, 2, 1], [2, 1, 1, 2]])
CONVERGENT = ["mean", "weighted", "geometric", "alternate", "blended", "coordinate"]
GOLDEN = np.sqrt((np.sqrt(5) - 1) / 2)
COLUMN = np.array([1.0, 2, 4])


@pytest.mark.parametrize("method", CONVERGENT)
@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        (WORKED, [0.327149, 0.373344, 0.479752, 0.424410]),
        (sparse.diags_array([4.0, 9]), [1 / 2, 1 / 3]),
        ([[1, 3], [2, 2]], [1 / 2, 1 / 2]),
        (np.outer(COLUMN, [1, 1, 1]), 1 / (COLUMN * np.sqrt((1 / COLUMN).sum()))),
        ([[1, 1, 1], [1, 1, 0], [1, 0, 1]], [np.sqrt(np.sqrt(5) - 2), GOLDEN, GOLDEN]),
        ([[3, 1, -1], [1, 3, 1], [0, 1, 3]], [0.59242, 0.42200, 0.51129]),
    ],
)
def test_the_thesis_matrices_and_closed_forms(matrix, expected, method):
    point = fixed_point(matrix, method=method, start=1.0)
    assert point.converged
    assert point.values == pytest.approx(expected, abs=6e-6)


@pytest.mark.parametrize(
    ("steps", "published"),
    [
        (2, [0.837488, 0.95672, 1.19829, 1.07969]),
        (999, [0.128746, 0.146926, 0.188802, 0.167022]),
        (1000, [0.831298, 0.948681, 1.21907, 1.07844]),
    ],
)
def test_the_naive_iteration_cycles_as_published(steps, published):
    point = fixed_point(WORKED, method="naive", start=1.0, iterations=steps)
    assert not point.converged
    assert len(point.residuals) == steps + 1
    assert point.values == pytest.approx(published, rel=1e-5)


def test_an_indefinite_matrix_has_one_solution_from_every_start():
    path = np.eye(6) + np.eye(6, k=1) + np.eye(6, k=-1)
    assert np.linalg.eigvalsh(path).min() < 0
    weights, starts = np.arange(1.0, 7), 10 ** np.random.default_rng(0).uniform(-4, 4, (9, 6))
    found = [
        fixed_point(path, weights, method="coordinate", start=start).values for start in starts
    ]
    assert np.ptp(found, axis=0).max() < 1e-10
    assert found[0] * (path @ found[0]) == pytest.approx(weights)


def test_a_warm_start_and_an_early_stop_save_steps():
    cold, early = fixed_point(WORKED), fixed_point(WORKED, stop=leader_is_clear)
    assert len(fixed_point(WORKED, start=cold.values).residuals) == 1
    assert len(early.residuals) < 5 < len(cold.residuals)
    assert early.values.argmax() == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"matrix": [[0, 1], [1, 0]]}, "diagonal"),
        ({"matrix": [[1, 1]]}, "square"),
        ({"matrix": WORKED, "start": [1, 1]}, "start"),
        ({"matrix": WORKED, "method": "newton"}, "unknown method"),
    ],
)
def test_a_system_outside_the_theory_is_refused(arguments, message):
    with pytest.raises(OrbenchError, match=message):
        fixed_point(**arguments)

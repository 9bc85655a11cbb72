"""Objectives and bounds are written in full, wherever a user reads them."""

import numpy as np
import pytest

from orbench.model.numerals import in_full


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (429, "429"),
        (-0.0, "0"),
        (np.float64(1200000000000016), "1200000000000016"),
        (-1e20, "-100000000000000000000"),
        (0.1 + 0.2, "0.3"),
        (sum([0.1] * 30), "3"),
        (np.float64(300.0000151234), "300.0000151234"),
        (12000000000000.25, "12000000000000.25"),
        (-2.5e-20, "-2.5e-20"),
        (np.inf, "inf"),
    ],
)
def test_a_value_keeps_its_digits_and_loses_its_noise(value, text):
    assert in_full(value) == text

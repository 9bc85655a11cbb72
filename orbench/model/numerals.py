"""Objectives and bounds as text."""

import math

DIGITS = 14  # a float has about 16 significant digits, and adding costs spoils the last ones
FEWEST_DECIMALS = 2  # so that a very large amount keeps its cents


def in_full(value: float) -> str:
    """A whole number with all its digits, or a fraction without the noise of floating point."""
    value = float(value)
    if not math.isfinite(value):
        return str(value)
    if not value.is_integer():
        whole_digits = math.floor(math.log10(abs(value))) + 1
        value = round(value, max(DIGITS - whole_digits, FEWEST_DECIMALS))
    return str(int(value)) if value.is_integer() else repr(value)

"""Format objective values and bounds as text."""

import math

DIGITS = 14  # A float has about 16 significant digits, but sums have errors in the last ones.
FEWEST_DECIMALS = 2  # Even a very large amount of money keeps its cents.


def in_full(value: float) -> str:
    """Format a whole number with all its digits, and a fraction without its rounding error."""
    value = float(value)
    if not math.isfinite(value):
        return str(value)
    if not value.is_integer():
        whole_digits = math.floor(math.log10(abs(value))) + 1
        value = round(value, max(DIGITS - whole_digits, FEWEST_DECIMALS))
    return str(int(value)) if value.is_integer() else repr(value)

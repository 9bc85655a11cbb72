"""Turn the distances between sets and elements into memberships."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from orbench.instances.text.tables import to_numbers
from orbench.model.errors import line_error

INFINITE = {"inf", "infinity", "∞"}


def within(
    radius: float, cells: Sequence[str], lines: Sequence[int], delimiter: str, source: str
) -> NDArray[np.bool_]:
    """Return for each cell whether its distance is at most the radius."""
    if "" in cells:
        message = "a distance is missing; if the element is out of reach, write inf"
        raise line_error(source, lines[cells.index("")], message)
    finite = ["" if cell.casefold() in INFINITE else cell for cell in cells]
    return np.array(to_numbers(finite, lines, delimiter, source, "distance")) <= radius

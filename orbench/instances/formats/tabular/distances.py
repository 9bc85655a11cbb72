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
    advice = "if the element is out of reach, write inf"
    if "" in cells:
        raise line_error(source, lines[cells.index("")], f"a distance is missing; {advice}")
    finite = ["" if cell.casefold() in INFINITE else cell for cell in cells]
    distances = np.array(to_numbers(finite, lines, delimiter, source, "distance"))
    if (negative := np.flatnonzero(distances < 0)).size:  # Some programs write -1 for "no route".
        fault = f"the distance {cells[negative[0]]} is negative"
        raise line_error(source, lines[negative[0]], f"{fault}; {advice}")
    return distances <= radius

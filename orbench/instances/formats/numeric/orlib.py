"""The two formats of OR-Library, `orlib` and `rail`.

Both start with the number of elements and the number of sets. Both number from 1, and line breaks
have no meaning in them.
"""

from collections.abc import Iterator

import numpy as np

from orbench.instances.formats.numeric.numbers import Numbers, format_rows, numbered
from orbench.instances.text.decimals import to_text
from orbench.model.instance import Instance


def read(numbers: Numbers) -> Instance:
    """Read `orlib`: first all the costs, and then for each element a count and its sets."""
    n_elements, n_sets = numbers.header()
    if len(numbers) < 2 + n_sets:
        raise numbers.truncation_error(f"after {len(numbers) - 2:,} of {n_sets:,} costs")
    starts = numbers.counted_lists(2 + n_sets, n_elements, prefix=0, kind="element")
    matrix = numbers.members(starts, prefix=1, base=1, limit=n_sets, kinds=("element", "set"))
    return numbered(matrix, numbers.costs(np.arange(2, 2 + n_sets)), base=1)


def write(instance: Instance) -> Iterator[str]:
    yield f"{instance.n_elements} {instance.n_sets}"
    yield " ".join(map(to_text, instance.costs))
    yield from format_rows(instance.matrix, 1, count=True)


def read_rail(numbers: Numbers) -> Instance:
    """Read `rail`: for each set its cost, a count and its elements."""
    n_elements, n_sets = numbers.header()
    starts = numbers.counted_lists(2, n_sets, prefix=1, kind="set")
    sets = numbers.members(starts, prefix=2, base=1, limit=n_elements, kinds=("set", "element"))
    return numbered(sets.T, numbers.costs(starts[:-1]), base=1)

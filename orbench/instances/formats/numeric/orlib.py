"""Elements, sets; every cost; then for each element a count and its sets, from 1."""

from collections.abc import Iterator

import numpy as np

from orbench.instances.formats.numeric.numbers import Numbers, listed, numbered
from orbench.instances.text.decimals import show
from orbench.model.instance import Instance


def read(numbers: Numbers) -> Instance:
    n_elements, n_sets = numbers.header()
    if len(numbers) < 2 + n_sets:
        raise numbers.truncated(f"after {len(numbers) - 2:,} of {n_sets:,} costs")
    starts = numbers.counted_lists(2 + n_sets, n_elements, lead=0, kind="element")
    matrix = numbers.members(starts, lead=1, base=1, limit=n_sets, kinds=("element", "set"))
    return numbered(matrix, numbers.costs(np.arange(2, 2 + n_sets)), base=1)


def write(instance: Instance) -> Iterator[str]:
    yield f"{instance.n_elements} {instance.n_sets}"
    yield " ".join(map(show, instance.costs))
    yield from listed(instance.matrix, 1, lambda element, count: str(count))

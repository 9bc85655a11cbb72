"""Elements, sets; then for each set its cost, a count and its elements, from 1."""

from collections.abc import Iterator

from orbench.instances.formats.numeric.numbers import Numbers, format_rows, numbered
from orbench.instances.text.decimals import to_text
from orbench.model.instance import Instance


def read(numbers: Numbers) -> Instance:
    n_elements, n_sets = numbers.header()
    starts = numbers.counted_lists(2, n_sets, prefix=1, kind="set")
    sets = numbers.members(starts, prefix=2, base=1, limit=n_elements, kinds=("set", "element"))
    return numbered(sets.T, numbers.costs(starts[:-1]), base=1)


def write(instance: Instance) -> Iterator[str]:
    yield f"{instance.n_elements} {instance.n_sets}"
    sets = instance.matrix.T.tocsr()
    yield from format_rows(sets, 1, lambda s, count: f"{to_text(instance.costs[s])} {count}")

"""Elements, sets; then a line for each set: its cost and its elements, from 0."""

from collections.abc import Iterator

from orbench.instances.formats.numbers import Numbers, listed, numbered, show
from orbench.model.instance import Instance


def read(numbers: Numbers) -> Instance:
    n_elements, n_sets = numbers.header()
    starts = numbers.lines(n_sets, "set")
    sets = numbers.members(starts, lead=1, base=0, limit=n_elements, kinds=("set", "element"))
    return numbered(sets.T, numbers.costs(starts[:-1]), base=0)


def write(instance: Instance) -> Iterator[str]:
    yield f"{instance.n_elements} {instance.n_sets}"
    yield from listed(instance.matrix.T.tocsr(), 0, lambda s, count: show(instance.costs[s]))

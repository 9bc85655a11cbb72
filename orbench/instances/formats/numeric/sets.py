"""Elements, sets; then a line for each set: its cost and its elements, from 0."""

from collections.abc import Iterator

from orbench.instances.formats.numeric.lines import Layout
from orbench.instances.formats.numeric.numbers import format_rows
from orbench.instances.text.decimals import to_text
from orbench.model.instance import Instance

LAYOUT = Layout(base=0, cost=True)


def write(instance: Instance) -> Iterator[str]:
    yield f"{instance.n_elements} {instance.n_sets}"
    yield from format_rows(
        instance.matrix.T.tocsr(), 0, lambda s, count: to_text(instance.costs[s])
    )

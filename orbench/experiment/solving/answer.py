"""The result of `solve`, which explains what each chosen set adds, and what it alone covers."""

import heapq
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import InitVar, dataclass
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from orbench.experiment.stored.result import Result
from orbench.model.display import table_as_html
from orbench.model.errors import counted, some
from orbench.model.instance import Instance
from orbench.model.limits import demands_of, has_total, profits_of
from orbench.model.numerals import in_full
from orbench.model.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

HEADINGS = ["Set", "Cost", "Adds", "Alone", "Share so far", "Elements that it alone covers"]


class Contribution(NamedTuple):
    """One row of an explanation. `Result.to_dataframe` describes the fields."""

    set: Hashable
    cost: float
    adds: int
    alone: int
    share: float
    added_elements: list[Hashable]
    alone_elements: list[Hashable]

    def as_text(self, shown: Callable[[Hashable], str] = str) -> list[str]:
        """Return a text for each of the HEADINGS. Only a whole share is shown as 100%."""
        share = f"{min(self.share, 0.999) if self.share < 1 else 1:.1%}"
        counts = f"{self.adds:,}", f"{self.alone:,}"
        elements = some([*map(shown, self.alone_elements)], 5)
        return [shown(self.set), in_full(self.cost), *counts, share, elements]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Answer(Result):
    """The result of `solve`, which also knows its instance.

    The instance is an `InitVar` with a slot, and no field. So it stays out of `vars` and `asdict`,
    which give the plain record, while `dataclasses.replace` keeps it.
    """

    __slots__ = ("_kept",)
    if TYPE_CHECKING:
        _kept: ClassVar[Instance]
    scope: InitVar[Instance] = property(attrgetter("_kept"))  # noqa: RUF009

    def __post_init__(self, scope: Instance) -> None:
        object.__setattr__(self, "_kept", scope)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Answer, **vars(self), scope=self._kept), ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and vars(self) == vars(other)

    def contributions(self) -> Iterator[Contribution]:
        """Return the rows that explain the solution. Without a solution, there are none."""
        return _explain(self._kept, Problem(self.problem), self._chosen())

    def about_alternatives(self) -> str:
        """Say how many solutions of the best value were found, and whether there may be more."""
        others = "there are no others" if self.alternatives_complete else "there may be more"
        return f"{counted(len(self.alternatives), 'solution')} of this value; {others}"

    def to_dataframe(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.contributions()), columns=Contribution._fields)

    def _repr_html_(self) -> str:
        remarks = self._remarks() + [self.about_alternatives()] * bool(self.alternatives)
        remarks += [f"uncovered: {some(self.uncovered)}"] * bool(self.uncovered)
        rows = (row.as_text() for row in self.contributions())
        return table_as_html(self.summary(), remarks, HEADINGS, rows, len(self._chosen()))

    def _chosen(self) -> list[int]:
        return self.solution if self.solved and self.solution else []


def _explain(instance: Instance, problem: Problem, sets: Sequence[int]) -> Iterator[Contribution]:
    """Yield a row for each chosen set. Each set adds the most to the sets that came before it."""
    columns, labels = instance.matrix[:, sets].tocsc(), instance.element_labels
    ones = np.ones(instance.n_elements, np.int64)
    missing = (demands_of(instance) if problem.at_least else ones).copy()
    profits = profits_of(instance) if has_total(instance) else ones
    is_tight, total = columns.sum(axis=1) <= missing, float(profits @ missing)
    lacking = int(missing[profits > 0].sum())
    heap, covered = [(-np.inf, position) for position in range(len(sets))], 0.0
    while heap:  # a set goes back only if its gain has fallen since it was last looked at
        earlier, position = heapq.heappop(heap)
        members = columns.indices[columns.indptr[position] : columns.indptr[position + 1]]
        added = members[missing[members] > 0]
        if (gain := float(profits[added].sum())) < -earlier:
            heapq.heappush(heap, (-gain, position))
            continue
        missing[added] -= 1
        covered, lacking = covered + gain, lacking - int(np.count_nonzero(profits[added]))
        alone, s = members[is_tight[members]], sets[position]
        yield Contribution(
            instance.set_labels[s],
            float(instance.costs[s]),
            len(added),
            len(alone),
            covered / total if lacking else 1.0,
            [labels[element] for element in added.tolist()],
            [labels[element] for element in alone.tolist()],
        )

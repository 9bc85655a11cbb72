"""Explain a result of `solve`: what each chosen set adds, and what would be lost without it."""

import heapq
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from orbench.experiment.stored.result import Result
from orbench.model.display import table_as_html
from orbench.model.errors import InputError, counted, some
from orbench.model.instance import Instance
from orbench.model.limits import demands_of, has_total, profits_of
from orbench.model.numerals import in_full
from orbench.model.problem import Problem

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


def contributions(result: Result) -> Iterator[Contribution]:
    """Return the rows that explain the solution. There are none if the result has no solution."""
    if (instance := getattr(result, "_data", None)) is None:
        raise InputError("this result has no instance; only a result of `solve` can be explained")
    return _explain(instance, Problem(result.problem), _chosen(result))


def about_alternatives(result: Result) -> str:
    """Say how many solutions of the best value were found, and whether there may be more."""
    if not result.alternatives:
        return ""
    others = "there are no others" if result.alternatives_complete else "there may be more"
    return f"{counted(len(result.alternatives), 'solution')} of this value; {others}"


def as_html(result: Result) -> str:
    """Return what a notebook shows. A result without its instance shows only the sets' labels."""
    message = result.message if result.solved else ""  # otherwise it is a part of the summary
    lines = filter(None, dict.fromkeys([message, *result.flags, about_alternatives(result)]))
    headings, rows = HEADINGS[:1], ([str(label)] for label in result.labels or [])
    if getattr(result, "_data", None):
        headings, rows = HEADINGS, (row.as_text() for row in contributions(result))
    return table_as_html(result.summary(), lines, headings, rows, len(_chosen(result)))


def _chosen(result: Result) -> list[int]:
    return result.solution if result.solved and result.solution else []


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

"""Reusable sets, penalties and the cost of a change, as one reduction to an ordinary instance.

A reusable set gets as many copies as an optimal solution may need. An element with a penalty gets a
set of its own for each unit of its demand. The cost of a change is added to each copy that the
start does not use, and taken from each copy that it uses.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.experiment.harness.referee import Progress
from orbench.experiment.solving.conditioned import with_solution
from orbench.experiment.solving.conditions import Conditions
from orbench.experiment.stored.result import Result
from orbench.model.advice import option
from orbench.model.arrays import Floats, Index, Indices, Integers
from orbench.model.errors import InputError
from orbench.model.limits import demands_of, has_total
from orbench.model.problem import ROUNDING

MOST_NONZEROS = 20_000_000  # that the copies may add, which take about a gigabyte
MOST_PASSES = 100  # if side constraints still ask for more copies after these, they always will


@dataclass(frozen=True)
class Unmet:
    """The label of a set that stands for one unit of an element's unmet demand."""

    element: Hashable

    def __str__(self) -> str:
        return f"(the penalty of {self.element})"


@dataclass(frozen=True, eq=False)
class Extension:
    """A problem with some of the three, and the ordinary problem whose solutions stand for its own.

    A solution of the original lists each set once for each use.
    """

    original: Conditions
    reusable: bool
    penalties: Floats  # infinite for an element whose demand must be met
    start: Integers  # how often the start uses each set
    change_cost: float

    def __post_init__(self) -> None:
        instance, problem = self.original.instance, self.original.problem
        total = "a share" if instance.budget is None else "a budget"
        if self.reusable and has_total(instance):
            raise InputError(
                f"{option('reusable')} has no meaning with {total}, where a second use adds nothing"
            )
        if np.isfinite(self.penalties).any() and (has_total(instance) or not problem.at_least):
            other = total if has_total(instance) else f"a {problem}"
            raise InputError(
                f"{option('penalty')} has no meaning with {other}, which needs no full cover"
            )
        if self.change_cost and instance.budget is not None:
            raise InputError(
                f"{option('change_cost')} has no meaning with a budget, whose objective is no cost"
            )

    @cached_property
    def smaller(self) -> Conditions:
        """The ordinary problem. Despite the name that all reductions use, it has more sets."""
        old, origins, ranks = self.original, self._origins, self._ranks
        instance, n_elements = old.instance, old.instance.n_elements
        if self._is_idle:
            return old
        matrix, rows, labels = instance.matrix, instance._side_rows, instance.set_labels
        if len(origins) > instance.n_sets:
            matrix = self._widened(matrix, sparse.identity(n_elements, format="csr"))
            names = [*labels, *map(Unmet, instance.element_labels)]
            labels = [names[origin] for origin in origins.tolist()]
            nothing = sparse.csr_array((len(rows.names) if rows else 0, n_elements))
            rows = rows and replace(rows, matrix=self._widened(rows.matrix, nothing))
        is_set = origins < instance.n_sets
        changes = is_set * np.where(ranks < self._for_copies(self.start), -1, 1)
        costs = np.append(instance.costs, self.penalties)[origins]
        costs += old.problem.sign * self.change_cost * changes
        wide = replace(
            instance, matrix=matrix, costs=costs, set_labels=labels, fixed=None, _side_rows=rows
        )
        is_free = ~is_set & (costs == 0) & (not old.problem.at_most)  # so that it makes no ties
        required = (self._for_copies(old.required) & (ranks == 0)) | is_free
        return Conditions(wide, old.problem, required, self._for_copies(old.forbidden), ranks)

    def lift(self, solution: Indices | list[int]) -> Indices:
        origins = self._origins[solution]
        return origins[origins < len(self.start)].astype(Index)

    def project(self, uses: Integers) -> Indices:
        """The copies for these numbers of uses, and for the demand that they leave unmet."""
        counts = np.append(uses, self._unmet(uses))
        return np.flatnonzero(self._ranks < counts[self._origins]).astype(Index)

    def progress(self, progress: Progress) -> Progress:
        if self._is_idle:
            return progress
        if progress.solution is None:
            return progress._replace(bound=None if self.change_cost else progress.bound)
        objective, shift = self._values(sets := self.lift(progress.solution))
        bound = None if progress.bound is None else progress.bound + shift
        return Progress(progress.seconds, objective, bound, sets)

    def result(self, result: Result) -> Result:
        """Turn a result for `smaller` into the user's. Its changes are taken off the bound."""
        instance = self.original.instance
        if result.solution is None or self._is_idle:
            return replace(result, bound=None, bound_trace=[]) if self.change_cost else result
        objective, shift = self._values(sets := self.lift(result.solution))
        unmet = np.flatnonzero(self._unmet(self._uses(sets)) * np.isfinite(self.penalties))
        ties = (tuple(x for x in tie if not isinstance(x, Unmet)) for tie in result.alternatives)
        shifted = replace(
            result,
            bound=None if result.bound is None else result.bound + shift,
            trace=[[seconds, value + shift] for seconds, value in result.trace],
            bound_trace=[[seconds, value + shift] for seconds, value in result.bound_trace],
            uncovered=[instance.element_labels[element] for element in unmet.tolist()],
            alternatives=[list(labels) for labels in dict.fromkeys(ties)],
            alternatives_complete=result.alternatives_complete and not self._has_more_ties(),
        )
        return with_solution(shifted, instance, sets, objective)

    @cached_property
    def _is_idle(self) -> bool:
        """Whether there is only a start, which changes nothing about the problem."""
        return not (self.reusable or self.change_cost or np.isfinite(self.penalties).any())

    def _values(self, sets: Indices) -> tuple[float, float]:
        """The true objective, and what it has more than the objective in `smaller`."""
        uses, sign = self._uses(sets), self.original.problem.sign
        unmet, is_allowed = self._unmet(uses), np.isfinite(self.penalties)
        paid = np.repeat(self.penalties[is_allowed], unmet[is_allowed])
        saved = int(self.start.sum() - np.abs(uses - self.start).sum())
        objective = math.fsum(np.append(self.original.instance.costs[sets], paid))
        return objective, sign * self.change_cost * saved

    def _uses(self, sets: Indices) -> Integers:
        return np.bincount(sets, minlength=len(self.start))

    def _unmet(self, uses: Integers) -> Integers:
        instance = self.original.instance
        return np.asarray((demands_of(instance) - instance.matrix @ uses).clip(0), np.int64)

    def _for_copies(self, values: NDArray) -> NDArray:
        """Give each copy its set's value, and 0 to the sets that stand for unmet demand."""
        return np.pad(values, (0, len(self.penalties)))[self._origins]

    def _widened(self, of_sets: sparse.csr_array, of_unmet: sparse.csr_array) -> sparse.csr_array:
        return sparse.csr_array(sparse.hstack([of_sets, of_unmet], "csc")[:, self._origins])

    def _has_more_ties(self) -> bool:
        """Whether a set that costs nothing could be used more often than it has copies."""
        return self.reusable and bool(
            ((self._extra_costs == 0) & (self._copies < self._most_uses)).any()
        )

    @cached_property
    def _origins(self) -> Integers:
        """For each set of `smaller`, its original set, or the number of sets plus its element."""
        instance = self.original.instance
        counts = np.append(self._copies, demands_of(instance) * np.isfinite(self.penalties))
        sizes = np.bincount(instance.matrix.indices, minlength=len(counts)).clip(1)
        if (added := (counts - 1).clip(0) @ sizes) > MOST_NONZEROS:
            raise InputError(
                f"demands too high for {option('reusable' if self.reusable else 'penalty')}:"
                f" a copy for each use would add {added:,.0f} non-zeros, and the limit is"
                f" {MOST_NONZEROS:,}. Count the demands in larger units"
            )
        return np.repeat(np.arange(len(counts)), counts.astype(np.int64))

    @cached_property
    def _ranks(self) -> Integers:
        return np.arange(len(self._origins)) - np.searchsorted(self._origins, self._origins)

    @cached_property
    def _extra_costs(self) -> Floats:
        """By how much a use beyond the start's makes the objective worse."""
        return self.original.problem.sign * self.original.instance.costs + self.change_cost

    @cached_property
    def _most_uses(self) -> Floats:
        """How often each set can be used at all, as far as a single limit shows."""
        instance, most = self.original.instance, np.where(self.original.forbidden, 0, np.inf)
        if self.original.problem.at_most:
            members = instance.matrix.tocoo()
            np.minimum.at(most, members.col, demands_of(instance)[members.row])
        if instance._side_rows:
            terms, limits, _ = instance._side_rows.one_sided
            kept = terms.minimum(0).sum(axis=1) == 0
            own = terms[kept].tocoo()
            np.minimum.at(
                most, own.col, np.floor((1 + ROUNDING) * limits[kept][own.row] / own.data)
            )
        return most

    @cached_property
    def _copies(self) -> Floats:
        """For each set, a number of uses to which any solution can be cut back without a loss.

        So many uses meet the demands alone, and offset all that the others add to a constraint.
        """
        instance = self.original.instance
        if not self.reusable:
            return np.ones(instance.n_sets)
        members, needed = instance.matrix.tocoo(), self.start.clip(1).astype(float)
        np.maximum.at(needed, members.col, demands_of(instance)[members.row])
        needed[self._extra_costs < 0] = np.inf
        for _ in range(MOST_PASSES):
            copies = needed = np.minimum(needed, self._most_uses).clip(1)
            if instance._side_rows and copies.max(initial=0) <= MOST_NONZEROS:
                terms, limits, _ = instance._side_rows.one_sided
                over, own = terms.maximum(0) @ copies - limits, (-terms).maximum(0).tocoo()
                np.maximum.at(needed := copies.copy(), own.col, np.ceil(over[own.row] / own.data))
            if not (
                is_endless := np.isinf(copies) | (np.minimum(needed, self._most_uses) > copies)
            ).any():
                return copies
        raise InputError(
            f"with {option('reusable')}, set {instance.set_labels[is_endless.argmax()]} could be"
            f" used without end; give {option('max_sets')} or a constraint, or forbid the set"
        )

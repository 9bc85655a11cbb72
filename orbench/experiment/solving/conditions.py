"""Sets that must or must not be chosen, and the smaller instance that is left for a solver."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from orbench.model.advice import option
from orbench.model.arrays import Integers, Mask
from orbench.model.errors import counted, some
from orbench.model.instance import Instance
from orbench.model.limits import allowed_cost, demands_of, exact_sum, profits_of, required_profit
from orbench.model.numerals import in_full
from orbench.model.problem import Problem, as_mask, total_fault
from orbench.model.reduction import Reduced


@dataclass(frozen=True, eq=False)
class Conditions:
    """A problem in which some sets are required and others are forbidden.

    A solver never sees the conditions. It solves the smaller instance of `reduced`, whose best
    solution is lifted to a best solution under the conditions.
    """

    instance: Instance  # has all the user's sets, but only the elements that count
    problem: Problem
    required: Mask
    forbidden: Mask
    # If some sets are copies, their `ranks`. Copies stand together, and the first are used.
    copy_ranks: Integers | None = None

    @staticmethod
    def of(instance: Instance, problem: Problem) -> Conditions:
        """Return the instance's own conditions, which are the sets that its file has fixed."""
        fixed = np.full(instance.n_sets, -1) if instance.fixed is None else instance.fixed
        return Conditions(instance, problem, fixed == 1, fixed == 0)

    @cached_property
    def reduced(self) -> Reduced[Instance]:
        """The reduction to what is left. It exists only if `infeasibility` finds nothing."""
        instance, elements = self.instance, self._open_elements
        demands = self._demands_left[elements]
        part = replace(
            Instance.from_matrix(instance.matrix[elements][:, self._free]),
            costs=instance.costs[self._free],
            name=instance.name,
            element_labels=tuple(compress(instance.element_labels, elements.tolist())),
            demands=demands if (demands != 1).any() else None,
            profits=None if instance.profits is None else instance.profits[elements],
            _side_rows=instance._side_rows
            and instance._side_rows.restricted(self._free, self._taken),
        )
        if instance.budget is not None:
            cost = exact_sum(instance.costs[self._taken])
            part = _with_budget(part, Fraction(allowed_cost(instance)) - cost)
        if instance.share is not None and part.n_elements:
            profit = exact_sum(profits_of(instance)[~elements])
            part = _with_share(part, Fraction(required_profit(instance)) - profit)
        return Reduced.keeping(part, self.offset, instance.n_sets, self._free, self._taken)

    @cached_property
    def offset(self) -> Fraction:
        """The part of the objective that is already decided."""
        counts = self.problem.counted(self.instance, self._taken)
        return exact_sum(self.problem.weights(self.instance)[counts])

    @cached_property
    def ranks(self) -> Integers:
        """For each set, how many of its copies stand before it."""
        if self.copy_ranks is None:
            return np.zeros(self.instance.n_sets, np.int64)
        return self.copy_ranks

    def copies_from(self, s: int) -> Mask:
        """A mask of this set and its later copies."""
        steps = np.arange(len(self.ranks)) - s
        return (steps >= 0) & (self.ranks - steps == self.ranks[s])

    def on_first_copies(self, chosen: Mask) -> Mask:
        """The same solution, in which each set's first copies are the chosen ones."""
        firsts = np.arange(len(self.ranks)) - self.ranks
        return np.asarray(self.ranks < np.bincount(firsts, chosen)[firsts])

    def without_needless(self, chosen: Mask) -> Mask:
        """Drop the sets that add no profit within a budget, the dearest first.

        A required set stays, and so does a set that the budget or a side constraint needs.
        """
        instance, chosen = self.instance, chosen.copy()
        sets = np.flatnonzero(chosen)
        members = instance.matrix[profits_of(instance) > 0][:, sets].tocsc()
        times = np.bincount(members.indices, minlength=members.shape[0])
        is_idle = ((times == 1) @ members == 0) & ~self.required[sets]
        idle = np.flatnonzero(is_idle)
        for place in idle[np.argsort(-instance.costs[sets[idle]], kind="stable")]:
            s, own = sets[place], members.indices[members.indptr[place] : members.indptr[place + 1]]
            chosen[s] = False
            may_be_needed = instance.costs[s] < 0 or self._is_in_rows[s]
            if (times[own] == 1).any() or (may_be_needed and self.problem.fault(instance, chosen)):
                chosen[s] = True
            else:
                times[own] -= 1
        return chosen

    def fault(self, chosen: Mask) -> str | None:
        """Describe how the chosen sets break a condition or a constraint, or return None."""
        if (broken := (self.required & ~chosen) | (self.forbidden & chosen)).any():
            return f"the solution breaks the condition on {self._named(broken)}"
        return self.problem.fault(self.instance, chosen)

    def infeasibility(self) -> str | None:
        """Name the element or the sets that leave no solution, if counting is enough to show it."""
        if plain := self.problem.infeasibility(self.instance, advise=True):
            return plain
        cause = self._overuse() or self._shortage()
        return cause and f"no {self.problem} exists: {cause}"

    def _overuse(self) -> str | None:
        instance = self.instance
        cheapest = self.required | ((instance.costs < 0) & ~self.forbidden)
        if instance.budget is not None and total_fault(instance, cheapest):
            cost = in_full(math.fsum(instance.costs[self.required].data))
            return (
                f"the cost of the required {self._named(self.required)} is {cost}, which is more"
                f" than the budget of {in_full(instance.budget)}"
            )
        if self.problem.at_most and (overused := self._demands_left < 0).any():
            element = int(overused.argmax())
            return (
                f"element {instance.element_labels[element]} may be in"
                f" {counted(demands_of(instance)[element], 'chosen set')}, but is in the required"
                f" {self._named(self.required & self._sets_of(element))}"
            )
        return None

    def _shortage(self) -> str | None:
        instance, usable = self.instance, self._taken | self._free
        if instance.share is not None:
            fault = total_fault(instance, ~self.forbidden)
            return fault and f"without the forbidden {self._named(self.forbidden)}, {fault}"
        short = instance.matrix @ usable < demands_of(instance)
        if not self.problem.at_least or not short.any():
            return None
        element = int(short.argmax())
        sets, causes = self._sets_of(element), []
        if (forbidden := sets & self.forbidden).any():
            causes.append(f"the forbidden {self._named(forbidden)}")
        if (blocked := sets & ~usable & ~self.forbidden).any():
            full = (instance.matrix @ blocked > 0) & (self._demands_left == 0)
            rivals = self.required & self._sets_in(full)
            rival = f"beside the required {self._named(rivals)}" if rivals.any() else "at all"
            causes.append(f"{self._named(blocked)}, which cannot be chosen {rival}")
        cause = (
            f"element {instance.element_labels[element]} is in too few sets without"
            f" {' and '.join(causes)}"
        )
        if (others := int(short.sum()) - 1) > 0:
            cause += f" (and so {'is' if others == 1 else 'are'} {counted(others, 'more element')})"
        advice = f"; {option('skip_uncoverable', True)} leaves it out"
        return cause if (sets & ~self.forbidden).any() else cause + advice

    @cached_property
    def _taken(self) -> Mask:
        """The required sets, and the allowed sets that only gain and can exclude no other set."""
        costs = self.instance.costs
        gains = costs > 0 if self.problem is Problem.PACKING else costs < 0
        if self.problem.at_most:
            gains &= ~self._sets_in(np.ones(self.instance.n_elements, bool))  # the empty sets
        return self.required | (gains & ~self.forbidden & ~self._is_in_rows)

    @cached_property
    def _is_in_rows(self) -> Mask:
        """The sets that a side constraint counts. Only a solver can decide on these."""
        rows = self.instance._side_rows
        return as_mask(self.instance, rows.matrix.indices if rows else [])

    @cached_property
    def _demands_left(self) -> NDArray[np.int64]:
        return demands_of(self.instance) - (self.instance.matrix @ self._taken).astype(np.int64)

    @cached_property
    def _open_elements(self) -> Mask:
        """The elements with a demand left. If the share is already reached, there are none."""
        is_done = self.instance.share is not None and not total_fault(self.instance, self._taken)
        return (self._demands_left > 0) & (not is_done)

    @cached_property
    def _free(self) -> Mask:
        """The sets that the solver decides on: they may be of use, and they still fit."""
        free = (
            (self._sets_in(self._open_elements) | self._is_in_rows) & ~self._taken & ~self.forbidden
        )
        return free & ~self._sets_in(~self._open_elements) if self.problem.at_most else free

    def _sets_in(self, elements: Mask) -> Mask:
        return elements @ self.instance.matrix > 0

    def _sets_of(self, element: int) -> Mask:
        return self._sets_in(np.arange(self.instance.n_elements) == element)

    def _named(self, sets: Mask) -> str:
        labels = list(compress(self.instance.set_labels, sets.tolist()))
        return f"set{'s' * (len(labels) > 1)} {some(labels)}"


def with_elements(instance: Instance, elements: Mask) -> Instance:
    """Return the instance in which only these elements count."""
    return replace(
        instance,
        matrix=instance.matrix[elements],
        element_labels=tuple(compress(instance.element_labels, elements.tolist())),
        demands=None if instance.demands is None else instance.demands[elements],
        profits=None if instance.profits is None else instance.profits[elements],
    )


def _with_budget(instance: Instance, most: Fraction) -> Instance:
    """Set the budget so that `allowed_cost`, which adds a slack to it, is at most `most`."""
    budget = float(most)
    while allowed_cost(replace(instance, budget=budget)) > most:  # the slack is a few floats wide
        budget = math.nextafter(budget, -math.inf)
    return replace(instance, budget=budget)


def _with_share(instance: Instance, least: Fraction) -> Instance:
    """Set the share so that `required_profit`, which subtracts a slack, is at least `least`."""
    share = min(float(least / exact_sum(profits_of(instance))), 1.0)
    while share < 1 and required_profit(replace(instance, share=share)) < least:  # as above
        share = math.nextafter(share, 1)
    return replace(instance, share=share)

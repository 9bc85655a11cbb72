"""Forced sets, and dominated sets and elements.

Sets and elements wait in two queues. Each is examined once, and again whenever it loses a member. A
chain of reductions therefore takes time in proportion to its length, and not a pass over the whole
instance for each link.

The rules for sets hold only in a plain subproblem. With demands or in a partition, only nested
elements are removed. No rule holds with a budget or a share.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import Lists, at, seek, where
from orbench.algorithms.presolve.parameters import TUNED
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Counts, Floats, Index, Indices, Integers, Mask
from orbench.model.problem import Problem

WORK_PER_CALL = 2**20  # list entries read between two checks of the time


class Queue(NamedTuple):
    """The sets with their elements, or the elements with their sets, and which of them wait."""

    members: Lists
    live: Mask
    counts: Counts  # how many members of each are live
    waiting: Mask
    queue: Indices  # a ring buffer
    head: Integers
    tail: Integers

    @staticmethod
    def of(members: Lists) -> Queue:
        counts = members.lengths().astype(np.int32)
        live, queue = np.ones(len(counts), bool), np.arange(len(counts), dtype=Index)
        return Queue(members, live, counts, live.copy(), queue, counter(), counter(len(counts)))


class Rules(NamedTuple):
    """The state of the reductions: both queues, the sets taken, and the work done so far."""

    sign: int
    is_plain: bool
    is_partition: bool
    compares_rivals: bool  # whether a set is also compared with several other sets together
    costs: Floats
    demands: Integers
    sets: Queue
    elements: Queue
    taken: Mask
    supersets: Indices  # working space for `_list_supersets`
    work: Integers

    @staticmethod
    def of(part: Subproblem, compares_rivals: bool) -> Rules:
        sets, elements = map(Queue.of, part.incidence)
        room = np.empty(max(len(sets.live), len(elements.live)), Index)
        return Rules(
            part.problem.sign,
            part.is_plain,
            part.problem is Problem.PARTITION,
            compares_rivals,
            part.costs,
            part.demands,
            sets,
            elements,
            ~sets.live,
            room,
            counter(),
        )

    def applied_to(self, part: Subproblem) -> Subproblem:
        return part.keep(where(self.sets.live), self.elements.live, take=where(self.taken))


def without_subsumed(part: Subproblem) -> Subproblem:
    """Remove all forced and nested sets and elements, as in the thesis. Costs must be positive."""
    rules = Rules.of(part, compares_rivals=False)
    while _apply(rules):
        pass
    return rules.applied_to(part)


def without_dominated(part: Subproblem, should_continue: Callable[[], bool]) -> Subproblem:
    """Apply all rules for as long as they remove enough for their work. Costs must be positive."""
    if part.has_total:
        return part
    rules = Rules.of(part, compares_rivals=True)
    degrees = part.incidence.sets_of.lengths()
    free = TUNED.work_per_nonzero * part.incidence.nonzeros
    while should_continue() and _apply(rules):
        n_sets, n_members = np.count_nonzero(~rules.sets.live), degrees[~rules.elements.live].sum()
        if rules.work[0] > free + TUNED.work_per_set * n_sets + TUNED.work_per_member * n_members:
            break
    return rules.applied_to(part)


@kernel
def _apply(rules: Rules) -> bool:
    """Work on the queues for a limited time. Returns whether anything is still waiting."""
    sets, elements, end = rules.sets, rules.elements, rules.work[0] + WORK_PER_CALL
    # Each pass shortens a queue, and only a removal lengthens one.
    while sets.head[0] < sets.tail[0] or elements.head[0] < elements.tail[0]:
        if rules.work[0] > end:
            return True
        if sets.head[0] < sets.tail[0]:
            _reduce_set(rules, _next(sets))
        if elements.head[0] < elements.tail[0]:
            _reduce_element(rules, _next(elements))
    return False


@helper
def _reduce_set(rules: Rules, s: np.uint32) -> None:
    """Examine a set. Of two nested sets, a cover drops the inner one and a packing the outer."""
    sets, covering = rules.sets, rules.sign > 0
    if not sets.live[s] or not rules.is_plain:
        return
    if sets.counts[s] == 0 or (rules.compares_rivals and _outweighs_rivals(rules, s)):
        if covering:
            _remove(sets, rules.elements, s)
        else:
            _take(rules, s)
        return
    for outer in rules.supersets[: _list_supersets(rules, sets, rules.elements, s)]:
        if sets.live[s] and sets.live[outer] and rules.costs[outer] <= rules.costs[s]:
            _remove(sets, rules.elements, s if covering else outer)


@helper
def _reduce_element(rules: Rules, element: np.uint32) -> None:
    """Examine an element: compare it with the elements that hold all of its sets."""
    elements, covering = rules.elements, rules.sign > 0
    if not elements.live[element]:
        return
    if elements.counts[element] > 1:
        for outer in rules.supersets[: _list_supersets(rules, elements, rules.sets, element)]:
            if elements.live[element] and elements.live[outer]:
                _reduce_nested(rules, element, outer)
    elif rules.is_plain and covering:
        for s in at(elements.members, element):
            if rules.sets.live[s]:
                _take(rules, s)
    elif rules.is_plain:
        _remove(elements, rules.sets, element)


@helper
def _reduce_nested(rules: Rules, inner: np.uint32, outer: np.uint32) -> None:
    """If the inner element demands as much, a cover drops the outer one and a packing the inner.

    In a partition with equal demands, the outer element goes, and so do the sets that only it has.
    """
    elements, excess = rules.elements, rules.demands[inner] - rules.demands[outer]
    if excess < 0 or (rules.is_partition and excess > 0):
        return
    if rules.is_partition:
        shared, place = at(elements.members, inner), 0
        for s in at(elements.members, outer):
            place = seek(shared, s, place)
            if place == len(shared) or shared[place] != s:
                _remove(rules.sets, elements, s)
    _remove(elements, rules.sets, outer if rules.sign > 0 else inner)


@helper
def _outweighs_rivals(rules: Rules, s: np.uint32) -> bool:
    """Whether a set costs at least as much as the best other sets of its elements together."""
    total = 0.0
    for element in at(rules.sets.members, s):
        rules.work[0] += 1
        if rules.elements.live[element]:
            rivals, best = at(rules.elements.members, element), np.inf if rules.sign > 0 else 0.0
            for rival in rivals:
                if rival != s and rules.sets.live[rival]:
                    best = min(best, rules.sign * rules.costs[rival])
            rules.work[0] += len(rivals)
            total += abs(best)
            if total > rules.costs[s]:
                return False
    return True


@helper
def _list_supersets(rules: Rules, own: Queue, other: Queue, i: np.uint32) -> int:
    """List the sets (or elements) that hold all live members of i, and return their number.

    Only those that hold the rarest member need to be checked. The list may include removed ones.
    """
    found, members = rules.supersets, at(own.members, i)
    rarest, fewest, count = i, len(found) + 1, 0
    for member in members:
        if other.live[member] and other.counts[member] < fewest:
            rarest, fewest = member, other.counts[member]
    for candidate in at(other.members, rarest):
        found[count] = candidate
        count += candidate != i
    rules.work[0] += len(members) + count
    for member in members:
        if count and other.live[member] and member != rarest:
            holders, place, kept = at(other.members, member), 0, 0
            for candidate in found[:count]:
                place = seek(holders, candidate, place)
                found[kept] = candidate
                kept += place < len(holders) and holders[place] == candidate
            rules.work[0] += count
            count = kept
    return count


@helper
def _take(rules: Rules, s: np.uint32) -> None:
    rules.taken[s] = True
    _remove(rules.sets, rules.elements, s)
    for element in at(rules.sets.members, s):
        if rules.elements.live[element] and rules.sign < 0:
            for rival in at(rules.elements.members, element):
                _remove(rules.sets, rules.elements, rival)
        _remove(rules.elements, rules.sets, element)


@kernel
def _remove(own: Queue, other: Queue, i: np.uint32) -> None:
    if own.live[i]:
        own.live[i] = False
        for member in at(own.members, i):
            other.counts[member] -= 1
            if other.live[member] and not other.waiting[member]:
                other.waiting[member], other.queue[other.tail[0] % len(other.queue)] = True, member
                other.tail[0] += 1


@helper
def _next(side: Queue) -> np.uint32:
    i = side.queue[side.head[0] % len(side.queue)]
    side.waiting[i] = False
    side.head[0] += 1
    return i

"""The choice of a set to branch on, by reliability branching (Achterberg, Koch and Martin).

A set's pseudo-cost is the mean rise of the bound, per unit of change, when the set was fixed at 0
or at 1. Where that is not yet known, both children are tried for a few pivots.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbench.algorithms.proving.simplex import LOWER, UPPER, VALUE, Simplex, State, copy, fix, solve
from orbench.algorithms.runtime.compiled import helper
from orbench.model.arrays import Floats, Stacked

PAUSED = -2


class TreeParameters(NamedTuple):
    """The tuned numbers of branch and bound."""

    trial_pivots: int = 20  # enough to rank the sets, and about as many as a node takes
    lookahead: int = 4  # the choice ends after this many sets in a row have not beaten the best one
    fractional: float = 1e-5  # a value is fractional if it is at least this far from 0 and from 1
    least_rise: float = 1e-6  # of the gap; it keeps a product of two rises from being zero
    pivots_per_check: int = 10  # the pivots between two checks of the effort
    most_basic: int = 1500  # with a larger basis, a pivot takes over a millisecond
    most_elements: int = 5000  # with more elements, a pivot is slow as well
    most_nonzeros: int = 2_000_000  # and so it is with more non-zeros


TUNED = TreeParameters()


class Branching(NamedTuple):
    """The pseudo-costs, and working space. The last column holds the totals over all sets."""

    rises: Stacked[Floats]  # for the values 0 and 1, and for each set: the sum of the rises
    counts: Stacked[Floats]  # the number of those rises
    scores: Floats
    parent: State

    @staticmethod
    def of(lp: Simplex) -> Branching:
        rises, counts = np.zeros((2, 2, len(lp.costs) + 1))
        rises[:, -1], counts[:, -1] = np.abs(lp.costs).mean(), 1
        return Branching(rises, counts, np.empty(len(lp.costs)), State.empty(lp.incidence))


@helper
def choose(lp: Simplex, branching: Branching, cutoff: float, last_effort: int) -> int:
    """The set whose children raise the bound most, or −1 if all sets are fixed.

    It returns PAUSED if the effort runs out. What it has learnt so far is kept for the next call.
    """
    table, scores, gap = lp.state.table, branching.scores, cutoff - lp.state.objective[0]
    best = -1
    for s in range(len(scores)):
        scores[s], is_free = -1.0, table[LOWER, s] < table[UPPER, s]
        if is_free and (best < 0 or table[VALUE, s] > table[VALUE, best]):
            best = s  # in case no value is fractional
        if is_free and TUNED.fractional < table[VALUE, s] < 1 - TUNED.fractional:
            scores[s] = _score(branching, s, table[VALUE, s], gap)
    best_score, misses, is_saved = -1.0, 0, False
    while misses < TUNED.lookahead:  # each pass takes a set out of `scores`
        s = 0
        for other in range(len(scores)):  # with `argmax`, loading the kernel would take 0.1 s
            s = other if scores[other] > scores[s] else s
        if not scores[s] >= 0:
            break
        for value in range(2):
            if not branching.counts[value, s]:
                if is_saved and lp.effort[0] >= last_effort:
                    return PAUSED
                if not is_saved:
                    copy(lp.state, branching.parent)
                fix(lp, s, value)
                solve(lp, cutoff, TUNED.trial_pivots)
                record(branching, s, branching.parent, lp.state)
                copy(branching.parent, lp.state)
                is_saved = True
        score, scores[s], misses = _score(branching, s, table[VALUE, s], gap), -1.0, misses + 1
        if score > best_score:
            best, best_score, misses = s, score, 0
    return best


@helper
def record(branching: Branching, s: int, parent: State, child: State) -> None:
    """Learn from a child in which the set s has been fixed."""
    value = int(child.table[LOWER, s])
    distance = max(abs(value - parent.table[VALUE, s]), TUNED.fractional)
    for i in (s, -1):
        branching.rises[value, i] += max(child.objective[0] - parent.objective[0], 0.0) / distance
        branching.counts[value, i] += 1


@helper
def share_with(branching: Branching, s: int, fraction: float) -> float:
    """The estimated share of a subtree that lies in the child with the set s.

    If a subtree's size is exponential in its gap, then the rises a and b give the shares tᵃ and tᵇ,
    where tᵃ + tᵇ = 1 (Le Bodic and Nemhauser).
    """
    ratio = _rise(branching, s, 0, fraction) / _rise(branching, s, 1, fraction)
    share = step = 0.5
    for _ in range(6):  # by bisection
        step /= 2
        share += step if share + share**ratio < 1 else -step
    return share


@helper
def _score(branching: Branching, s: int, fraction: float, gap: float) -> float:
    score = 1.0
    for value in range(2):
        score *= min(max(_rise(branching, s, value, fraction) / gap, TUNED.least_rise), 1.0)
    return score


@helper
def _rise(branching: Branching, s: int, value: int, fraction: float) -> float:
    """The expected rise of the bound. A set without a record gets the mean of all sets."""
    s = s if branching.counts[value, s] else -1
    return abs(value - fraction) * branching.rises[value, s] / branching.counts[value, s]

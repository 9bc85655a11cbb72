"""Weighted swaps for covers of any size.

A move covers one element by the best pair of a set to add and a set to drop, counting what the one
covers of the other, as Root does. It reads only the lists around that element, and a tree gives the
least loss elsewhere. The weights start from the duals, which tell at once the elements that bind.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from orbench.algorithms.greedy.scheme import GreedyScheme
from orbench.algorithms.greedy.standard import SIZE_PER_COST, StandardValuation
from orbench.algorithms.incidence import at, where
from orbench.algorithms.runtime.compiled import Floats, Indices, helper, kernel
from orbench.algorithms.runtime.randomness import Stream, below, log_uniform, new_stream
from orbench.algorithms.search.local import loss_tree, partial_cover
from orbench.algorithms.search.local.common import StartState, next_move
from orbench.algorithms.search.local.loss_tree import LossTree
from orbench.algorithms.search.local.partial_cover import Overlaps, PartialCover, over_cutoff
from orbench.algorithms.search.parameters import SETTINGS
from orbench.algorithms.subproblem import NO_SETS, Subproblem


class Style(NamedTuple):
    descends: bool  # make no swap that uncovers more weight than it covers
    tenure: int  # a dropped set stays out for up to so many moves
    hold: int  # an added set stays in for up to so many moves, its own included


class Swaps:
    """A walk from the incumbent. A fresh one starts anew."""

    def __init__(self, start: StartState, descends: bool = False, fresh: bool = False) -> None:
        region, rng = start.region, start.rng
        self.core, self.stream = region.core(SETTINGS.swap_width), new_stream(rng)
        tenure, hold = rng.uniform(*SETTINGS.swap_tenure), rng.uniform(*SETTINGS.swap_hold)
        self.style = Style(descends, int(tenure), int(hold))
        self.chosen = PartialCover.empty(
            self.core, _weights(start, first=descends and not start.turn)
        )
        partial_cover.add_all(self.chosen, _start(self.core, start, fresh))
        self.work, self.overlaps = self.chosen.work, Overlaps.sized(self.core.incidence)
        self.losses = LossTree.of(self.chosen)

    def advance(self) -> bool:
        return _advance(self.chosen, self.losses, self.overlaps, self.style, self.stream)

    def collect(self) -> Indices:
        return self.core.lift(self.chosen.best.solution())


def _weights(start: StartState, first: bool) -> Floats:
    """The elements' first weights, whole. The first walk's trust the duals most."""
    base, emphasis = 1.0, SETTINGS.swap_dual_weight[1]
    if not first:
        base = log_uniform(start.rng, *SETTINGS.swap_weight)
        emphasis = log_uniform(start.rng, *SETTINGS.swap_dual_weight)
    return np.rint(base * (1 + emphasis * np.maximum(start.region.relative_duals() - 1, 0)))


def _start(core: Subproblem, start: StartState, fresh: bool) -> Indices:
    """The incumbent, or a greedy cover that takes tied sets in their order.

    On a symmetric instance that order often gives a regular pattern, which random ties never do.
    """
    if not fresh:
        return where(core.among(start.incumbent))
    greedy = GreedyScheme(
        partial(StandardValuation, rule=SIZE_PER_COST, in_order=True), start.rng, start.time_left
    )
    return next(greedy.improvements(core), NO_SETS)


@kernel
def _advance(
    chosen: PartialCover, tree: LossTree, overlaps: Overlaps, style: Style, stream: Stream
) -> bool:
    improved = False
    while next_move(chosen.work):
        move, slot = chosen.work.moves[0], 0
        loss_tree.release(tree, chosen)
        improved |= partial_cover.record(chosen)
        if chosen.n_uncovered[0] and not over_cutoff(chosen, 0.0):
            element = partial_cover.any_uncovered(chosen, stream)
            s, slot, change = _best_swap(chosen, tree, overlaps, element)
            if s >= 0 and (change >= 0 or not style.descends):
                added = partial_cover.add(chosen, np.uint32(s), move + below(stream, style.hold))
                loss_tree.announce(tree, chosen, added)
            else:
                slot = 0
        else:
            slot, change = loss_tree.least(tree, chosen), 1.0
        if slot:
            partial_cover.drop(chosen, slot, 1 + below(stream, style.tenure))
        if change <= 0 and chosen.n_uncovered[0]:
            partial_cover.reweigh(chosen, partial_cover.any_uncovered(chosen, stream), 1.0)
    return improved


@helper
def _best_swap(
    chosen: PartialCover, tree: LossTree, overlaps: Overlaps, element: np.uint32
) -> tuple[int, int, float]:
    """A set of the element or −1, the slot to drop or 0, and the gain less the loss, per cost."""
    move, cheapest = chosen.work.moves[0], loss_tree.least(tree, chosen)
    best, best_slot, top = -1, 0, -np.inf
    for s in at(chosen.incidence.sets_of, element):
        if chosen.tabu[s] >= move:
            continue
        count, gain = partial_cover.overlap(chosen, s, overlaps)
        slot, loss = _partner(chosen, overlaps, count, cheapest)
        if not over_cutoff(chosen, chosen.costs[s]):
            slot, loss = 0, 0.0
        change = gain * chosen.per_cost[s] - loss
        if change > top or (change == top and chosen.tabu[s] < chosen.tabu[best]):
            best, best_slot, top = int(np.int64(s)), slot, change
    return best, best_slot, top


@helper
def _partner(
    chosen: PartialCover, overlaps: Overlaps, count: int, cheapest: int
) -> tuple[int, float]:
    """The slot of least loss per cost once the overlaps are covered; the oldest on a tie."""
    best, move = cheapest, chosen.work.moves[0]
    least = chosen.loss[best] * chosen.slot_per_cost[best] if best else np.inf
    for slot in overlaps.slots[:count]:
        loss = (chosen.loss[slot] - overlaps.weights[slot]) * chosen.slot_per_cost[slot]
        overlaps.weights[slot] = 0.0
        before = move if loss < least or best == cheapest else chosen.held[best]
        if loss <= least and chosen.held[slot] < before:
            best, least = int(np.int64(slot)), loss
    return best, least

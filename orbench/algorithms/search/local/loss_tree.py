"""A tree that finds the chosen set of least loss per cost in logarithmic time.

Each leaf of a binary tree holds a lower bound on the losses in a block of slots, and each node
holds the least bound below it. A loss that rises is corrected when its block has the least bound.
When a loss falls, the tree must be told by a call of `announce`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import at
from orbench.algorithms.runtime.compiled import helper
from orbench.algorithms.search.local.partial_cover import PartialCover
from orbench.model.arrays import Floats, Index, Indices

BLOCK = 16  # the slots in a leaf
RECENT = 4  # more than the moves for which a set can be held
AGE = 2.0**-32  # added to a loss for each move, so that the oldest set wins a tie


class LossTree(NamedTuple):
    """Node 1 is the root, node i has the children 2i and 2i + 1, and the leaves come last."""

    bounds: Floats
    recent: Indices  # the slots filled in the last moves, which are left out while they are held

    @staticmethod
    def of(chosen: PartialCover) -> LossTree:
        return LossTree(np.zeros(2 * -(-len(chosen.sets) // BLOCK)), np.zeros(RECENT, Index))


@helper
def announce(tree: LossTree, chosen: PartialCover, slot: np.uint32) -> None:
    """Update the tree after a set was added in this slot: the sets it overlaps now lose less."""
    tree.recent[chosen.work.moves[0] % RECENT] = slot
    for element in at(chosen.incidence.elements_of, chosen.sets[slot]):
        if chosen.times[element] == 2:
            _lower(tree, chosen, chosen.owners[element] ^ slot)


@helper
def release(tree: LossTree, chosen: PartialCover) -> None:
    """Put back into the tree the slots whose hold has just ended."""
    for slot in tree.recent:
        if chosen.held[slot] == chosen.work.moves[0] - 1:
            _lower(tree, chosen, slot)


@helper
def least(tree: LossTree, chosen: PartialCover) -> int:
    """The slot of least loss per cost that is not held, or 0 if there is none.

    A pass that does not return makes one block's bound exact, and a block with an exact bound
    returns. So there is at most one pass more than there are blocks. The inner loops go down and
    up the tree, a level at each pass.
    """
    bounds, n_blocks = tree.bounds, len(tree.bounds) // 2
    while True:
        node = 1
        while node < n_blocks:
            node = 2 * node + (bounds[2 * node + 1] < bounds[2 * node])
        first, best, lowest = (node - n_blocks) * BLOCK, 0, np.inf
        for slot in range(first, min(first + BLOCK, chosen.n_slots[0])):
            if chosen.held[slot] < chosen.work.moves[0] and _key(chosen, slot) < lowest:
                best, lowest = slot, _key(chosen, slot)
        chosen.work.effort[0] += 8 * BLOCK
        if lowest <= bounds[node]:
            return best
        bounds[node] = lowest
        while node > 1:
            node >>= 1
            bounds[node] = min(bounds[2 * node], bounds[2 * node + 1])


@helper
def _lower(tree: LossTree, chosen: PartialCover, slot: np.uint32) -> None:
    key, node = _key(chosen, slot), len(tree.bounds) // 2 + np.int64(slot // BLOCK)
    while node and tree.bounds[node] > key:  # each pass goes up a level
        tree.bounds[node] = key
        node >>= 1


@helper
def _key(chosen: PartialCover, slot: int | np.uint32) -> float:
    return (chosen.loss[slot] + AGE * chosen.held[slot]) * chosen.slot_per_cost[slot]

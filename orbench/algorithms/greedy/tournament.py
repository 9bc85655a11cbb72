"""A tournament tree: it finds the highest of many values in logarithmic time, with random ties.

Each leaf of a binary tree stands for a block of sets. Each node stores the highest value below it,
and how many sets are tied for that value. When a value falls, the tree needs no update until its
block is drawn. When a value rises, the tree must be told by a call of `touch`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbench.algorithms.runtime.compiled import counter, helper
from orbench.algorithms.runtime.randomness import Stream, below
from orbench.model.arrays import Floats, Index, Indices, Integers, Mask

TIE = 1e-9  # valuations within this share of the highest are tied with it
BLOCK = 32  # the sets in a leaf; a few vector instructions compute all their values
FOCUS_HEIGHT = 11  # the 65,536 sets below a node of this height fit the processor's cache


class Tournament(NamedTuple):
    """Node 1 is the root, node i has the children 2i and 2i + 1, and the leaves come last."""

    highest: Floats
    ties: Integers
    is_touched: Mask
    touched: Indices  # the sets whose value has risen since the last draw
    n_touched: Integers
    focus: Integers  # the node below which the last set was drawn

    @staticmethod
    def sized(n_sets: int) -> Tournament:
        size = 2 * max(1, -(-n_sets // BLOCK))
        nodes = np.zeros(size), np.zeros(size, np.int64)
        return Tournament(
            *nodes, np.zeros(n_sets, bool), np.empty(n_sets, Index), counter(), counter()
        )


@helper
def touch(tree: Tournament, s: np.uint32) -> None:
    if not tree.is_touched[s]:
        tree.is_touched[s], tree.touched[tree.n_touched[0]] = True, s
        tree.n_touched[0] += 1


@helper
def promote(tree: Tournament, s: np.uint32, value: float) -> None:
    """Count a set with its new, higher value. If it is now counted twice, a draw corrects that."""
    block = int(np.int64(s // BLOCK))
    leaf = n_blocks(tree) + block
    if is_tied(value, tree.highest[leaf]):
        ties = 1 + tree.ties[leaf] * is_tied(tree.highest[leaf], value)
        enter(tree, block, max(value, tree.highest[leaf]), ties)


@helper
def n_blocks(tree: Tournament) -> int:
    return len(tree.ties) // 2


@helper
def enter(tree: Tournament, block: int, highest: float, ties: int) -> None:
    """Set the value of a leaf, and update the nodes above it."""
    node = n_blocks(tree) + block
    # The loop climbs to the root at most.
    while node and (tree.highest[node] != highest or tree.ties[node] != ties):
        tree.highest[node], tree.ties[node] = highest, ties
        own, other = highest, tree.highest[node ^ 1]
        highest = max(own, other)
        ties = ties * is_tied(own, highest) + tree.ties[node ^ 1] * is_tied(other, highest)
        node >>= 1


@helper
def focused(tree: Tournament, stream: Stream) -> int:
    """The node below which to draw: the root, or in a large tree one random part until it is spent.

    Draws from all of a large tree would miss the cache at every pick.
    """
    if n_blocks(tree) <= 1 << FOCUS_HEIGHT:
        return 1
    if not is_tied(tree.highest[tree.focus[0]], tree.highest[1]):
        block = locate(tree, below(stream, tree.ties[1]), 1)[0]
        tree.focus[0] = (n_blocks(tree) + block) >> FOCUS_HEIGHT
    return int(tree.focus[0])


@helper
def locate(tree: Tournament, rank: int, node: int) -> tuple[int, int]:
    """Find the tied set of this rank below a node. Returns its block, and its rank in that."""
    while node < n_blocks(tree):  # each pass goes down a level
        left = tree.ties[2 * node] * is_tied(tree.highest[2 * node], tree.highest[node])
        node, rank = 2 * node + (rank >= left), rank - left * (rank >= left)
    return node - n_blocks(tree), rank


@helper
def is_tied(value: float, highest: float) -> bool:
    return value >= highest * (1 - TIE)

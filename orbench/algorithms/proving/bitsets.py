"""Branch and bound on bit sets, for packings with dense conflicts.

A packing holds at most one set of each clique of the conflict graph. So a node is bounded by
covering its candidates greedily with cliques, and it branches only on the sets that are left
uncovered when the gap is used up (Tomita; San Segundo). A set's weight may be split among several
cliques (Jiang, Li and Manyà). Weights are rounded up to integers, so the arithmetic is exact.

The sets are put in degeneracy order. Each in turn is the last set of a packing, and the earlier
sets that do not meet it are renumbered, so that they usually fit into one vector of bits.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import Lists, at
from orbench.algorithms.proving.prover import CALL_EFFORT, Finding
from orbench.algorithms.runtime.bits import aligned, toggle
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.runtime.lanes import BITS, WORDS, any_set, filled, first_set, load, store
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Floats, Index, Indices, Integers, Mask, Words

MOST_SETS = 2**14  # the conflict matrix then takes 32 MB, and its degrees fit into 16 bits
MOST_GROWTH = 8  # even in a sparse graph, the bound keeps the tree about this shallow


class Graph(NamedTuple):
    """The conflicts among some sets. Row i has a bit for each other set that meets set i."""

    sets: Indices
    weights: Integers
    rows: Words  # one after another, each as long as the number of sets requires


class Path(NamedTuple):
    """The nodes from the root to the current one. Bit sets are laid out like the graph's rows."""

    allowed: Words  # the candidates that a node's next child may use
    waiting: Words  # the candidates on which a node has yet to branch
    chosen: Indices  # the set that each node has added
    totals: Integers  # the weight of each node's packing
    depth: Integers
    residuals: Integers  # working space: the part of each weight that no clique covers yet
    clique: Indices  # working space
    effort: Integers

    @staticmethod
    def empty(levels: int) -> Path:
        allowed, waiting = np.empty((2, levels * _n_words(levels)), np.uint64)
        chosen, clique = np.zeros((2, levels), Index)
        totals, residuals = np.zeros((2, levels), np.int64)
        return Path(allowed, waiting, chosen, totals, counter(-1), residuals, clique, counter())


class BitSetSearch:
    """A prover for packings with demands of 1 and at most `MOST_SETS` sets."""

    def __init__(self, part: Subproblem) -> None:
        self._part, n_sets = part, part.incidence.n_sets
        self._scale = 2.0 ** (62 - math.frexp(part.costs.sum())[1])
        self._weights = np.ceil(part.costs * self._scale).astype(np.int64)
        self._masks = aligned(np.zeros(part.incidence.n_elements * WORDS, np.uint64))
        self._whole = self._graph = self._among(np.arange(n_sets, dtype=Index))
        self._order, n_candidates = _degeneracy_order(self._whole)
        self._work = _estimated_work(n_candidates)
        self._n_begun = 0
        self._path = Path.empty(1 + int(n_candidates.max()))

    def advance(self, cutoff: float, effort: int) -> Finding:
        path, part, before = self._path, self._part, int(self._path.effort[0])
        needed = math.ceil(np.clip((-cutoff - part.offset) * self._scale, 0, 1.5 * 2**62))
        solution = None
        while solution is None and path.effort[0] < before + effort:
            if is_new := bool(path.depth[0] < 0):
                if self._n_begun == len(self._order):
                    return Finding(int(path.effort[0]) - before, math.inf, 1.0)
                self._begin()
            if _explore(self._graph, path, needed, before + effort, is_new):
                chosen = self._graph.sets[path.chosen[1 : path.depth[0] + 1]]
                solution = part.lift(np.append(chosen, self._order[self._n_begun - 1]))
        done = self._work[max(self._n_begun - 2, 0)] / self._work[-1]
        return Finding(int(path.effort[0]) - before, -math.inf, done, solution)

    def _begin(self) -> None:
        """Set up the search for the packings whose last set is the next one in the order."""
        last, earlier = self._order[self._n_begun], self._order[: self._n_begun]
        self._graph = self._among(earlier[~_conflicts_of(self._whole, last)[earlier]])
        self._n_begun += 1
        self._path.totals[0], self._path.depth[0] = self._weights[last], 0
        mean_size = self._part.incidence.nonzeros // len(self._order)
        self._path.effort[0] += CALL_EFFORT + mean_size * len(self._graph.rows)

    def _among(self, sets: Indices) -> Graph:
        rows = aligned(np.empty(len(sets) * _n_words(len(sets)), np.uint64))
        _find_conflicts(self._part.incidence.elements_of, sets, self._masks, rows)
        return Graph(sets, self._weights[sets], rows)


def _n_words(n_sets: int) -> int:
    return WORDS * -(-n_sets // BITS)


def _conflicts_of(graph: Graph, i: int) -> Mask:
    row = graph.rows.reshape(len(graph.sets), -1)[i]
    return np.unpackbits(row.view(np.uint8), count=len(graph.sets), bitorder="little").view(bool)


def _degeneracy_order(graph: Graph) -> tuple[Indices, Integers]:
    """An order in which each set, among the sets up to it, is the one that meets the most.

    For each place in the order, it also returns how many earlier sets do not meet that set.
    """
    n_sets = len(graph.sets)
    degrees = np.bitwise_count(graph.rows.reshape(n_sets, -1)).sum(axis=1, dtype=np.int16)
    order, n_candidates = np.empty(n_sets, Index), np.arange(n_sets)
    for place in reversed(range(n_sets)):
        order[place] = s = int(degrees.argmax())
        n_candidates[place] -= degrees[s]
        degrees -= _conflicts_of(graph, s)
        degrees[s] = -1
    return order, n_candidates


def _estimated_work(n_candidates: Integers) -> Floats:
    """For each place in the order, a number proportional to the work up to that place.

    A subtree's work is a power of its candidates. Most nodes lie at half the depth where a random
    graph of this density has no candidate left, so that depth is the exponent.
    """
    n_sets = len(n_candidates)
    density = (1 + 2 * n_candidates.sum()) / (2 + n_sets**2)
    return np.cumsum((1.0 + n_candidates) ** min(math.log(n_sets, 1 / density) / 2, MOST_GROWTH))


@kernel
def _find_conflicts(elements_of: Lists, sets: Indices, masks: Words, rows: Words) -> None:
    """Fill the rows, one vector of columns at a time. `masks` is all zeros before and after."""
    width = -(-len(sets) // BITS)
    for vector in range(width):
        batch = sets[vector * BITS : (vector + 1) * BITS]
        for bit in range(len(batch)):
            for element in at(elements_of, batch[bit]):
                toggle(masks, BITS * element + bit)
        for i in range(len(sets)):
            met = filled(False)
            for element in at(elements_of, sets[i]):
                met = met | load(masks, element)
            store(rows, i * width + vector, met)
        for bit in range(len(batch)):
            i = vector * BITS + bit
            rows[i * width * WORDS + (i >> 6)] &= ~(np.uint64(1) << np.uint64(i & 63))
            for element in at(elements_of, batch[bit]):
                store(masks, element, filled(False))


@kernel
def _explore(graph: Graph, path: Path, needed: int, last_effort: int, is_new: bool) -> bool:
    """Visit nodes until one has the needed weight. Returns whether one has."""
    width, depth = -(-len(graph.sets) // BITS), path.depth[0]
    if is_new:
        for vector in range(width):
            store(path.allowed, vector, filled(False))
        for i in range(len(graph.sets)):
            toggle(path.allowed, i)
    while depth >= 0:  # each pass adds to the effort, or goes up
        if is_new:
            _bound(graph, path, depth * width, width, needed - 1 - path.totals[depth])
            if path.totals[depth] >= needed or path.effort[0] >= last_effort:
                break
        row, i = depth * width, -1
        for vector in range(width):
            if i < 0 and any_set(load(path.waiting, row + vector)):
                i = vector * BITS + first_set(load(path.waiting, row + vector))
        is_new = i >= 0
        if is_new:
            for vector in range(width):
                allowed, met = (
                    load(path.allowed, row + vector),
                    load(graph.rows, i * width + vector),
                )
                store(path.allowed, row + width + vector, allowed ^ (allowed & met))
            toggle(path.waiting, row * BITS + i)
            toggle(path.allowed, row * BITS + i)
            path.chosen[depth + 1] = i
            path.totals[depth + 1] = path.totals[depth] + graph.weights[i]
        depth += 1 if is_new else -1
    path.depth[0] = depth
    return depth >= 0 and path.totals[depth] >= needed


@helper
def _bound(graph: Graph, path: Path, row: int, width: int, gap: int) -> None:
    """Move to `waiting` the candidates that cliques of total weight `gap` leave uncovered.

    Splitting the weights gives a better bound but takes many more cliques, so it is tried second.
    """
    for attempt in range(2):
        for vector in range(row, row + width):
            store(path.waiting, vector, load(path.allowed, vector))
        if _cover(graph, path, row, width, gap, attempt == 1):
            break
    for vector in range(row, row + width):
        store(path.allowed, vector, load(path.allowed, vector) ^ load(path.waiting, vector))


@helper
def _cover(graph: Graph, path: Path, row: int, width: int, gap: int, splits: bool) -> bool:
    """Remove greedy cliques from `waiting`. Returns whether splitting could not remove more."""
    residuals, clique, is_even = path.residuals, path.clique, True
    for i in range(len(graph.weights)):
        residuals[i] = graph.weights[i]
    while gap > 0:  # each clique uses a part of the gap
        size, lightest, heaviest = 0, gap, 0
        for vector in range(width):
            common = load(path.waiting, row + vector)
            for member in clique[:size]:
                common = common & load(graph.rows, member * width + vector)
            while any_set(common):  # no row has its own bit, so each pass clears a bit
                i = clique[size] = vector * BITS + first_set(common)
                common, residual = (
                    common & load(graph.rows, i * width + vector),
                    residuals[Index(i)],
                )
                size, lightest, heaviest = (
                    size + 1,
                    min(lightest, residual),
                    max(heaviest, residual),
                )
        path.effort[0] += 30 + size * (12 + 2 * width)
        if not size:
            return True
        weight = lightest if splits else min(heaviest, gap)
        for member in clique[:size]:
            residuals[member] -= weight
            covered = np.uint64(residuals[member] <= 0) << np.uint64(member & 63)
            path.waiting[Index(row * WORDS + (member >> 6))] ^= covered
        gap, is_even = gap - weight, is_even and weight == lightest
    return is_even

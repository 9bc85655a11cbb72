"""Tabu search for small, dense covers with equal costs, over nearly all exchanges at once.

It holds one set fewer than the incumbent, and minimises the uncovered elements. The matrix is kept
as bits, so for each set that might leave, 512 that might enter are counted by one vector.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbench.algorithms.runtime import bits
from orbench.algorithms.runtime.compiled import (
    Index,
    Indices,
    Integers,
    Words,
    counter,
    helper,
    kernel,
)
from orbench.algorithms.runtime.lanes import BITS, WORDS, any_set, filled, load, store
from orbench.algorithms.runtime.randomness import Stream, below, log_uniform, new_stream, uniform
from orbench.algorithms.search.local.common import (
    BestSolution,
    StartState,
    WorkCounter,
    flip,
    keep,
    next_move,
)
from orbench.algorithms.search.parameters import SETTINGS

ROW_EFFORT = 3  # of adding a row to the counters
RING = 64  # more than twice the longest tenure
HELD = 2**30  # the loss of a set that may not leave


class Style(NamedTuple):
    slack: float  # a set may leave if it loses up to so much more than the least
    focus: int  # an element uncovered for so many moves must be covered
    kick: float  # the share of the moves in which a random set must leave
    tenure: int
    hold: float


class BitCover(NamedTuple):
    """The matrix as bits, with a zero row after the last element, and the chosen sets."""

    rows: Words  # for each 512 sets, and each element: which of them hold it
    columns: Words  # for each set: its elements
    everything: Words  # the elements
    once: Words  # those in just one chosen set
    never: Words  # those in none
    allowed: Words  # the sets that may enter
    returning: Integers  # for each coming move, a set whose tabu then ends, or −1
    waiting: Integers  # for each element, the move since which it is uncovered
    seen: Integers  # and the last in which it was
    # For each chosen set:
    sets: Integers
    held: Integers  # the last move in which it may not leave
    losses: Integers  # how many elements only it covers
    lists: NDArray[np.uint32]  # those elements; a last row lists the uncovered ones
    leavers: Integers  # room to list the sets that may leave
    n_chosen: Integers
    best: BestSolution


class Exchange:
    def __init__(self, start: StartState) -> None:
        region, rng = start.region, start.rng
        size = int(log_uniform(rng, *SETTINGS.exchange_core)) // BITS * BITS
        order = np.argsort(region.reduced_costs)[:size]
        self.core = region.part.keep(np.sort(order).astype(Index))
        self.work, self.stream = WorkCounter.new(), new_stream(rng)
        self.style = Style(
            rng.uniform(*SETTINGS.exchange_slack),
            int(rng.uniform(*SETTINGS.exchange_focus)),
            log_uniform(rng, *SETTINGS.exchange_kick),
            int(rng.uniform(*SETTINGS.exchange_tenure)),
            rng.uniform(*SETTINGS.exchange_hold),
        )
        count = int((start.cutoff - self.core.taken_cost) / self.core.costs[0])
        sets = rng.permutation(len(order))[: max(count, 1)]
        self.cover = _bit_cover(self.core.incidence.matrix().astype(bool).toarray(), sets)

    def advance(self) -> bool:
        return _advance(self.cover, self.style, self.work, self.stream)

    def collect(self) -> Indices:
        return self.core.lift(self.cover.best.solution())


def _bit_cover(matrix: NDArray[np.bool_], sets: Integers) -> BitCover:
    (n_elements, n_sets), count = matrix.shape, len(sets)
    rows = bits.packed(np.vstack([matrix, np.zeros(n_sets, bool)]))
    everything = bits.packed(np.ones(n_elements, bool))
    return BitCover(
        bits.aligned(rows.reshape(n_elements + 1, -1, WORDS).transpose(1, 0, 2)),
        bits.aligned(bits.packed(matrix.T)),
        everything,
        once=everything.copy(),
        never=everything.copy(),
        allowed=bits.packed(~np.isin(np.arange(n_sets), sets)),
        returning=np.full(RING, -1),
        waiting=np.zeros(n_elements, np.int64),
        seen=np.zeros(n_elements, np.int64),
        sets=sets,
        held=np.zeros(count, np.int64),
        losses=np.zeros(count, np.int64),
        lists=np.zeros((count + 1, max(n_elements, BITS) + 3), Index),
        leavers=np.zeros(count + 1, np.int64),
        n_chosen=counter(count),
        best=BestSolution.starting_from(sets, n_sets),
    )


@kernel
def _advance(cover: BitCover, style: Style, work: WorkCounter, stream: Stream) -> bool:
    improved = False
    while next_move(work):
        move, n_uncovered = work.moves[0], _survey(cover)
        if n_uncovered == 0 and cover.n_chosen[0]:
            improved = True
            keep(cover.best)
            cover.n_chosen[0] -= 1
            flip(cover.best, np.uint32(cover.sets[cover.n_chosen[0]]))
            bits.toggle(cover.allowed, cover.sets[cover.n_chosen[0]])
            continue
        if cover.returning[move % RING] >= 0:
            bits.toggle(cover.allowed, cover.returning[move % RING])
            cover.returning[move % RING] = -1
        n_leavers = _list_leavers(cover, move, style, stream)
        overdue = _overdue(cover, n_uncovered, move, style.focus)
        position, s = _best_exchange(cover, n_uncovered, n_leavers, overdue, work, stream)
        if position >= 0:
            due = move + 1 + below(stream, style.tenure)
            while cover.returning[due % RING] >= 0:  # this move's own entry was freed above
                due += 1
            flip(cover.best, np.uint32(cover.sets[position]))
            flip(cover.best, np.uint32(s))
            cover.returning[due % RING], cover.sets[position] = cover.sets[position], s
            cover.held[position] = move + below(stream, style.hold)
            bits.toggle(cover.allowed, s)
    return improved


@helper
def _survey(cover: BitCover) -> int:
    """Find the elements covered once, list those covered never, and count these."""
    for i in range(len(cover.once) // WORDS):
        some = several = filled(False)
        for s in cover.sets[: cover.n_chosen[0]]:
            column = load(cover.columns[s], i)
            some, several = some | column, several | (some & column)
        store(cover.once, i, some ^ several)
        store(cover.never, i, some ^ load(cover.everything, i))
    return bits.list_common(cover.never, cover.never, cover.lists[-1], len(cover.seen))


@helper
def _list_leavers(cover: BitCover, move: int, style: Style, stream: Stream) -> int:
    """List the chosen sets whose loss is near the least, with their elements, and count them."""
    least, count, slack = HELD // 2, 0, below(stream, style.slack + 1)
    for position in range(cover.n_chosen[0]):
        loss = bits.count_common(cover.columns[cover.sets[position]], cover.once)
        cover.losses[position] = loss if cover.held[position] < move else HELD
        least = min(least, cover.losses[position])
    for position in range(cover.n_chosen[0]):
        cover.leavers[count] = position
        count += cover.losses[position] <= least + slack
    if uniform(stream) < style.kick:
        cover.leavers[0] = below(stream, cover.n_chosen[0])
        count = int(count > 0 and cover.losses[cover.leavers[0]] < HELD)
    for position in cover.leavers[:count]:
        column = cover.columns[cover.sets[position]]
        bits.list_common(column, cover.once, cover.lists[position], len(cover.seen))
    return count


@helper
def _overdue(cover: BitCover, n_uncovered: int, move: int, focus: int) -> int:
    """The element that has been uncovered longest, if for more than `focus` moves; or else −1."""
    oldest, since = -1, move - focus
    for element in cover.lists[-1, :n_uncovered]:
        if cover.seen[element] != move - 1:
            cover.waiting[element] = move
        cover.seen[element] = move
        if cover.waiting[element] < since:
            oldest, since = int(np.int64(element)), cover.waiting[element]
    return oldest


@helper
def _best_exchange(
    cover: BitCover,
    n_uncovered: int,
    n_leavers: int,
    overdue: int,
    work: WorkCounter,
    stream: Stream,
) -> tuple[int, int]:
    """The position to vacate, or −1, and the set to put there. Ties are broken at random."""
    best, best_chunk, top, entrants = -1, 0, -np.inf, filled(False)
    for chunk in range(len(cover.rows)):
        rows, allowed = cover.rows[chunk], load(cover.allowed, chunk)
        if overdue >= 0:
            allowed = allowed & load(rows, overdue)
        gains = bits.tally(bits.zeros(), rows, cover.lists[-1], n_uncovered)
        for position in cover.leavers[: n_leavers * any_set(allowed)]:
            loss = cover.losses[position]
            gain, sets = bits.highest(bits.tally(gains, rows, cover.lists[position], loss), allowed)
            work.effort[0] += ROW_EFFORT * (loss + n_uncovered)
            change = gain - loss + uniform(stream)
            if change > top:
                best, best_chunk, top, entrants = position, chunk, change, sets
    store(cover.never, 0, entrants)
    count = bits.list_common(cover.never[:WORDS], cover.never, cover.lists[-1], 0)
    return best, BITS * best_chunk + int(np.int64(cover.lists[-1, below(stream, count)]))

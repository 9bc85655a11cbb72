"""Exchanges: a tabu search for small, dense unicost covers that tries nearly all swaps at once.

It holds one set fewer than the incumbent, and minimises the number of uncovered elements. The
matrix is stored as bits. So for each set that might leave, one vector operation counts the gains of
512 sets that might enter.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbench.algorithms.incidence import Incidence
from orbench.algorithms.runtime import bits
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.runtime.lanes import BITS, WORDS, any_set, filled, load, store
from orbench.algorithms.runtime.randomness import Stream, below, log_uniform, new_stream, uniform
from orbench.algorithms.search.local.common import (
    HOLD,
    LONG_TENURE,
    UNICOST_CORE,
    BestSolution,
    StartState,
    WorkCounter,
    flip,
    keep,
    next_move,
)
from orbench.model.arrays import Index, Indices, Integers, Stacked, Words

ROW_EFFORT = 3  # the effort of adding one row to the counters
RING = 64  # the length of `returning`: more than twice the longest tenure
HELD = 2**30  # the loss of a set that may not leave


@dataclass(frozen=True)
class ExchangeParameters:
    """The tuned numbers of the search by exchanges, which say where it is worth using."""

    # With more elements than this, the bits of the matrix no longer fit the processor's cache.
    most_elements: int = 1024
    # In a sparser matrix than this, lists of indices are faster than bits.
    least_density: float = 0.035
    # With more elements than this for each chosen set, the counters would often overflow.
    most_counted: int = 64

    def suit(self, incidence: Incidence, n_chosen: int) -> bool:
        """Whether exchanges suit a unicost cover whose incumbent has this many sets."""
        most = min(self.most_elements, self.most_counted * n_chosen, incidence.n_sets)
        return incidence.n_elements <= most and incidence.density >= self.least_density


class ExchangeRules(NamedTuple):
    """The settings that one run has drawn."""

    slack: float  # how often a set may leave although it loses one more than the least
    focus: int  # an element that has been uncovered for this many moves must be covered next
    tenure: int
    hold: float


class BitCover(NamedTuple):
    """The matrix as bits, and the chosen sets. A row of zeros follows the last element."""

    rows: Stacked[Stacked[Words]]  # for each group of 512 sets and each element, its sets
    columns: Stacked[Words]  # for each set: its elements
    everything: Words  # the elements
    once: Words  # the elements in exactly one chosen set
    never: Words  # the elements in no chosen set
    allowed: Words  # the sets that may enter
    returning: Integers  # for each coming move, a set whose tabu then ends, or −1
    waiting: Integers  # for each element, the move since which it is uncovered
    seen: Integers  # for each element, the last move in which it was uncovered
    # For each chosen set:
    sets: Integers
    held: Integers  # the last move in which it may not leave
    losses: Integers  # how many elements only it covers
    lists: Stacked[Indices]  # those elements; a last row lists the uncovered ones
    leavers: Integers  # room to list the sets that may leave
    n_chosen: Integers
    best: BestSolution


class Exchange:
    """The search by exchanges. It starts from random sets of a core."""

    def __init__(self, start: StartState) -> None:
        region, rng = start.region, start.rng
        size = round(log_uniform(rng, *UNICOST_CORE) / BITS) * BITS
        order = np.argsort(region.reduced_costs)[:size]
        self.core = region.part.keep(np.sort(order).astype(Index))
        self.work, self.stream = WorkCounter.new(), new_stream(rng)
        focus, tenure = (int(rng.uniform(*LONG_TENURE)) for _ in range(2))
        self.rules = ExchangeRules(rng.random(), focus, tenure, rng.uniform(*HOLD))
        count = int((start.cutoff - self.core.offset) / self.core.costs[0])
        sets = rng.permutation(len(order))[: max(count, 1)]
        self.cover = _bit_cover(self.core.incidence.matrix().astype(bool).toarray(), sets)

    def advance(self) -> bool:
        return _advance(self.cover, self.rules, self.work, self.stream)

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
def _advance(cover: BitCover, rules: ExchangeRules, work: WorkCounter, stream: Stream) -> bool:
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
        n_leavers = _list_leavers(cover, move, rules, stream)
        overdue = _overdue(cover, n_uncovered, move, rules.focus)
        position, s = _best_exchange(cover, n_uncovered, n_leavers, overdue, work, stream)
        if position >= 0:
            due = move + 1 + below(stream, rules.tenure)
            while cover.returning[due % RING] >= 0:  # this move's own entry was freed above
                due += 1
            flip(cover.best, np.uint32(cover.sets[position]))
            flip(cover.best, np.uint32(s))
            cover.returning[due % RING], cover.sets[position] = cover.sets[position], s
            cover.held[position] = move + below(stream, rules.hold)
            bits.toggle(cover.allowed, s)
    return improved


@helper
def _survey(cover: BitCover) -> int:
    """Find the elements that are covered once. List the uncovered ones, and count them."""
    for i in range(len(cover.once) // WORDS):
        some = several = filled(False)
        for s in cover.sets[: cover.n_chosen[0]]:
            column = load(cover.columns[s], i)
            some, several = some | column, several | (some & column)
        store(cover.once, i, some ^ several)
        store(cover.never, i, some ^ load(cover.everything, i))
    return bits.list_common(cover.never, cover.never, cover.lists[-1], len(cover.seen))


@helper
def _list_leavers(cover: BitCover, move: int, rules: ExchangeRules, stream: Stream) -> int:
    """List the chosen sets whose loss is near the least, with their elements, and count them."""
    least, count, slack = HELD // 2, 0, below(stream, rules.slack + 1)
    for position in range(cover.n_chosen[0]):
        loss = bits.count_common(cover.columns[cover.sets[position]], cover.once)
        cover.losses[position] = loss if cover.held[position] < move else HELD
        least = min(least, cover.losses[position])
    for position in range(cover.n_chosen[0]):
        cover.leavers[count] = position
        count += cover.losses[position] <= least + slack
    for position in cover.leavers[:count]:
        column = cover.columns[cover.sets[position]]
        bits.list_common(column, cover.once, cover.lists[position], len(cover.seen))
    return count


@helper
def _overdue(cover: BitCover, n_uncovered: int, move: int, focus: int) -> int:
    """The element that has been uncovered longest, or −1 if none has waited `focus` moves."""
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
    """The position of the set to drop, or −1, and the set to add. Ties are broken at random."""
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

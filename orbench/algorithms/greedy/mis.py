"""The valuation of `mis`: a set's weight divided by the number of live sets that it meets."""

from typing import NamedTuple

import numpy as np

from orbench.algorithms.conflicts import ConflictBatch, meet
from orbench.algorithms.greedy.residual import Residual
from orbench.algorithms.greedy.standard import (
    WEIGHT_PER_CONFLICT,
    StandardValuation,
    ValuationState,
    pick,
)
from orbench.algorithms.greedy.tournament import touch
from orbench.algorithms.incidence import Incidence
from orbench.algorithms.runtime.bits import ones
from orbench.algorithms.runtime.compiled import counter, kernel
from orbench.algorithms.runtime.randomness import Stream
from orbench.model.arrays import Floats, Index, Indices, Integers

COUNTS_PER_CALL = 2**12  # how many sets are counted between two checks of the time


class ConflictCounts(NamedTuple):
    """What is needed to keep each set's number of conflicts up to date."""

    batch_words: ConflictBatch
    counted: Integers  # how many of the removed sets have been subtracted from the counts
    live: Indices  # room to list the live sets


class MisValuation(StandardValuation):
    """Values a set by its weight divided by the number of live sets that it meets."""

    def __init__(self, incidence: Incidence, residual: Residual) -> None:
        super().__init__(
            incidence, residual, WEIGHT_PER_CONFLICT, counts=np.full(incidence.n_sets, -1, np.int32)
        )
        batch_words = ConflictBatch.sized(incidence.n_elements, incidence.n_sets)
        self.conflicts = ConflictCounts(
            batch_words, counter(residual.n_gone[0]), np.empty_like(residual.gone)
        )
        self.unseen = residual.live.nonzero()[0].astype(Index)  # the live sets not yet counted

    def values(self) -> Floats:
        while self.unseen.size:
            self._count_more()
        _discount(self.incidence, self.residual, self.state, self.conflicts)
        return super().values()

    def advance(self, stream: Stream) -> int:
        if self.unseen.size:
            self._count_more()
            return -1
        return _advance(self.incidence, self.residual, self.state, self.conflicts, stream)

    def _count_more(self) -> None:
        batch, self.unseen = self.unseen[:COUNTS_PER_CALL], self.unseen[COUNTS_PER_CALL:]
        _count(self.incidence, self.residual, self.state, self.conflicts.batch_words, batch, 1)


@kernel
def _advance(
    incidence: Incidence,
    residual: Residual,
    state: ValuationState,
    conflicts: ConflictCounts,
    stream: Stream,
) -> int:
    """Pick sets one at a time, and update the counts after each pick.

    The 1 is converted because Numba would otherwise compile `pick` again for that constant.
    """
    untied, end = -1, min(residual.n_gone[0] + COUNTS_PER_CALL, len(residual.live))
    while residual.n_gone[0] < end:  # each pick removes a set
        _discount(incidence, residual, state, conflicts)
        tie = pick(incidence, residual, state, stream, int(np.int64(1)))
        untied = tie if untied < 0 else untied
    return untied


@kernel
def _discount(
    incidence: Incidence, residual: Residual, state: ValuationState, conflicts: ConflictCounts
) -> None:
    """Subtract the newly removed sets from the counts, or count again if that is less work."""
    sets, change = residual.gone[conflicts.counted[0] : residual.n_gone[0]], -1
    if len(sets) > len(residual.live) - residual.n_gone[0]:
        count = 0
        for s in range(len(residual.live)):
            state.counts[s], conflicts.live[count] = -1, s
            count += residual.live[s]
        sets, change = conflicts.live[:count], 1
    _count(incidence, residual, state, conflicts.batch_words, sets, change)
    conflicts.counted[0] = residual.n_gone[0]


@kernel
def _count(
    incidence: Incidence,
    residual: Residual,
    state: ValuationState,
    batch_words: ConflictBatch,
    sets: Indices,
    change: int,
) -> None:
    """Add `change` to each set's count, once for each of `sets` that it meets."""
    for first in range(0, len(sets), 64):
        for s in batch_words.met[: meet(incidence, sets[first : first + 64], batch_words)]:
            if residual.live[s]:
                state.counts[s] += change * ones(batch_words.set_words[s])
                touch(residual.leaders, s)
            batch_words.set_words[s] = 0

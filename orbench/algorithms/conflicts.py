"""The conflict matrix bin(AᵀA), stored with 64 columns to a word.

Two sets conflict, or meet, if they have an element in common.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbench.algorithms.incidence import Incidence, Lists, at
from orbench.algorithms.runtime.compiled import helper, kernel
from orbench.model.arrays import Floats, Index, Indices, Integers, Stacked, Words
from orbench.model.errors import InputError

MAX_BYTES = 1_500_000_000
BLOCKS_PER_CALL = 64


class ConflictBatch(NamedTuple):
    """Working arrays for finding the sets that meet a batch of up to 64 sets.

    All words are zero between two batches.
    """

    element_words: Words
    set_words: Words  # bit b of word s says whether set s meets set b of the batch
    met: Indices

    @staticmethod
    def sized(n_elements: int, n_sets: int) -> ConflictBatch:
        words = np.zeros(n_elements, np.uint64), np.zeros(n_sets, np.uint64)
        return ConflictBatch(*words, np.empty(n_sets + 1, Index))


class Conflicts(NamedTuple):
    """The conflict matrix: for each block of 64 columns, its non-zero rows and their words.

    A dense matrix takes 1.5 bits for each entry, and a sparse matrix stays sparse.
    """

    rows: Lists
    words: Words

    @staticmethod
    def of(incidence: Incidence) -> Conflicts:
        n_sets, n_blocks = incidence.n_sets, -(-incidence.n_sets // 64)
        room = int(np.minimum(reach(incidence), n_blocks).sum())
        if 12 * room > MAX_BYTES:
            raise InputError(
                f"the conflict matrix of {n_sets:,} sets may need {12e-9 * room:.1f} GB, above the"
                f" limit of {MAX_BYTES / 1e9} GB; use `search` or `mis`, which do not need it"
            )
        rows = Lists(np.zeros(n_blocks + 1, np.int64), np.empty(room, Index))
        conflicts = Conflicts(rows, np.empty(room, np.uint64))
        batch_words = ConflictBatch.sized(incidence.n_elements, n_sets)
        sets = np.arange(n_sets, dtype=Index)
        for first in range(0, n_blocks, BLOCKS_PER_CALL):
            last = min(first + BLOCKS_PER_CALL, n_blocks)
            _fill(incidence, sets, first, last, batch_words, conflicts)
        return conflicts

    def times(self, values: Floats) -> Floats:
        """The product of the matrix and a vector."""
        result = np.zeros(len(values))
        _multiply(self, values, np.zeros((8, 256)), result)
        return result

    def dense(self, n_sets: int) -> NDArray[np.uint8]:
        """The matrix with a byte for each entry. Rows are padded with zeros to whole words."""
        lengths, used = self.rows.lengths(), self.rows.start[-1]
        words = np.zeros((n_sets, len(lengths)), "<u8")
        blocks = np.repeat(np.arange(len(lengths)), lengths)
        words[self.rows.items[:used], blocks] = self.words[:used]
        return np.unpackbits(words.view(np.uint8), axis=1, bitorder="little")


def reach(incidence: Incidence) -> Integers:
    """For each set, an upper limit on how many sets it meets, itself included."""
    batch_words = incidence.elements_of.sums(incidence.sets_of.lengths().astype(float))
    return np.minimum(batch_words, incidence.n_sets).astype(np.int64)


@helper
def meet(incidence: Incidence, batch: Indices, batch_words: ConflictBatch) -> int:
    """Find the sets that meet a batch: fill `set_words`, list them in `met`, and count them.

    The caller must set each word of `set_words` back to zero after reading it.
    """
    for bit in range(len(batch)):
        for element in at(incidence.elements_of, batch[bit]):
            batch_words.element_words[element] |= np.uint64(1) << np.uint64(bit)
    count = 0
    for member in batch:
        for element in at(incidence.elements_of, member):
            word = batch_words.element_words[element]
            if word:
                batch_words.element_words[element] = 0
                for s in at(incidence.sets_of, element):
                    batch_words.met[count] = s
                    count += batch_words.set_words[s] == 0
                    batch_words.set_words[s] |= word
    return count


@kernel
def _fill(
    incidence: Incidence,
    sets: Indices,
    first: int,
    last: int,
    batch_words: ConflictBatch,
    result: Conflicts,
) -> None:
    for block in range(first, last):
        end = result.rows.start[block]
        for s in batch_words.met[
            : meet(incidence, sets[64 * block : 64 * block + 64], batch_words)
        ]:
            result.rows.items[end] = s
            result.words[end] = batch_words.set_words[s]
            batch_words.set_words[s] = 0
            end += 1
        result.rows.start[block + 1] = end


@kernel
def _multiply(conflicts: Conflicts, values: Floats, sums: Stacked[Floats], result: Floats) -> None:
    """Multiply by the method of four Russians.

    `sums[b, pattern]` is the sum of the values that this bit pattern selects in byte b of a word.
    """
    for block in range(len(conflicts.rows.start) - 1):
        for column in range(min(64, len(values) - 64 * block)):
            table, half = sums[column >> 3], 1 << (column & 7)
            value, upper = values[64 * block + column], table[half:]
            for pattern in range(half):
                upper[pattern] = table[pattern] + value
        rows, words = at(conflicts.rows, block), conflicts.words[conflicts.rows.start[block] :]
        for position in range(len(rows)):
            word, total = words[position], 0.0
            for byte in range(8):
                total += sums[byte, (word >> np.uint64(8 * byte)) & np.uint64(255)]
            result[rows[position]] += total

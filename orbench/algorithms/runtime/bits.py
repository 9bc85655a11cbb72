"""Bit sets for kernels, and 512 small counters that are updated in parallel."""

import numpy as np

from orbench.algorithms.runtime.compiled import helper
from orbench.algorithms.runtime.lanes import BITS, WORDS, Lanes, any_set, filled, load
from orbench.model.arrays import Indices, Mask, Words

# The five binary digits of 512 counters, lowest digit first. After a counter has passed 31, its
# highest digit stays set.
Counters = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]


def packed(mask: Mask) -> Words:
    """Pack the last axis of a mask into 64-bit words, padded with zeros to whole vectors."""
    padded = np.zeros((*mask.shape[:-1], -(-mask.shape[-1] // BITS) * BITS), bool)
    padded[..., : mask.shape[-1]] = mask
    return np.packbits(padded, axis=-1, bitorder="little").view(np.uint64)


def aligned(words: Words) -> Words:
    """A contiguous copy in which no vector straddles two cache lines."""
    room = np.empty(words.size + WORDS, np.uint64)
    copy = room[-room.ctypes.data // 8 % WORDS :][: words.size].reshape(words.shape)
    copy[...] = words
    return copy


@helper
def ones(word: np.uint64) -> int:
    """Count the bits that are set. LLVM turns this loop into one instruction."""
    count = 0
    while word:  # each pass clears a bit
        word &= word - np.uint64(1)
        count += 1
    return count


@helper
def toggle(words: Words, bit: int) -> None:
    words[bit >> 6] ^= np.uint64(1) << np.uint64(bit & 63)


@helper
def count_common(first: Words, second: Words) -> int:
    count = 0
    for i in range(len(first)):
        count += ones(first[i] & second[i])
    return count


@helper
def list_common(first: Words, second: Words, found: Indices, padding: int) -> int:
    """List in `found` the bits that are set in both arrays, and return their number.

    The list is followed by three copies of `padding`, so that `tally` can read four at a time.
    """
    count = 0
    for i in range(len(first)):
        word = first[i] & second[i]
        while word:  # each pass clears a bit
            found[count] = 64 * i + ones(~word & (word - np.uint64(1)))  # its trailing zeros
            count, word = count + 1, word & (word - np.uint64(1))
    found[count] = found[count + 1] = found[count + 2] = padding
    return count


@helper
def zeros() -> Counters:
    zero = filled(False)
    return zero, zero, zero, zero, zero


@helper
def tally(counters: Counters, rows: Words, which: Indices, count: int) -> Counters:
    """Add the first `count` rows listed in `which` to the counters, four rows at a time.

    The list must be padded with the index of a row of zeros.
    """
    units, twos, fours, eights, sixteens = counters
    for i in range(0, count, 4):
        first, units = _add(units, load(rows, which[i]), load(rows, which[i + 1]))
        second, units = _add(units, load(rows, which[i + 2]), load(rows, which[i + 3]))
        carry, twos = _add(twos, first, second)
        carry, fours = fours & carry, fours ^ carry
        sixteens, eights = sixteens | (eights & carry), eights ^ carry
    return units, twos, fours, eights, sixteens


@helper
def highest(counters: Counters, among: Lanes) -> tuple[int, Lanes]:
    """The highest value of the counters selected by `among`, and which of them have that value."""
    value = 0
    for digit in counters[::-1]:
        found = any_set(among & digit)
        value, among = 2 * value + found, among & (digit | filled(not found))
    return value, among


@helper
def _add(a: Lanes, b: Lanes, c: Lanes) -> tuple[Lanes, Lanes]:
    """A full adder. Returns the carry and the sum."""
    return (a & b) | ((a ^ b) & c), a ^ b ^ c

"""The incidence matrix as kernels read it: each set's elements, and each element's sets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from orbench.algorithms.runtime.compiled import helper, inlined, kernel
from orbench.model.arrays import Floats, Index, Indices, Integers, Mask


class Lists(NamedTuple):
    """Lists of indices, stored one after another. List i is `items[start[i]:start[i + 1]]`."""

    start: Integers
    items: Indices

    def lengths(self) -> Integers:
        return self.start[1:] - self.start[:-1]

    def sums(self, values: Floats) -> Floats:
        """For each list, the sum of its items' values."""
        totals = np.empty(len(self.start) - 1)
        _sum(self, values, totals)
        return totals

    def distinct(self) -> Integers:
        """The first of each group of equal lists. Lists with equal hashes are taken to be equal."""
        hashes = self.sums(np.random.default_rng(0).random(int(self.items.max(initial=0)) + 1))
        return np.unique(hashes, return_index=True)[1]

    def union(self, which: Indices, n_items: int) -> Mask:
        """A mask of the items that are in at least one of the given lists."""
        present = np.zeros(n_items, bool)
        _mark(self, which, present)
        return present

    def select(self, which: Indices, kept: Mask) -> Lists:
        """The given lists with only the kept items, which are renumbered from zero."""
        room = (self.start[1:][which] - self.start[:-1][which]).sum() + 1
        result = Lists(np.zeros(len(which) + 1, np.int64), np.empty(room, Index))
        _select(self, which, kept, np.cumsum(kept, dtype=Index), result)
        return Lists(result.start, result.items[: result.start[-1]])

    def transposed(self, n_items: int) -> Lists:
        """For each item, the sorted list of the lists that contain it."""
        result = Lists(np.zeros(n_items + 2, np.int64), np.empty_like(self.items))
        _transpose(self, result)
        return Lists(result.start[:-1], result.items)


class Incidence(NamedTuple):
    """The incidence matrix, stored twice: by sets and by elements."""

    elements_of: Lists
    sets_of: Lists

    @staticmethod
    def of(matrix: sparse.csr_array) -> Incidence:
        """Build it from a CSR matrix with a row for each element and a column for each set."""
        sets_of = Lists(matrix.indptr.astype(np.int64), matrix.indices.astype(Index))
        return Incidence(sets_of.transposed(matrix.shape[1]), sets_of)

    @property
    def n_sets(self) -> int:
        return len(self.elements_of.start) - 1

    @property
    def n_elements(self) -> int:
        return len(self.sets_of.start) - 1

    @property
    def nonzeros(self) -> int:
        return len(self.sets_of.items)

    @property
    def density(self) -> float:
        return self.nonzeros / (self.n_elements * self.n_sets)

    def restricted(self, sets: Indices, elements: Mask | None = None) -> Incidence:
        """The submatrix of these sets and elements. Both are renumbered from zero."""
        elements = np.ones(self.n_elements, bool) if elements is None else elements
        elements_of = self.elements_of.select(sets, elements)
        return Incidence(elements_of, elements_of.transposed(int(np.count_nonzero(elements))))

    def covered_by(self, sets: Indices) -> Mask:
        return self.elements_of.union(sets, self.n_elements)

    def matrix(self) -> sparse.csr_array:
        start, items = self.sets_of
        arrays = np.ones(len(items)), items.astype(np.int32), start.astype(np.int32)
        return sparse.csr_array(arrays, shape=(self.n_elements, self.n_sets))


def where(mask: Mask) -> Indices:
    return mask.nonzero()[0].astype(Index)


@inlined
def at(lists: Lists, i: int) -> Indices:
    """List number i. It is inlined before type inference, since a `helper` cannot return arrays."""
    return lists.items[lists.start[i] : lists.start[i + 1]]


@helper
def seek(items: Indices, target: np.uint32, first: int) -> int:
    """The first position from `first` on whose item is at least `target`, by galloping search."""
    stride = 1
    while stride:  # each pass moves `first` towards the end, or halves the stride
        if first + stride <= len(items) and items[first + stride - 1] < target:
            first, stride = first + stride, 2 * stride
        else:
            stride //= 2
    return first


@kernel
def _sum(lists: Lists, values: Floats, totals: Floats) -> None:
    for i in range(len(totals)):
        total = 0.0
        for item in at(lists, i):
            total += values[item]
        totals[i] = total


@kernel
def _mark(lists: Lists, which: Indices, present: Mask) -> None:
    for i in which:
        for item in at(lists, i):
            present[item] = True


@kernel
def _select(lists: Lists, which: Indices, kept: Mask, rank: Indices, result: Lists) -> None:
    end = 0
    for position in range(len(which)):
        for item in at(lists, which[position]):
            result.items[end] = rank[item] - 1  # always written, which avoids a branch
            end += kept[item]
        result.start[position + 1] = end


@kernel
def _transpose(lists: Lists, result: Lists) -> None:
    """Transpose by a counting sort.

    `result.start` has one entry too many. Filling in the items moves each start to its final place.
    """
    for item in lists.items:
        result.start[item + 2] += 1
    for i in range(2, len(result.start)):
        result.start[i] += result.start[i - 1]
    for i in range(len(lists.start) - 1):
        for item in at(lists, i):
            result.items[result.start[item + 1]] = i
            result.start[item + 1] += 1

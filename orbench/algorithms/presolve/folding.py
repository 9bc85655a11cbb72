"""Folding: the reduction for sets of degree two.

Let a set s have two elements. Suppose that one is otherwise only in the set a, the other only in
the set b, and max(c(a), c(b)) ≤ c(s) < c(a) + c(b). Then some optimal solution holds either s, or
both a and b. So the three sets can be replaced by one: a ∪ b without those two elements, at the
cost c(a) + c(b) − c(s). In a packing, a and b must not meet.
"""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orbench.algorithms.incidence import Incidence, at, seek
from orbench.algorithms.runtime.compiled import helper, kernel
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Floats, Index, Indices, Integers, Mask, Stacked
from orbench.model.problem import ROUNDING, Problem
from orbench.model.reduction import Reduced


def foldable(part: Subproblem) -> NDArray[np.uint32]:
    """An array with the three rows s, a and b, and a column for each fold.

    No set is in two folds.
    """
    n_sets = part.incidence.n_sets
    folds, used = np.empty((n_sets // 3, 3), Index), np.zeros(n_sets, bool)
    count = _find(part.incidence, part.costs, part.problem is Problem.COVER, used, folds)
    return folds[:count].T.copy()


def folded(
    whole: Subproblem, middles: Indices, lefts: Indices, rights: Indices
) -> Reduced[Subproblem]:
    """Apply folds. A folded set stands for the left and the right set, without the middle."""
    stays, negated = np.ones(len(whole.sets), bool), np.zeros(len(whole.sets), bool)
    stays[middles], stays[rights], negated[middles] = False, False, True
    images, costs = np.cumsum(stays) - 1, whole.costs.copy()
    images[middles] = images[rights] = images[lefts]
    costs[lefts] += costs[rights] - costs[middles]
    rows = whole.incidence.matrix()[~whole.incidence.covered_by(middles)]
    smaller = Subproblem.of(whole.problem, merged(rows, images, int(stays.sum())), costs[stays])
    return Reduced(smaller, Fraction(costs[middles].sum()), images, negated)


def merged(matrix: sparse.csr_array, images: Integers, n_images: int) -> sparse.csr_array:
    """The matrix with a column for each image, which is the sum of the columns that have it."""
    shape = matrix.shape[0], n_images
    result = sparse.csr_array((matrix.data, images[matrix.indices], matrix.indptr), shape)
    result.sum_duplicates()
    return result


@kernel
def _find(
    incidence: Incidence, costs: Floats, may_meet: bool, used: Mask, folds: Stacked[Indices]
) -> int:
    count = 0
    for s in range(len(costs)):
        elements = at(incidence.elements_of, s)
        if len(elements) != 2 or used[s]:
            continue
        left, right = at(incidence.sets_of, elements[0]), at(incidence.sets_of, elements[1])
        if len(left) != 2 or len(right) != 2:
            continue
        a, b = left[0] ^ left[1] ^ s, right[0] ^ right[1] ^ s
        fits = max(costs[a], costs[b]) <= costs[s] < (costs[a] + costs[b]) * (1 - ROUNDING)
        if (
            fits
            and a != b
            and not (used[a] or used[b])
            and (may_meet or not _meet(incidence, a, b))
        ):
            used[s] = used[a] = used[b] = True
            folds[count, 0], folds[count, 1], folds[count, 2] = s, a, b
            count += 1
    return count


@helper
def _meet(incidence: Incidence, a: int, b: int) -> bool:
    others, place = at(incidence.elements_of, b), 0
    for element in at(incidence.elements_of, a):
        place = seek(others, element, place)
        if place < len(others) and others[place] == element:
            return True
    return False

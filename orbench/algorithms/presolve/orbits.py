"""The reduction to the solutions that a permutation of the sets leaves unchanged.

Each orbit of the permutation becomes one set. Unlike the other reductions, this one may lose every
optimal solution, so a bound on what it leaves is no bound on the whole.
"""

import math
from fractions import Fraction

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.folding import merged
from orbench.algorithms.presolve.presolved import narrowed
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Integers
from orbench.model.reduction import Reduced


def over_orbits(whole: Subproblem, permutation: Integers) -> Reduced[Subproblem]:
    """Merge each orbit of a plain instance. A packing loses the orbits whose sets meet."""
    _, images = np.unique(_leaders(permutation), return_inverse=True)
    costs = np.bincount(images, whole.costs).astype(float)
    matrix = merged(whole.incidence.matrix(), images, len(costs))
    fits = np.bincount(matrix.indices[matrix.data > 1], minlength=len(costs)) == 0
    part = Subproblem.of(whole.problem, matrix, costs)
    distinct = np.zeros(len(part.elements), bool)
    distinct[part.incidence.sets_of.distinct()] = True
    rest = basic(part.keep(where(fits | whole.problem.at_least), distinct))
    merging = Reduced(part, Fraction(0), images, np.zeros(len(images), bool))
    return merging.then(narrowed(part, rest))


def powers(permutation: Integers, highest_order: int) -> list[tuple[int, int]]:
    """The order and the exponent of each power whose order is from 2 to the highest."""
    lengths = np.unique(np.bincount(_leaders(permutation)))
    order = math.lcm(*lengths[lengths > 0].tolist())
    return [(low, order // low) for low in range(2, highest_order + 1) if order % low == 0]


def power(permutation: Integers, exponent: int) -> Integers:
    result = np.arange(len(permutation))
    for bit in f"{exponent:b}":
        result = permutation[result[result]] if bit == "1" else result[result]
    return result


def _leaders(permutation: Integers) -> Integers:
    """For each set, the lowest set of its orbit. Each pass looks twice as far along the orbit."""
    leaders = np.arange(len(permutation))
    for _ in range(len(permutation).bit_length()):
        leaders, permutation = np.minimum(leaders, leaders[permutation]), permutation[permutation]
    return leaders

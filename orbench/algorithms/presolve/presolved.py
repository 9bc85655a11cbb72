"""The presolve of `search`: all reductions, with the mapping back to the original instance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from orbench.algorithms.components import Components
from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.dominance import without_dominated
from orbench.algorithms.presolve.folding import foldable
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.arrays import Indices, Integers, Mask
from orbench.model.problem import ROUNDING, Problem

LEAST_FOLDED = 0.05  # another pass is made only if this share of the sets was folded
CACHED_SETS = 20_000  # with more sets, a local search no longer fits the processor's cache
MANY_SETS = 200_000  # with more sets, dominance alone would take over a quarter of a second
GONE = -1


@dataclass(frozen=True)
class Presolved:
    """A reduced instance, `whole`, and how its solutions become solutions of the original.

    Each original set has an image among the sets of `whole`. The original set is chosen if its
    image is chosen, or, where `negated` is true, if its image is not chosen. The image GONE is
    never chosen.
    """

    whole: Subproblem
    offset: float  # the original objective minus the objective in `whole`
    images: Integers
    negated: Mask

    @staticmethod
    def unchanged(whole: Subproblem) -> Presolved:
        return Presolved(whole, 0.0, whole.sets.astype(int), np.zeros(len(whole.sets), bool))

    def lift(self, solution: Indices) -> Indices:
        chosen = np.zeros(len(self.whole.sets) + 1, bool)
        chosen[solution] = True
        return where(chosen[self.images] ^ self.negated)

    def narrowed(self, part: Subproblem) -> Presolved:
        """Replace `whole` by one of its subproblems."""
        images = np.full(len(self.whole.sets), GONE)
        images[part.sets] = np.arange(len(part.sets))
        return self._followed_by(part.standalone(), part.offset, images, part.taken)

    def folded(self, middles: Indices, lefts: Indices, rights: Indices) -> Presolved:
        """Apply folds. A folded set stands for the left and the right set, without the middle."""
        whole, stays = self.whole, np.ones(len(self.whole.sets), bool)
        stays[middles] = stays[rights] = False
        images, costs = np.cumsum(stays) - 1, whole.costs.copy()
        images[middles] = images[rights] = images[lefts]
        costs[lefts] += costs[rights] - costs[middles]
        rows = whole.incidence.matrix()[~whole.incidence.covered_by(middles)]
        shape = rows.shape[0], np.count_nonzero(stays)
        matrix = sparse.csr_array((rows.data, images[rows.indices], rows.indptr), shape=shape)
        matrix.sum_duplicates()
        smaller = Subproblem.of(whole.problem, matrix, costs[stays])
        return self._followed_by(smaller, float(costs[middles].sum()), images, middles)

    def renumbered(self) -> Presolved:
        """Number the sets and elements breadth first, so that neighbours lie close in memory."""
        whole = self.whole
        (_, sets), (_, elements) = Components.of(whole.incidence)
        images = np.argsort(sets)
        matrix = whole.incidence.matrix()[elements]
        matrix = sparse.csr_array(
            (matrix.data, images[matrix.indices], matrix.indptr), matrix.shape
        )
        matrix.sort_indices()
        ordered = Subproblem.of(whole.problem, matrix, whole.costs[sets], whole.demands[elements])
        return self._followed_by(ordered, 0, images, NO_SETS)

    def _followed_by(
        self, whole: Subproblem, offset: float, images: Integers, negated: Indices
    ) -> Presolved:
        flips = np.zeros(len(images) + 1, bool)
        flips[negated] = True
        composed = np.append(images, GONE)[self.images]
        return Presolved(whole, self.offset + offset, composed, self.negated ^ flips[self.images])


def presolve(whole: Subproblem, should_continue: Callable[[], bool]) -> Presolved:
    """Apply dominance and folding in turn, while they remove enough and there is time.

    Both hold only in a plain subproblem. Any other subproblem gets only the basic reductions.
    """
    result = Presolved.unchanged(whole).narrowed(basic(_without_dear_sets(basic(whole))))
    while result.whole.is_plain and should_continue():
        result = result.narrowed(basic(without_dominated(result.whole, should_continue)))
        folds = foldable(result.whole)
        if not folds.size or not should_continue():
            break
        result = result.folded(*folds)
        if folds.size < LEAST_FOLDED * len(result.whole.sets):
            break
    return (
        result.renumbered()
        if len(result.whole.sets) > CACHED_SETS and should_continue()
        else result
    )


def _without_dear_sets(part: Subproblem) -> Subproblem:
    """Drop a cover's sets that cost more than the cheapest sets of their elements together.

    Dominance finds these too, but on a large weighted cover this one pass is ten times as fast. A
    smaller cover is left to dominance, which works for longer the more it removes.
    """
    is_plain_cover = part.problem is Problem.COVER and part.is_plain
    if not is_plain_cover or len(part.costs) < MANY_SETS or not np.ptp(part.costs):
        return part
    start, sets = part.incidence.sets_of
    cheapest = np.minimum.reduceat(part.costs[sets], start[:-1])
    useful = part.costs <= (1 + ROUNDING) * part.incidence.elements_of.sums(cheapest)
    return part if useful.all() else part.keep(where(useful))

"""The presolve of `search`: dominance, folding and renumbering, composed into one reduction."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from orbench.algorithms.components import Components
from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.dominance import without_dominated
from orbench.algorithms.presolve.folding import foldable, folded, merged
from orbench.algorithms.presolve.parameters import TUNED
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.problem import ROUNDING, Problem
from orbench.model.reduction import Reduced


def presolve(whole: Subproblem, should_continue: Callable[[], bool]) -> Reduced[Subproblem]:
    """Apply dominance and folding in turn, while they remove enough and there is time.

    Both hold only in a plain subproblem. Any other subproblem gets only the basic reductions.
    """
    result = narrowed(whole, basic(_without_dear_sets(basic(whole))))
    while (part := result.smaller).is_plain and should_continue():
        result = result.then(narrowed(part, basic(without_dominated(part, should_continue))))
        folds = foldable(result.smaller)
        if not folds.size or not should_continue():
            break
        result = result.then(folded(result.smaller, *folds))
        if folds.size < TUNED.least_folded * len(result.smaller.sets):
            break
    if len(result.smaller.sets) > TUNED.cached_sets and should_continue():
        result = result.then(renumbered(result.smaller))
    start = None if whole.start is None else where(result.project(whole.start))
    return replace(result, smaller=replace(result.smaller, start=start))


def narrowed(whole: Subproblem, part: Subproblem) -> Reduced[Subproblem]:
    """The reduction of a whole instance to one of its subproblems."""
    offset, n_sets = Fraction(part.offset), len(whole.sets)
    return Reduced.keeping(part.standalone(), offset, n_sets, part.sets, part.taken)


def renumbered(whole: Subproblem) -> Reduced[Subproblem]:
    """Number the sets and elements breadth first, so that neighbours lie close in memory."""
    (_, sets), (_, elements) = Components.of(whole.incidence)
    matrix = merged(whole.incidence.matrix()[elements], np.argsort(sets), len(sets))
    ordered = Subproblem.of(whole.problem, matrix, whole.costs[sets], whole.demands[elements])
    return Reduced.keeping(ordered, Fraction(0), len(sets), sets, NO_SETS)


def _without_dear_sets(part: Subproblem) -> Subproblem:
    """Drop a cover's sets that cost more than the cheapest sets of their elements together.

    Dominance finds these too, but on a large weighted cover this one pass is ten times as fast. A
    smaller cover is left to dominance, which works for longer the more it removes.
    """
    is_plain_cover = part.problem is Problem.COVER and part.is_plain
    if not is_plain_cover or len(part.costs) < TUNED.many_sets or not np.ptp(part.costs):
        return part
    start, sets = part.incidence.sets_of
    cheapest = np.minimum.reduceat(part.costs[sets], start[:-1])
    useful = part.costs <= (1 + ROUNDING) * part.incidence.elements_of.sums(cheapest)
    return part if useful.all() else part.keep(where(useful))

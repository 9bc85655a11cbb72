"""The preprocessing steps of the greedy heuristics (chapter 3 of the thesis)."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from orbench.algorithms.components import Components
from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.cliques import strengthened
from orbench.algorithms.presolve.dominance import without_subsumed
from orbench.algorithms.presolve.parameters import TUNED
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.arrays import Mask
from orbench.model.errors import InputError, unknown
from orbench.model.problem import Problem, common_divisor, float_below

STEPS = ("basic", "subsumption", "cliques", "components")


def parse_steps(text: str, problem: Problem) -> frozenset[str]:
    """Read `none`, `all`, or names of steps joined by `+`. Every step includes `basic`."""
    allowed = frozenset(STEPS) - ({"cliques"} if problem is Problem.COVER else set())
    if text in {"none", "all"}:
        return allowed if text == "all" else frozenset()
    for step in text.split("+"):
        if step not in STEPS:
            raise unknown("preprocessing step", step, ["none", *STEPS, "all"])
        if step not in allowed:
            raise InputError(f"the preprocessing step {step!r} applies only to packing")
    return frozenset(text.split("+")) | {"basic"}


def reduce(part: Subproblem, steps: frozenset[str]) -> tuple[Subproblem, list[Subproblem]]:
    """Apply the steps. Returns the reduced instance, and its pieces that can be solved apart.

    Cliques and subsumption hold only in a plain subproblem, and are left out in any other.
    """
    if steps:
        part = basic(part)
    if "cliques" in steps and part.is_plain:
        part = strengthened(part)
    if "subsumption" in steps and part.is_plain:
        part = basic(without_subsumed(part))
    whole = part.standalone()
    if "components" not in steps:
        return part, [whole]
    components = Components.of(part.incidence)
    return part, [components.piece(whole, i) for i in range(len(components.sets.start) - 1)]


def basic(part: Subproblem) -> Subproblem:
    """Settle empty sets, demands of 0, and the elements that leave no choice.

    Except in a partition, this also settles the sets whose cost is not positive. A cover or a
    partition may turn out not to be feasible.
    """
    return _basic_total(part) if part.has_total else _BASIC[part.problem](part)


def _basic_total(part: Subproblem) -> Subproblem:
    """Keep the sets that fit and add a profit, and tighten the limit to a total that can occur."""
    if (free := where(part.costs <= 0)).size:
        part = part.take(free)
    has_budget, incidence = part.problem is Problem.COVERAGE, part.incidence
    useful = part.costs <= float_below(part.limit) if has_budget else part.limit > 0
    useful = useful & (incidence.elements_of.sums(part.profits) > 0)
    counts = (part.profits > 0) & incidence.covered_by(where(useful))
    if not (useful.all() and counts.all()):
        part = part.keep(where(useful), counts)
    if not useful.any():
        return part
    unit = Fraction(common_divisor(part.costs if has_budget else part.profits))
    if has_budget:
        return replace(part, limit=part.limit // unit * unit)
    needed = math.ceil(part.limit / unit) * unit
    return replace(part, limit=needed, profits=np.minimum(part.profits, -float_below(-needed)))


def _basic_cover(part: Subproblem) -> Subproblem:
    forced = where(_needed(part) | (part.costs <= 0))
    is_reduced = part.incidence.elements_of.lengths().all() and (part.demands > 0).all()
    return part if is_reduced and not forced.size else part.take(forced)


def _basic_packing(part: Subproblem) -> Subproblem:
    part = part if part.demands.all() else part.take(NO_SETS)
    useful = part.costs > 0
    contested = part.incidence.sets_of.sums(useful.astype(float)) > part.demands
    free = part.incidence.elements_of.sums(contested.astype(float)) == 0
    if useful.all() and contested.all() and not free.any():
        return part
    return part.keep(where(useful & ~free), contested, take=where(useful & free))


def _basic_partition(part: Subproblem) -> Subproblem:
    if (empty := part.incidence.elements_of.lengths() == 0).any():
        part = part.keep(where(~empty), take=where(empty & (part.costs < 0)))
    for _ in range(TUNED.partition_passes):
        forced = where(_needed(part))
        if not part.is_feasible() or (not forced.size and part.demands.all()):
            break
        part = part.take(forced)
    return part


def _needed(part: Subproblem) -> Mask:
    """A mask of the sets that hold an element which needs all of its sets."""
    sets_of = part.incidence.sets_of
    return sets_of.union(where(sets_of.lengths() <= part.demands), part.incidence.n_sets)


_BASIC = {
    Problem.COVER: _basic_cover,
    Problem.PACKING: _basic_packing,
    Problem.PARTITION: _basic_partition,
}

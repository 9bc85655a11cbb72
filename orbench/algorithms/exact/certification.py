"""Between an instance and a solver that gives bounds: what its answers prove in floating point.

Every solver works to a tolerance, which is relative to the largest numbers that it sees. So the
solver is given only the sets that matter, with their costs scaled, and its bound counts as a proof
only if the tolerance is too small to hide a better solution. docs/solvers.md states the rules.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from orbench.algorithms.exact import enumeration
from orbench.algorithms.greedy.completion import completed
from orbench.algorithms.greedy.coverage import greedy_within_total
from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.arrays import Floats, Indices
from orbench.model.limits import exact_sum
from orbench.model.problem import (
    ROUNDING,
    Problem,
    are_whole,
    common_divisor,
    float_below,
    round_up,
    sums_are_exact,
)
from orbench.model.reduction import Reduced
from orbench.model.task import Bound, Infeasible, Task, Unproved

Answers = Generator[Indices | Bound, None, None]
Certified = Indices | Bound | Unproved | Infeasible

TOLERANCE = 2e-12  # of an objective: a little more than the error of HiGHS
NARROW_RANGE = 1e4  # costs within this factor of each other are not worth reducing first
MAX_UNITS = 2.0**50  # a cost that is a larger multiple of the common divisor counts as fractional
LEAST_SCALED = 2.0**-100  # far below any tolerance, and its reciprocal does not overflow
SUM_ERROR = 1e-13  # of an objective: the most that inexact sums and reductions add to a bound
SAME_COST = 2.0**-49  # costs closer than this share differ by rounding, as 0.1 + 0.2 and 0.3 do


@dataclass(frozen=True)
class RoughBound(Bound):
    """A bound that has been weakened, because its solver may miss the optimum by an error."""

    error: float  # relative to the objective, or to the largest weight


def certified(
    task: Task, solve: Callable[[Subproblem], Answers], tries_subsets: bool = False
) -> Iterator[Certified]:
    """The improving answers of `solve` to a task. A bound meets a solution only with a proof.

    `solve` gets positive costs, profits and demands, no empty set, and enough sets for each
    element. With side constraints, it gets the whole instance instead. Its bounds must allow for
    its own errors. When it can get no closer, its bound must be within `TOLERANCE` of the objective
    or of the largest weight, or be a `RoughBound`. An infinite bound before any solution says that
    there is none. With `tries_subsets`, a tiny task is solved without `solve`.
    """
    if tries_subsets and enumeration.is_tiny(*task.matrix.shape):
        yield from enumeration.best_subset(task)
        return
    part = Subproblem.of_task(task)
    part = part if part.side_rows else without_extreme_sets(part)
    if not part.is_feasible() or not (part.incidence.n_sets or part.admits(NO_SETS)):
        yield Infeasible()
    elif not part.incidence.n_sets:
        yield part.taken
        yield Bound(task.problem.objective(task, part.taken))
    else:
        scale = CostScale(part)
        start = None if task._start is None else where(part.project(task._start))
        start = None if start is None else completed(scale.scaled, start, task.rng)
        with closing(solve(replace(scale.scaled, start=start))) as answers:
            yield from _judged(task, part, scale, chain([] if start is None else [start], answers))


def _judged(
    task: Task, part: Subproblem, scale: CostScale, answers: Iterable[Indices | Bound]
) -> Iterator[Certified]:
    """Turn the answers to the scaled subproblem into answers to the task."""
    problem, sign, weights = task.problem, task.problem.sign, task.problem.weights(task)
    margin, tolerance = sign * max(_margin(weights), scale.error if scale.added else 0.0), TOLERANCE
    value, bound, explained = math.inf, -math.inf, False  # scaled, and with the problem's sign
    for answer in answers:
        if isinstance(answer, RoughBound):
            tolerance = max(tolerance, 2 * answer.error)
        if not isinstance(answer, Bound):
            if (found := scale.scaled.value(answer)) < value:
                value, solution = found, part.lift(answer)
                yield solution
                if problem is Problem.COVERAGE and part.incidence.covered_by(answer).all():
                    bound = value
        elif sign * answer.value == value == math.inf:
            if problem is not Problem.PARTITION and not part.side_rows:
                raise RuntimeError(f"the solver denies that there is a {problem}, but one exists")
            yield Infeasible()
            return
        elif (safe := scale.safe(sign * answer.value)) > bound:
            bound = safe
            if bound < value:
                total = part.offset + (sign * bound * scale.unit - scale.added)
                yield Bound(total - margin * (abs(part.offset) + abs(total) + scale.added))
        error = tolerance * max(abs(bound), scale.largest)
        if not math.isfinite(bound) or value - bound > error:
            continue
        terms = weights[problem.counted(task, solution)]
        # A plain subproblem has lost its extreme costs.
        is_small = part.is_plain or _is_negligible(error * scale.unit, terms, weights)
        if bound >= value or (is_small and scale.can_tell_apart(error)):
            yield Bound(math.fsum(terms.data))
            return
        if not explained:
            explained = True
            noun = "profits" if problem is Problem.COVERAGE else "costs"
            yield Unproved(
                f"not proved optimal: these {noun} need more precision than the solver has, and"
                f" it cannot see differences below {error * scale.unit:.1g}. Round the {noun}"
                " to fewer digits, or bring the largest ones closer to the others"
            )


def lifted(reduced: Reduced[Subproblem], answers: Answers) -> Answers:
    """Turn the answers to a reduced instance into answers to the original."""
    for answer in answers:
        if isinstance(answer, Bound):
            yield replace(answer, value=answer.value + reduced.offset)
        else:
            yield reduced.lift(answer)


def _is_negligible(error: float, terms: Floats, weights: Floats) -> bool:
    """Whether an error is no more than the rounding of the objective that these terms add up to.

    If no weight is negative, an objective of 0 differs from any other by at least a whole weight.
    """
    return bool(
        error <= ROUNDING * np.abs(terms).sum() or not (terms.any() or weights.min(initial=0) < 0)
    )


def _margin(costs: Floats) -> float:
    """The share by which to weaken a bound, so that the harness does not take it for a proof."""
    if are_whole(costs):
        return 0.0 if sums_are_exact(costs) else SUM_ERROR
    return 4 * ROUNDING


def _shift(part: Subproblem) -> float:
    """A power of two that makes all costs positive, if each set pays it for each of its elements.

    Only a partition can still have other costs. All partitions pay the same, so the best one stays.
    """
    if part.side_rows or part.costs.min() > 0:
        return 0.0
    deficit = -(part.costs / part.incidence.elements_of.lengths()).min()
    smallest = np.abs(part.costs[part.costs != 0]).min() if part.costs.any() else 0.0
    return 2.0 ** math.frexp(max(deficit, smallest))[1]


class CostScale:
    """A subproblem with its weights divided by `unit`: to whole numbers, or else to at most 1.

    Without side constraints, the weights are first shifted until all are positive, which adds
    `added` to every objective.
    """

    def __init__(self, part: Subproblem) -> None:
        self._given = costs = part.weights
        shift, is_exact = _shift(part), True
        self.added = shift * float(part.demands.sum())
        if shift:
            shifts = shift * part.incidence.elements_of.lengths().astype(float)
            is_exact, costs = sums_are_exact(np.append(costs, shifts)), costs + shifts
        sizes = np.abs(costs[costs != 0]) if costs.any() else np.ones(1)
        self.unit = common_divisor(sizes)
        self.is_integral = is_exact and sizes.max() <= MAX_UNITS * self.unit
        if not self.is_integral:
            self.unit = 2.0 ** math.frexp(sizes.max())[1]
        costs = np.sign(costs) * np.maximum(np.abs(costs) / self.unit, LEAST_SCALED)
        alone = part.standalone()
        has_budget = part.problem is Problem.COVERAGE
        self.scaled = replace(alone, profits=costs) if has_budget else replace(alone, costs=costs)
        self.largest = float(sizes.max() / self.unit)
        self.error = 0.0 if is_exact and sums_are_exact(costs) else SUM_ERROR

    def safe(self, lower_bound: float) -> float:
        """A solver's lower bound, less the rounding errors, and rounded up if the costs allow."""
        if not math.isfinite(lower_bound):
            return -math.inf
        lower_bound -= self.error * max(abs(lower_bound), self.largest)
        return round_up(lower_bound) if self.is_integral else lower_bound

    def can_tell_apart(self, error: float) -> bool:
        """Whether a solver with this error may call a solution optimal without closing the gap.

        It may if the costs are fractional, and it can see each cost and each difference of two.
        """
        return not are_whole(self._given) and error * self.unit < self._least_difference

    @cached_property
    def _least_difference(self) -> float:
        costs = np.unique(np.append(self._given, 0.0))
        differences = np.diff(costs)
        return float(differences[differences > SAME_COST * np.abs(costs[1:])].min())


def without_extreme_sets(whole: Subproblem) -> Subproblem:
    """The instance without the sets whose cost alone decides them, after `basic`.

    A set is decided if it costs more than the best other set of each of its elements, all
    together. No optimal cover holds such a set, and every optimal packing does. This holds only in
    a plain subproblem. With a share, a set is decided if it costs more than the greedy solution.
    """
    costs, sizes = whole.costs, whole.incidence.elements_of.lengths()
    is_narrow = costs.size and 0 < costs.max() <= NARROW_RANGE * costs.min()
    if whole.is_plain and is_narrow and sizes.all():
        return whole
    part, largest = basic(whole), math.inf
    if part.has_total and part.problem is Problem.COVER and not part.is_settled():
        if exact_sum(np.sort(part.profits)[1:]) < part.limit:  # no element can be spared
            return without_extreme_sets(replace(part, has_total=False))
        if not is_narrow:
            known = exact_sum(part.costs[greedy_within_total(part)])
            return basic(part.keep(where(part.costs <= float_below(known))))
    if not part.is_plain or not part.is_feasible():
        return part
    while part.costs.size and part.costs.max() < largest / 2:  # go on while the range shrinks
        largest = part.costs.max()
        extreme = part.costs > (1 + 1e-6) * _cost_of_rivals(part)  # more than a sum's rounding
        is_cover = part.problem is Problem.COVER
        part = basic(part.keep(where(~extreme)) if is_cover else part.take(where(extreme)))
    return part


def _cost_of_rivals(part: Subproblem) -> Floats:
    """For each set, the sum over its elements of the cost of the element's best other set."""
    start, sets = part.incidence.sets_of
    scores, degrees = part.problem.sign * part.costs[sets], np.diff(start)
    best = np.repeat(np.minimum.reduceat(scores, start[:-1]), degrees)
    winners = np.flatnonzero(scores == best)
    winners = winners[np.searchsorted(winners, start[:-1])]  # one for each element
    scores[winners] = np.inf
    best[winners] = np.minimum.reduceat(scores, start[:-1])
    return np.bincount(sets, np.abs(best), len(part.costs)).astype(float)

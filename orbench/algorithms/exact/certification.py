"""Between an instance and a solver that gives bounds: what its answers prove in floating point.

Every solver works to a tolerance, which is relative to the largest numbers that it sees. So the
solver is given only the sets that matter, with their costs scaled, and its bound counts as a proof
only if the tolerance is too small to hide a better solution. docs/solvers.md states the rules.
"""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cached_property

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.runtime.compiled import Floats, Indices
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import ROUNDING, Problem, are_whole, round_up, sums_are_exact
from orbench.model.task import Bound, Task, Unproved

Answers = Generator[Indices | Bound, None, None]

TOLERANCE = 2e-12  # of an objective: a little more than the error of HiGHS, which `search` calls
NARROW_RANGE = 1e4  # costs within this factor of each other are not worth reducing first
MAX_UNITS = 2.0**50  # a cost that is a larger multiple of the common divisor counts as fractional
LEAST_SCALED = 2.0**-100  # far below any tolerance, and its reciprocal does not overflow
SUM_ERROR = 1e-13  # of an objective: the most that inexact sums and reductions add to a bound
SAME_COST = 2.0**-49  # costs closer than this share differ by rounding, as 0.1 + 0.2 and 0.3 do


def certified(
    task: Task, solve: Callable[[Subproblem], Answers], tolerance: float = TOLERANCE
) -> Iterator[Indices | Bound | Unproved]:
    """The improving answers of `solve` to a task. A bound meets a solution only with a proof.

    `solve` gets positive costs, and its bounds must allow for its own errors. When it can get no
    closer, its bound must be within `tolerance` times the objective, or the largest cost.
    """
    whole = Subproblem.of(task.problem, task.matrix, task.costs)
    part, sign = without_extreme_sets(whole), task.problem.sign
    if not part.incidence.n_sets:
        yield part.taken
        yield Bound(math.fsum(whole.costs[part.taken]))
        return
    scale, margin = CostScale(part.costs), sign * _margin(whole.costs)
    value, bound, explained = math.inf, -math.inf, False  # scaled, and with the problem's sign
    with closing(solve(replace(part.standalone(), costs=scale.costs))) as answers:
        for answer in answers:
            if not isinstance(answer, Bound):
                if (found := sign * float(scale.costs[answer].sum())) < value:
                    value, solution = found, part.lift(answer)
                    yield solution
            elif (safe := scale.safe(sign * answer.value)) > bound:
                bound = safe
                if bound < value:
                    total = part.taken_cost + sign * bound * scale.unit
                    yield Bound(total - margin * (abs(part.taken_cost) + abs(total)))
            error = tolerance * max(abs(bound), scale.largest)
            if not math.isfinite(bound) or value - bound > error:
                continue
            if bound >= value or scale.can_tell_apart(error):
                yield Bound(math.fsum(whole.costs[solution].data))
                return
            if not explained:
                explained = True
                yield Unproved(
                    "not proved optimal: these costs need more precision than the solver has, and"
                    f" it cannot see differences below {error * scale.unit:.1g}. Round the costs to"
                    " fewer digits, or bring the largest ones closer to the others"
                )


def _margin(costs: Floats) -> float:
    """The share by which to weaken a bound, so that the harness does not take it for a proof."""
    if are_whole(costs):
        return 0.0 if sums_are_exact(costs) else SUM_ERROR
    return 4 * ROUNDING


class CostScale:
    """Positive costs divided by `unit`: whole numbers if that is possible, or else at most 1."""

    def __init__(self, costs: Floats) -> None:
        self._given, self.unit = costs, common_divisor(costs)
        self.is_integral = costs.max() <= MAX_UNITS * self.unit
        if not self.is_integral:
            self.unit = 2.0 ** math.frexp(costs.max())[1]
        self.costs = np.maximum(costs / self.unit, LEAST_SCALED)
        self.largest = float(self.costs.max())
        self._error = 0.0 if sums_are_exact(self.costs) else SUM_ERROR

    def safe(self, lower_bound: float) -> float:
        """A solver's lower bound, less the rounding errors, and rounded up if the costs allow."""
        if not math.isfinite(lower_bound):
            return -math.inf
        lower_bound -= self._error * max(abs(lower_bound), self.largest)
        return round_up(lower_bound) if self.is_integral else lower_bound

    def can_tell_apart(self, error: float) -> bool:
        """Whether a solver with this error may call a solution optimal without closing the gap.

        It may if the costs are fractional, and it can see each cost and each difference of two.
        """
        return not are_whole(self._given) and error * self.unit < self._least_difference

    @cached_property
    def _least_difference(self) -> float:
        costs = np.unique(self._given)
        differences = np.diff(costs, prepend=0)
        return float(differences[differences > SAME_COST * costs].min())


def common_divisor(costs: Floats) -> float:
    """The largest number of which each of these positive floats is exactly a whole multiple."""
    if sums_are_exact(costs):
        return float(np.gcd.reduce(costs.astype(np.int64)))
    fractions, exponents = np.frexp(costs)
    mantissas = (fractions * 2.0**53).astype(np.int64)
    lowest_bits = mantissas & -mantissas
    power_of_two = np.ldexp(lowest_bits.astype(float), exponents - 53).min()
    return float(np.gcd.reduce(mantissas // lowest_bits) * power_of_two)


def without_extreme_sets(whole: Subproblem) -> Subproblem:
    """The instance without the sets whose cost alone decides them. The costs left are positive.

    A set is decided if it costs more than the best other set of each of its elements, all
    together. No optimal cover holds such a set, and every optimal packing does.
    """
    costs, sizes = whole.costs, whole.incidence.elements_of.lengths()
    if costs.size and sizes.all() and 0 < costs.max() <= NARROW_RANGE * costs.min():
        return whole
    part, largest = basic(whole), math.inf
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

"""The course of a search with side constraints, which no local search and no reduction knows.

Each constraint gets a price, which is added to the costs of its sets (Lagrangian relaxation), or to
their share of a budget (surrogate relaxation). Ordinary searches run at one price after another.
Their solutions count if they meet the constraints, and their bounds hold at any price. HiGHS takes
turns with them, on the whole program.
"""

import math
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from orbench.algorithms.exact.certification import Answers, RoughBound, certified
from orbench.algorithms.proving.highs import HighsProver
from orbench.algorithms.search.driver import Search
from orbench.algorithms.search.proofs import HIGHS
from orbench.algorithms.search.provers import ProverLimits
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.arrays import Indices
from orbench.model.problem import ROUNDING, Problem, as_mask
from orbench.model.task import Bound, Infeasible, Task


@dataclass(frozen=True)
class PricingParameters:
    """The tuned numbers of the search with side constraints."""

    # The first searches are short, since their prices are poor. Each is longer by this factor.
    first_moves: int = 1000
    growth: float = 1.2
    # While no constraint has a price, nothing is to be learnt between the searches.
    unpriced_growth: float = 4
    # A price's step grows while it keeps its direction, and shrinks when it turns, as in Rprop.
    longer: float = 1.5
    shorter: float = 0.5
    # A step stays within this factor of the first one, which is the mean cost of a chosen set.
    step_range: float = 1000


TUNED = PricingParameters()


class Pricing:
    """One run of `search` on a task with side constraints."""

    def __init__(self, search: Search, task: Task) -> None:
        assert search.whole.side_rows
        self._search, self._whole, self._rows = search, search.whole, search.whole.side_rows
        self._task = replace(task, constraints=None)
        self._prices, self._directions = np.zeros((2, len(self._rows.one_sided[1])))
        self._first_steps = self._steps = np.empty(0)
        self._best = NO_SETS if (start := self._whole.start) is None else start
        self._value = math.inf if start is None else self._whole.value(start)

    def run(self) -> Answers:
        """Yield solutions and bounds, until the caller has a proof or the budget is spent."""
        search, moves = self._search, float(TUNED.first_moves)
        moves_left, whole = search.moves or math.inf, replace(self._whole, start=None)
        # Short searches seldom find a partition, and only HiGHS merges copies.
        suits_highs = whole.problem is Problem.PARTITION or whole.has_copies
        leads = suits_highs and self._highs_share() == HIGHS.leading
        credit = ProverLimits.highs_head_start * search.time_left() if leads else 0.0
        with closing(HighsProver(whole, lambda: self._best, seed=search.seed)) as highs:
            while moves_left > 0 and search.time_left() > 0:
                started = perf_counter()
                if credit > 0:
                    finding = highs.advance(self._value, 0)
                    if finding.solution is not None:
                        yield from self._offer(finding.solution)
                    yield RoughBound(whole.problem.sign * finding.lower_bound, finding.error)
                    if not finding.effort:
                        return
                    credit -= perf_counter() - started
                    continue
                solution = yield from self._priced_search(int(min(moves, moves_left)))
                if solution is not None:
                    self._adjust_prices(solution)
                moves_left -= int(moves)
                moves *= TUNED.growth if self._prices.any() else TUNED.unpriced_growth
                credit += self._highs_share() * (perf_counter() - started)
        if self._value == math.inf:
            raise TimeoutError(f"no solution within {search.moves} iterations" * (moves_left <= 0))

    def _highs_share(self) -> float:
        if self._search.moves:  # the search must be repeatable
            return 0
        reach = ProverLimits.highs_rate * self._search.time_left()
        if self._whole.has_copies or HIGHS.leading * self._whole.incidence.nonzeros <= reach:
            return HIGHS.leading
        return HIGHS.even * (self._whole.incidence.nonzeros <= reach or self._value == math.inf)

    def _offer(self, solution: Indices) -> Answers:
        if (value := self._whole.value(solution)) < self._value and self._whole.admits(solution):
            self._best, self._value = solution, value
            yield solution

    def _priced_search(self, moves: int) -> Generator[Indices | Bound, None, Indices | None]:
        """Search at the present prices. Returns the best solution, which may break a constraint."""
        whole, (terms, limits, _), solution = self._whole, self._rows.one_sided, None
        sign, charges, refund = (
            whole.problem.sign,
            self._prices @ terms,
            float(self._prices @ limits),
        )
        sizes = np.abs(whole.costs).sum() + self._prices @ (abs(terms).sum(axis=1) + abs(limits))
        refund += ROUNDING * sizes * self._prices.any()  # more than all rounding errors
        task = replace(self._task, _start=self._best if self._value < math.inf else None)
        if whole.problem is Problem.COVERAGE:
            costs, budget, refund = whole.costs + charges, (task.budget or 0) + refund, 0
            task = replace(task, costs=costs, budget=budget, profits=whole.profits)
        else:
            task = replace(task, costs=whole.costs + sign * charges)

        def solve(part: Subproblem) -> Answers:
            return replace(self._search, whole=part, moves=moves).run()

        with suppress(TimeoutError):
            for answer in certified(task, solve):
                if isinstance(answer, np.ndarray):
                    yield from self._offer(solution := answer)
                elif isinstance(answer, Bound):
                    yield Bound(answer.value - sign * refund)
                elif isinstance(answer, Infeasible):
                    yield Bound(sign * math.inf)
        return solution

    def _adjust_prices(self, solution: Indices) -> None:
        """Raise the price of each broken constraint, and lower that of each with room to spare."""
        if not self._steps.size:
            sizes = abs(self._rows.one_sided[0]).max(axis=1).toarray().ravel()
            cost = np.abs(self._whole.costs[solution]).sum() / max(len(solution), 1) or 1
            self._first_steps = self._steps = cost / np.where(sizes > 0, sizes, 1)
        directions = np.sign(self._rows.excesses(as_mask(self._whole, solution)))
        directions[(directions < 0) & (self._prices == 0)] = 0
        turns, self._directions = directions * self._directions, directions
        steps = self._steps * np.select([turns > 0, turns < 0], [TUNED.longer, TUNED.shorter], 1)
        first = self._first_steps
        self._steps = steps.clip(first / TUNED.step_range, first * TUNED.step_range)
        self._prices = np.maximum(self._prices + directions * self._steps, 0)

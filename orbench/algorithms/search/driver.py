"""The course of a search: a greedy solution, reductions, a lower bound, and rounds of walks."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orbench.algorithms.exact.certification import Answers
from orbench.algorithms.greedy.scheme import GreedyScheme, Valuation
from orbench.algorithms.presolve.presolved import presolve
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.runtime.threads import together
from orbench.algorithms.search.budget import Budget
from orbench.algorithms.search.incumbent import Incumbent
from orbench.algorithms.search.parameters import SETTINGS
from orbench.algorithms.search.relaxation import Relaxation
from orbench.algorithms.search.rounds import SearchThread
from orbench.algorithms.search.strategy import STRATEGIES
from orbench.algorithms.subproblem import Subproblem
from orbench.model.task import Bound


class Search:
    def __init__(
        self,
        whole: Subproblem,
        rng: np.random.Generator,
        time_left: Callable[[], float],
        moves: int | None = None,
        threads: int = 1,
    ) -> None:
        self.whole, self.rng, self.time_left, self.threads = whole, rng, time_left, threads
        self.strategy = STRATEGIES[whole.problem]()
        margin = SETTINGS.margin_per_nonzero * whole.incidence.nonzeros
        margin += SETTINGS.margin_per_list * (len(whole.sets) + len(whole.elements))
        margin = min(margin, SETTINGS.most_margin * time_left())
        self.budget = Budget(lambda: time_left() - margin, math.inf if moves is None else moves)

    def run(self, until_solved: bool = False) -> Answers:
        """Better and better solutions and bounds, until they meet or the budget is spent.

        With `until_solved`, the first greedy run goes on past the time limit.
        """
        incumbent = Incumbent(self.whole, self.strategy.trim)
        yield from self._construct(incumbent, self.strategy.greedy, timed=not until_solved)
        if not self.budget.remains():
            return
        if len(incumbent.solution) > SETTINGS.many_chosen:
            yield from self._presolved(incumbent.value)
        else:
            yield from self._improve(incumbent)

    def _presolved(self, first_value: float) -> Answers:
        """Search the reduced instance, and pass on what beats the first solution."""
        reduced = presolve(self.whole, self.budget.stage(SETTINGS.stage_share))
        incumbent = Incumbent(reduced.whole, self.strategy.trim)
        for stage in self._construct(incumbent, self.strategy.greedy), self._improve(incumbent):
            for answer in stage:
                if isinstance(answer, Bound):
                    yield Bound(answer.value + reduced.offset)
                elif incumbent.value + incumbent.sign * reduced.offset < first_value:
                    yield reduced.lift(answer)

    def _improve(self, incumbent: Incumbent) -> Answers:
        if not self.budget.remains():
            return
        if not (part := basic(incumbent.whole)).incidence.n_sets:
            yield from incumbent.settle(part.taken)
            return
        first = SearchThread(
            Relaxation.start(part), incumbent, self.strategy, self.budget, self.rng
        )
        yield from first.prune()
        in_time = self.budget.stage(SETTINGS.stage_share)
        for _ in range(SETTINGS.first_batches):
            if in_time():
                yield from first.relax(SETTINGS.first_steps)
        for valuation in self.strategy.other_starts(incumbent.whole):
            if first.should_continue():
                yield from self._construct(incumbent, valuation)
        by_clock = self.budget.moves_left == math.inf  # HiGHS cannot count moves
        if self.threads == 1:
            yield from first.run(finish_exactly=by_clock)
            return
        self.budget.moves_left /= self.threads
        others = [
            SearchThread(first.root, incumbent, self.strategy, replace(self.budget), rng).run(False)
            for rng in self.rng.spawn(self.threads - 1)
        ]
        yield from together([first.run(by_clock), *others], self.budget.stop.set)

    def _construct(
        self, incumbent: Incumbent, valuation: Callable[..., Valuation], timed: bool = True
    ) -> Answers:
        time_left = self.time_left if timed else lambda: math.inf
        for solution in GreedyScheme(valuation, self.rng, time_left).improvements(incumbent.whole):
            yield from incumbent.offer(solution)

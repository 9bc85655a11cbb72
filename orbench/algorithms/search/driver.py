"""The course of a search: a greedy solution, presolve, a lower bound, and local search."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from orbench.algorithms.exact.certification import Answers, lifted
from orbench.algorithms.greedy.completion import completed, greedy_solution
from orbench.algorithms.presolve.dominance import without_dominated
from orbench.algorithms.presolve.presolved import presolve
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.relaxation import Relaxation, RelaxationParameters
from orbench.algorithms.runtime.threads import together
from orbench.algorithms.search.budget import Budget
from orbench.algorithms.search.incumbent import Incumbent
from orbench.algorithms.search.local.symmetric import Group, OrbitParameters, OverOrbits
from orbench.algorithms.search.parameters import TUNED
from orbench.algorithms.search.proofs import Proofs
from orbench.algorithms.search.provers import suitable_provers
from orbench.algorithms.search.rounds import SearchThread
from orbench.algorithms.search.strategy import USUAL, Round
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Indices
from orbench.model.problem import Problem
from orbench.model.task import Bound


@dataclass
class Search:
    """One run of the solver `search` on an instance with positive costs.

    It builds a greedy solution, presolves a sparse instance, and solves the linear relaxation
    roughly. Then each of its threads runs rounds of local search, and all share one incumbent.
    """

    whole: Subproblem
    rng: np.random.Generator
    time_left: Callable[[], float]
    moves: int | None = None  # the most moves of all threads together
    threads: int = 1
    seed: int = 0  # for HiGHS
    is_inner: bool = False  # whether it is a round of another search, and needs no provers

    def run(self, until_solved: bool = False) -> Answers:
        """Yield solutions and bounds, until they meet or the budget is spent.

        With `until_solved`, the first greedy run goes on past the time limit. A search that ends
        with neither a solution nor a proof that there is none raises `TimeoutError`.
        """
        incumbent, budget = Incumbent(self.whole), self._budget()
        yield from self._construct(
            incumbent, (lambda: math.inf) if until_solved else self.time_left
        )
        if incumbent.is_sparse and self.whole.is_plain and budget.remains():
            reduced = presolve(self.whole, budget.stage(TUNED.stage_share))
            yield from lifted(reduced, self._start_again(reduced.smaller, budget))
        else:
            yield from self._improve(incumbent, budget)
        if incumbent.value == math.inf and not incumbent.is_optimal:
            raise TimeoutError(
                f"no solution within {self.moves} iterations" if budget.moves_left <= 0 else ""
            )

    def _budget(self) -> Budget:
        """The budget, which ends early by about the time of one pass over the whole matrix."""
        incidence = self.whole.incidence
        n_entries = incidence.nonzeros + incidence.n_sets + incidence.n_elements
        margin = min(TUNED.margin_per_entry * n_entries, TUNED.stage_share * self.time_left())
        return Budget(lambda: self.time_left() - margin, self.moves or math.inf)

    def _construct(self, incumbent: Incumbent, time_left: Callable[[], float]) -> Answers:
        whole = incumbent.whole
        if (solution := greedy_solution(whole, self.rng, time_left)) is not None:
            yield from incumbent.offer(solution)
        if (
            whole.start is not None
            and (kept := completed(whole, whole.start, self.rng)) is not None
        ):
            yield from incumbent.offer(kept)
        if whole.has_total:
            yield from incumbent.prove(min(0, whole.problem.sign * whole.weights.sum()))

    def _start_again(self, whole: Subproblem, budget: Budget) -> Answers:
        incumbent = Incumbent(whole)
        yield from self._construct(incumbent, self.time_left)
        yield from self._improve(incumbent, budget)

    def _improve(self, incumbent: Incumbent, budget: Budget) -> Answers:
        if not budget.remains():
            return
        if (part := self._reduced(incumbent, budget)).is_settled():
            yield from incumbent.settle(part)
            return
        first = SearchThread(Relaxation.start(part), incumbent, budget, self.rng)
        is_partition, batches = part.problem is Problem.PARTITION, RelaxationParameters()
        choose = partial(suitable_provers, seed=self.seed)
        with closing(Proofs(incumbent, budget, self.threads > 1, choose)) as proofs:
            if part.has_copies and budget.is_timed:  # only HiGHS merges them, so it goes first
                yield from proofs.work(first.root, 0)
            yield from first.prune()
            yield from first.relax(
                batches.partition_batches if is_partition else batches.first_batches
            )
            first.proofs = None if self.is_inner else proofs
            if incumbent.whole.is_plain and not self.is_inner:
                first.more_rounds = self._orbit_rounds(incumbent.whole, budget)
            yield from (
                first.run() if self.threads == 1 or self.is_inner else self._run_threads(first)
            )

    def _orbit_rounds(self, whole: Subproblem, budget: Budget) -> Callable[[], list[Round]]:
        """A function that returns the round over orbits, once an automorphism has been found."""
        group, inner = Group(whole, self.rng.spawn(1)[0]), replace(self, is_inner=True)
        search = partial(OverOrbits, group=group, search=inner._start_again)
        rounds = [Round("orbits", search, USUAL, share=OrbitParameters.share)]
        return lambda: rounds * group.grow(budget)

    def _run_threads(self, first: SearchThread) -> Iterator[Indices | Bound]:
        first.budget.moves_left /= self.threads
        others = [
            SearchThread(first.root, first.incumbent, replace(first.budget), rng).run()
            for rng in self.rng.spawn(self.threads - 1)
        ]
        return together([first.run(), *others], first.budget.stop.set)

    def _reduced(self, incumbent: Incumbent, budget: Budget) -> Subproblem:
        """The instance after the basic reductions, and after dominance where that is likely to pay.

        It pays if only elements are compared, or if a cover has more elements than sets, as when
        sites must reach many towns. Presolve has already reduced a sparse cover.
        """
        part = basic(incumbent.whole)
        is_tall = part.problem is Problem.COVER and len(part.elements) > len(part.sets)
        if not part.is_settled() and (not part.is_plain or (is_tall and not incumbent.is_sparse)):
            return basic(without_dominated(part, budget.stage(TUNED.stage_share)))
        return part

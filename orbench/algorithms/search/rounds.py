"""One thread of the search: choose a region, search it, improve the bound, prune, and repeat."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from orbench.algorithms.exact.certification import Answers
from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.relaxation import Relaxation, RelaxationParameters
from orbench.algorithms.runtime.randomness import log_uniform
from orbench.algorithms.search.budget import Budget
from orbench.algorithms.search.incumbent import Incumbent
from orbench.algorithms.search.local.common import LocalSearch, StartState
from orbench.algorithms.search.parameters import TUNED
from orbench.algorithms.search.proofs import Proofs
from orbench.algorithms.search.regions import dive, neighbourhood, rounded
from orbench.algorithms.search.strategy import STRATEGY, Portfolio, Region, Round, kind_of
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Indices
from orbench.model.problem import Problem
from orbench.model.task import Bound


@dataclass
class SearchThread:
    """The rounds of local search that one thread runs.

    `root` is the relaxation of the sets that pruning has left, which are the only sets that a
    better solution can use.
    """

    root: Relaxation
    incumbent: Incumbent
    budget: Budget
    rng: np.random.Generator
    proofs: Proofs | None = None
    more_rounds: Callable[[], list[Round]] = list  # besides those for the kind of instance
    _pruned_for: float = math.inf  # the incumbent's value at the last pruning
    _last_gain: int = 0  # the effort at which a local search last improved the incumbent

    def should_continue(self) -> bool:
        return not self.incumbent.is_optimal and self.budget.remains()

    def run(self) -> Answers:
        """Run rounds until the incumbent is proved optimal or the budget is spent."""
        budget, incumbent = self.budget, self.incumbent
        portfolio = Portfolio()
        if self.root.part.problem is Problem.PARTITION:  # a prover may be the first to find one
            yield from self._prove()
        while self.should_continue():
            n_chosen = len(incumbent.solution) - len(self.root.part.taken)
            rounds = self.more_rounds() + STRATEGY[kind_of(self.root, n_chosen)]
            round, effort, value = portfolio.choose(rounds), budget.effort, incumbent.value
            if round.region is Region.EVERYTHING:
                yield from self._search_everything(round, portfolio)
            else:
                yield from self._search_region(round)
            portfolio.charge(round, len(rounds), budget.effort - effort, incumbent.value < value)
            yield from self._prove()

    def _prove(self) -> Answers:
        """Prune if the incumbent has improved, and give the provers their share of the effort."""
        if self.incumbent.value < self._pruned_for:
            yield from self.prune()
        if self.proofs and self.should_continue():
            yield from self.proofs.work(self.root, self._last_gain)

    def relax(self, batches: int) -> Answers:
        """Solve the relaxation further, and yield the bounds that this gives."""
        is_in_time = self.budget.stage(TUNED.stage_share)
        for batch in range(batches):
            if is_in_time() and self.should_continue():
                before, self.root = self.root, self.root.improved(max(self.budget.time_left(), 0))
                yield from self.incumbent.prove(self.root.lower_bound)
                if batch >= RelaxationParameters.first_batches and self.root.is_close_to(before):
                    break
        if self.root.part.has_total and self.should_continue():
            yield from self.incumbent.offer(rounded(self.root))

    def prune(self) -> Answers:
        """Drop the sets whose reduced cost shows that no better solution holds them."""
        root, incumbent, self._pruned_for = self.root, self.incumbent, self.incumbent.value
        yield from incumbent.prove(root.lower_bound)
        useful = root.reduced_costs <= incumbent.cutoff() - root.lower_bound
        if not self.should_continue() or useful.mean() > 1 - TUNED.least_pruned:
            return
        part = root.part.keep(where(useful))
        if not part.is_feasible() or (part := basic(part)).is_settled():
            yield from incumbent.settle(part)
        else:
            self.root = root.within(part)

    def _search_everything(self, round: Round, portfolio: Portfolio) -> Answers:
        earlier = portfolio.moves[round.name]
        usual = round.moves * _size(self.root.part)
        moves = max(min(usual, TUNED.most_moves), int(TUNED.least_length * usual))
        moves += int(TUNED.growth * earlier)
        made = yield from self._search(round, self.root, moves, is_first=not earlier)
        portfolio.moves[round.name] += min(moves, made)
        if self.incumbent.gap(self.root.part) < TUNED.tight_gap and not self.incumbent.is_large:
            yield from self.relax(RelaxationParameters.later_batches)

    def _search_region(self, round: Round) -> Answers:
        region = (yield from self._dive()) if round.region is Region.DIVE else self._neighbourhood()
        if not region.part.is_feasible():
            return
        if not region.part.incidence.n_sets:
            yield from self.incumbent.offer(region.part.taken)
        elif region.lower_bound <= self.incumbent.cutoff(strictly_better=False):
            moves = min(round.moves * _size(region.part), TUNED.most_moves)
            yield from self._search(round, region, moves)

    def _dive(self) -> Generator[Indices | Bound, None, Relaxation]:
        """Dive until the bound has risen by a random share of the gap."""
        region, gap = self.root, self.incumbent.cutoff() - self.root.lower_bound
        if gap == math.inf:  # no partition is known yet
            gap = log_uniform(self.rng, *TUNED.guessed_gap) * abs(self.root.lower_bound)
        limit = self.root.lower_bound + self.rng.random() * gap
        for deeper in dive(self.root, self.rng):
            self._charge(region.part)
            if deeper.lower_bound > limit or not self.should_continue():
                break
            region = deeper
            if self.proofs and self.proofs.has_only_highs:  # the instance is large, and dives slow
                yield from self._prove()
        self._charge(region.part)
        return region

    def _neighbourhood(self) -> Relaxation:
        region = neighbourhood(self.root, self.incumbent.solution, self.rng)
        self._charge(self.root.part if self.incumbent.is_large else region.part)
        return region

    def _charge(self, part: Subproblem) -> None:
        """Count the effort of making a region, so that such rounds do not exceed their share."""
        effort = TUNED.region_effort + TUNED.region_passes * part.incidence.nonzeros
        self.budget.spend(0, effort)

    def _search(
        self, round: Round, region: Relaxation, moves: int, is_first: bool = False
    ) -> Generator[Indices | Bound, None, int]:
        """Run a local search for the planned moves, and longer while it improves the incumbent.

        Returns the number of moves that it has made.
        """
        if not self.should_continue():
            return 0
        incumbent = self.incumbent
        cutoff = incumbent.cutoff(strictly_better=region is self.root)
        gap, best = incumbent.gap(self.root.part), incumbent.solution
        start = StartState(region, best, cutoff, gap, moves, is_first, self.rng, self.budget)
        search, interval = round.local_search(start), 0
        if incumbent.is_sparse:
            interval = TUNED.crossover_interval * incumbent.whole.incidence.nonzeros
        n_rounds = len(self.more_rounds())  # a new kind of round should not have to wait
        while search.work.moves[0] < moves and self.should_continue():
            if len(self.more_rounds()) > n_rounds:
                break
            before = int(search.work.moves[0])
            if self._advance(search, moves, search.work.effort[0] + interval):
                for solution in incumbent.offer(search.collect()):
                    moves = max(moves, int(TUNED.patience * search.work.moves[0]))
                    self._last_gain = self.budget.effort
                    yield solution
            elif search.work.moves[0] == before:  # it has finished
                self.budget.spend(1, 0)  # so that a limit on the moves ends a series of such rounds
                break
            if self.budget.effort > TUNED.patience * self._last_gain:
                yield from self._prove()
        return int(search.work.moves[0])

    def _advance(self, search: LocalSearch, last_move: int, last_effort: int) -> bool:
        """Run slices of moves up to these limits. Returns whether there is a new solution."""
        work, found = search.work, False
        while True:  # each slice but the last makes a move, and so comes nearer to `last_move`
            moves, effort = int(work.moves[0]), int(work.effort[0])
            allowed = math.ceil(min(last_move - moves, self.budget.moves_left))
            work.allow(allowed, TUNED.slice_effort)
            found |= search.advance()
            self.budget.spend(int(work.moves[0]) - moves, int(work.effort[0]) - effort)
            is_done = work.effort[0] >= last_effort or work.moves[0] >= last_move
            if is_done or work.moves[0] == moves or not self.should_continue():
                return found


def _size(part: Subproblem) -> int:
    return min(part.incidence.n_elements, part.incidence.n_sets)

"""One thread's search: choose a region, walk in it, tighten the bound, prune, and repeat."""

import math

import numpy as np

from orbench.algorithms.exact.certification import Answers
from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.search.budget import Budget
from orbench.algorithms.search.incumbent import Incumbent
from orbench.algorithms.search.local.common import LocalSearch, StartState
from orbench.algorithms.search.parameters import SETTINGS
from orbench.algorithms.search.regions import dive, neighbourhood
from orbench.algorithms.search.relaxation import Relaxation
from orbench.algorithms.search.strategy import Mix, Portfolio, Region, Strategy
from orbench.algorithms.subproblem import Subproblem


class SearchThread:
    """One thread's rounds. `root` holds the sets that a better solution can use."""

    def __init__(
        self,
        root: Relaxation,
        incumbent: Incumbent,
        strategy: Strategy,
        budget: Budget,
        rng: np.random.Generator,
    ) -> None:
        self.root, self.incumbent, self.strategy = root, incumbent, strategy
        self.budget, self.rng, self.portfolio = budget, rng, Portfolio()

    def should_continue(self) -> bool:
        return not self.incumbent.is_optimal and self.budget.remains()

    def run(self, finish_exactly: bool) -> Answers:
        budget, incumbent = self.budget, self.incumbent
        exact_due = SETTINGS.exact_first_effort if finish_exactly else math.inf
        while self.should_continue():
            n_chosen = len(incumbent.solution) - len(self.root.part.taken)
            mix = self.strategy.mix(self.root, n_chosen, self._gap())
            shares = SETTINGS.shares[mix.kind]
            name, effort, value = self.portfolio.choose(shares), budget.effort, incumbent.value
            yield from self._play(name, mix)
            improved = incumbent.value < value
            self.portfolio.charge(name, shares[name], budget.effort - effort, improved)
            if improved:
                yield from self.prune()
            few_sets = self.root.part.incidence.n_sets < SETTINGS.exact_sets
            if budget.effort > exact_due and (few_sets or self._gap() < SETTINGS.exact_gap):
                exact_due = SETTINGS.exact_spacing * budget.effort
                yield from self._finish_exactly()

    def relax(self, steps: int) -> Answers:
        if self.should_continue():
            self.root = self.root.improved(steps, max(self.budget.time_left(), 0))
            yield from self.incumbent.prove(self.root.lower_bound)

    def prune(self) -> Answers:
        """Drop the sets that no better solution can hold, by their reduced costs."""
        root, incumbent = self.root, self.incumbent
        yield from incumbent.prove(root.lower_bound)
        useful = root.reduced_costs <= incumbent.cutoff() - root.lower_bound
        if not self.should_continue() or useful.mean() > 1 - SETTINGS.least_pruned:
            return
        part = root.part.keep(where(useful))
        if not part.is_feasible():
            yield from incumbent.prove(math.inf)
        elif not (part := basic(part)).incidence.n_sets:
            yield from incumbent.settle(part.taken)
        else:
            self.root = root.within(part)

    def _gap(self) -> float:
        """Relative to the part of the objective that is still open."""
        incumbent = self.incumbent
        open_value = abs(incumbent.value - incumbent.sign * self.root.part.taken_cost)
        return (incumbent.value - incumbent.lower_bound) / open_value if open_value else math.inf

    def _play(self, name: str, mix: Mix) -> Answers:
        round = self.strategy.rounds[name]
        if round.region is Region.EVERYTHING:
            moves = round.moves * _size(self.root.part)
            moves = max(min(moves, SETTINGS.most_first_moves), int(SETTINGS.least_length * moves))
            growth = SETTINGS.fast_growth if mix.settles_slowly else SETTINGS.slow_growth
            moves += int(growth * self.portfolio.moves[name])
            self.portfolio.moves[name] += moves
            yield from self._walk(name, self.root, moves)
            if self._gap() < SETTINGS.tight_gap and not self.incumbent.is_large:
                yield from self.relax(SETTINGS.later_steps)
            return
        region = self._dive() if round.region is Region.DIVE else self._neighbourhood()
        if not region.part.incidence.n_sets:
            yield from self.incumbent.offer(region.part.taken)
        elif region.lower_bound <= self.incumbent.cutoff(strictly_better=False):
            moves = min(round.moves * _size(region.part), SETTINGS.most_region_moves)
            yield from self._walk(name, region, moves)

    def _dive(self) -> Relaxation:
        """Dive until the bound has used up a random share of the gap."""
        region, gap = self.root, self.incumbent.cutoff() - self.root.lower_bound
        limit = self.root.lower_bound + self.rng.uniform(*SETTINGS.dive_depth) * gap
        for deeper in dive(self.root, self.rng):
            self._charge(region.part)
            if deeper.lower_bound > limit or not self.should_continue():
                break
            region = deeper
        self._charge(region.part)
        return region

    def _neighbourhood(self) -> Relaxation:
        region = neighbourhood(self.root, self.incumbent.solution, self.rng)
        self._charge(self.root.part if self.incumbent.is_large else region.part)
        return region

    def _charge(self, part: Subproblem) -> None:
        """Count the making of a region, so that a budget of moves ends even if no walk starts."""
        effort = SETTINGS.region_effort + SETTINGS.region_passes * part.incidence.nonzeros
        self.budget.spend(effort // SETTINGS.region_effort_per_move, effort)

    def _walk(self, name: str, region: Relaxation, moves: int) -> Answers:
        """Search in a region: for the planned moves, and on while that improves the incumbent."""
        if not self.should_continue():
            return
        incumbent, turn = self.incumbent, self.portfolio.turns[name]
        cutoff = incumbent.cutoff(strictly_better=region is self.root)
        start = StartState(
            region,
            incumbent.solution,
            cutoff,
            self._gap(),
            moves,
            turn,
            self.rng,
            self.budget.time_left,
        )
        walk = self.strategy.rounds[name].walk(start)
        interval = SETTINGS.merge_passes * incumbent.whole.incidence.nonzeros * incumbent.merges
        while walk.work.moves[0] < moves and self.should_continue():
            if self._advance(walk, moves, walk.work.effort[0] + interval):
                for solution in incumbent.offer(walk.collect()):
                    moves = max(moves, int(SETTINGS.patience * walk.work.moves[0]))
                    yield solution

    def _advance(self, walk: LocalSearch, last_move: int, last_effort: int) -> bool:
        """Make one slice of moves, or more until this effort is reached."""
        work, found = walk.work, False
        while True:
            moves, effort = int(work.moves[0]), int(work.effort[0])
            allowed = math.ceil(min(last_move - moves, self.budget.moves_left))
            work.allow(allowed, SETTINGS.slice_effort)
            found |= walk.advance()
            self.budget.spend(int(work.moves[0]) - moves, int(work.effort[0]) - effort)
            if (
                work.effort[0] >= last_effort
                or work.moves[0] >= last_move
                or not self.should_continue()
            ):
                return found

    def _finish_exactly(self) -> Answers:
        """Give HiGHS what pruning has left, if that is small, for about as long as has passed."""
        yield from self.prune()
        part, passed = self.root.part, self.budget.effort / SETTINGS.effort_per_second
        seconds = min(passed, SETTINGS.exact_time_share * self.budget.time_left())
        reach = SETTINGS.exact_nonzeros + SETTINGS.exact_nonzeros_per_second * seconds
        if (
            self.should_continue()
            and part.incidence.nonzeros < reach
            and not self.incumbent.is_large
        ):
            from orbench.algorithms.exact.integer_program import (
                solve_exactly,
            )  # HiGHS is slow to load

            matrix = part.incidence.matrix()
            solution, bound = solve_exactly(part.problem, matrix, part.costs, seconds)
            if solution is not None:
                yield from self.incumbent.offer(part.lift(solution))
            yield from self.incumbent.prove(self.incumbent.sign * (part.taken_cost + bound))


def _size(part: Subproblem) -> int:
    return min(part.incidence.n_elements, part.incidence.n_sets)

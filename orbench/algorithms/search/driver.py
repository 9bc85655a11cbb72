"""The loop that both problems share: bound, prune, choose a region, and walk in it."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter

import numpy as np

from orbench.algorithms.compiled import Indices
from orbench.algorithms.greedy.minimize import grossman_wool
from orbench.algorithms.greedy.rivalry import Rivalry
from orbench.algorithms.greedy.scheme import Scheme
from orbench.algorithms.greedy.standard import SIZE_PER_COST, WEIGHT_PER_ROOT, Standard
from orbench.algorithms.incidence import where
from orbench.algorithms.integer_program import solve_exactly
from orbench.algorithms.part import NO_SETS, Part
from orbench.algorithms.preprocess import basic
from orbench.algorithms.search.regions import dive, neighbourhood
from orbench.algorithms.search.relaxation import Relaxation
from orbench.algorithms.search.tabu import Tabu
from orbench.algorithms.search.weighting import Weighting
from orbench.model.problem import ROUNDING, Problem
from orbench.model.task import Bound

Progress = Iterator[Indices | Bound]
TUNE = dict(
    tight=0.04,
    whole_tight=0.3,
    whole_loose=0.95,
    dive=0.5,
    first=100,
    grow=0.05,
    loose_dive=0,
    exact=1,
    local=15,
    root=10,
)


class Search:
    """Values here are signed, so that less is better in both problems."""

    def __init__(
        self,
        whole: Part,
        rng: np.random.Generator,
        time_left: Callable[[], float],
        moves: int | None,
    ) -> None:
        self.whole, self.rng, self.time_left = whole, rng, time_left
        self.sign, self.covering = whole.problem.sign, whole.problem is Problem.COVER
        self.timed, self.moves_left = moves is None, math.inf if moves is None else moves
        self.best, self.value, self.bound = NO_SETS, math.inf, -math.inf
        self.unit = _unit(whole.costs)
        self.work = self.whole_work = self.exact_work = 0.0

    def run(self) -> Progress:
        """Better and better solutions and bounds, until they meet or the budget is spent."""
        rule = SIZE_PER_COST if self.covering else WEIGHT_PER_ROOT
        yield from self._construct(partial(Standard, rule=rule))
        if self.time_left() <= 0:
            return
        part = basic(self.whole)
        if not part.incidence.n_sets:
            yield from self._offer(part.taken)
            yield from self._prove(math.inf)
            return
        self.root = Relaxation.start(part)
        yield from self._prune()
        for _ in range(TUNE["root"]):
            yield from self._relax(64)
        if not self.covering and self.whole.incidence.n_sets <= 1500 and self._going():
            yield from self._construct(partial(Rivalry, epsilon=1.0))
        while self._going():
            value = self.value
            yield from self._round()
            if self.value < value:
                yield from self._prune()

    def _going(self) -> bool:
        return self.bound < self.value and self.moves_left > 0 and self.time_left() > 0

    def _round(self) -> Progress:
        part = self.root.part
        gap = (self.value - self.bound) / max(abs(self.value - self.sign * part.taken_cost), 1e-300)
        tight = gap < TUNE["tight"]
        share = (
            0.0
            if len(self.best) - len(part.taken) > 600
            else TUNE["whole_tight"]
            if tight
            else TUNE["whole_loose"]
        )
        if self.whole_work < share * (self.work + 1):
            before = self.work
            size = min(part.incidence.n_elements, part.incidence.n_sets)
            yield from self._walk(self.root, TUNE["first"] * size + TUNE["grow"] * self.whole_work)
            self.whole_work += self.work - before
            if tight:
                yield from self._relax(256)
        elif tight and share and self.rng.random() < TUNE["dive"]:
            region = self.root
            for region in dive(self.root, self.rng):
                self.work += 500
                if not (self._going() and self._promising(region)):
                    return
            yield from self._explore(region)
        else:
            yield from self._explore(neighbourhood(self.root, self.best, self.rng))
        if (
            TUNE["exact"]
            and self.timed
            and self.work > 30 * self.exact_work + 20_000
            and (gap < 0.01 or part.incidence.n_sets < 200)
        ):
            yield from self._finish_exactly()

    def _explore(self, region: Relaxation) -> Progress:
        self.work += 500
        self.moves_left -= 1
        incidence = region.part.incidence
        if not incidence.n_sets:
            yield from self._offer(region.part.taken)
        elif self._promising(region):
            yield from self._walk(
                region, TUNE["local"] * min(incidence.n_elements, incidence.n_sets)
            )

    def _promising(self, region: Relaxation) -> bool:
        """Whether the region may hold a solution as good as the best."""
        return self._floor(region) <= self.value + ROUNDING * abs(self.value)

    def _walk(self, region: Relaxation, moves: float) -> Progress:
        walk = (Weighting if self.covering else Tabu)(region, self.rng)
        while moves >= 1 and self._going():
            batch = int(min(moves, self.moves_left, 1000))
            moves, self.moves_left, self.work = (
                moves - batch,
                self.moves_left - batch,
                self.work + batch,
            )
            if (solution := walk.advance(batch)) is not None:
                yield from self._offer(solution)

    def _construct(self, valuation: Callable) -> Progress:
        for solution in Scheme(valuation, self.rng, self.time_left).improvements(self.whole):
            yield from self._offer(solution)

    def _relax(self, steps: int) -> Progress:
        if self._going():
            self.root = self.root.improved(steps)
            yield from self._prove(self._floor(self.root))

    def _finish_exactly(self) -> Progress:
        self.exact_work = self.work
        yield from self._prune()
        part, seconds = self.root.part, min(3e-6 * self.work, 0.8 * self.time_left())
        if self._going() and part.incidence.nonzeros < 2000 + 30_000 * seconds:
            solution, bound = solve_exactly(
                part.problem, part.incidence.matrix(), part.costs, seconds
            )
            if solution is not None:
                yield from self._offer(part.lift(solution))
            yield from self._prove(self.sign * (part.taken_cost + bound))

    def _prune(self) -> Progress:
        """Drop the sets that no better solution can hold, by their reduced costs."""
        yield from self._prove(self._floor(self.root))
        if not self._going():
            return
        slack = self.value - self.unit - self._floor(self.root) + ROUNDING * abs(self.value)
        useful = self.root.reduced <= max(slack, 0)
        if useful.mean() > 0.9:
            return
        part = self.root.part.keep(where(useful))
        if self.covering and not part.incidence.sets_of.lengths().all():
            yield from self._prove(math.inf)
        elif not (part := basic(part)).incidence.n_sets:
            yield from self._offer(part.taken)
            yield from self._prove(math.inf)
        else:
            self.root = self.root.within(part)

    def _floor(self, region: Relaxation) -> float:
        return self.sign * region.part.taken_cost + region.bound

    def _offer(self, solution: Indices) -> Progress:
        """Keep a solution that is no worse, so that the search drifts; announce a better one."""
        if self.covering:
            solution = grossman_wool(self.whole, solution)
        value = self.sign * float(self.whole.costs[solution].sum())
        if value <= self.value:
            better, self.best, self.value = value < self.value, solution, value
            if better:
                yield solution

    def _prove(self, floor: float) -> Progress:
        """Given a floor under all solutions better than the best, announce the bound."""
        if self.unit and math.isfinite(floor):
            steps = floor / self.unit
            floor = self.unit * math.ceil(steps - min(1e-6 + ROUNDING * abs(steps), 0.5))
        if not self.whole.problem.beats(self.sign * floor, self.sign * self.value):
            floor = self.value
        if floor > self.bound:
            self.bound = floor
            yield Bound(self.sign * floor)


def _unit(costs: np.ndarray) -> float:
    """The least by which two solutions can differ, or zero if that is not known."""
    if (costs == np.rint(costs)).all() and np.abs(costs).sum() < 2**53:
        return float(np.gcd.reduce(costs.astype(np.int64)))
    return abs(float(costs[0])) if (costs == costs[0]).all() else 0.0

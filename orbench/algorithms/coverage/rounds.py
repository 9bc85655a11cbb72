"""Rounds of annealing, with the relaxation and calls of HiGHS between them."""

import math
from dataclasses import replace
from threading import Event, Lock

import numpy as np

from orbench.algorithms.coverage.part import Reduced
from orbench.algorithms.coverage.relaxation import Relaxation
from orbench.algorithms.exact.certification import (
    Answers,
    Certified,
)
from orbench.algorithms.exact.programs import ROW_ERROR
from orbench.algorithms.greedy.minimize import grossman_wool
from orbench.algorithms.incidence import where
from orbench.algorithms.proving.subsets import MOST_SETS, all_totals
from orbench.algorithms.relaxation import EPSILON
from orbench.algorithms.runtime.randomness import log_uniform, new_stream
from orbench.algorithms.runtime.threads import together
from orbench.algorithms.search.budget import EFFORT_PER_SECOND, Budget
from orbench.algorithms.search.local.coverage import Annealing, anneal
from orbench.algorithms.search.parameters import SearchParameters
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.arrays import Indices, Mask
from orbench.model.problem import ROUNDING, Problem, total_fault
from orbench.model.task import Bound

SHARED = SearchParameters()  # the slices, the batches and a tight gap are as for covers

# Each round draws its first temperature from this range. The low end refines the best solution,
# and the high end starts afresh. The unit is the geometric mean of a set's loss and of a profit.
HEAT = (0.2, 0.7)
# Each round draws its number of candidates for each chosen set from this range. Few candidates
# are faster, but the reduced costs that select them can mislead.
WIDTH = (10, 150)
FIRST_TURNS = 30  # for each candidate in the first round, which improves on greedy at once
GROWTH = 1.25  # of a round over the one before; small instances need restarts, and others patience
STAGES = 32  # a round has at least this many temperatures
# The relaxation gets this share of the effort, until it has made this many batches of steps.
BOUND_SHARE, BATCHES = 0.5, 16
FEW_SETS = 200  # with fewer sets left, HiGHS is called even if the gap is wide
LEAST_EXACT_EFFORT = 50_000_000  # HiGHS gets at least this, which is enough for a small program
EXACT_SPACING = 3  # the effort grows by this factor between two calls of HiGHS
NO_GAP = 10 * ROW_ERROR  # below this, the search ends if HiGHS lacks the precision for a proof
ELEMENTS_PER_SECOND = 500_000  # preparing a program with more elements would take all its time


class CoverageSearch:
    """One search of a reduced task. Its threads share the best solution and the relaxation."""

    def __init__(self, reduced: Reduced) -> None:
        self.reduced, self.task, self.part = reduced, reduced.task, reduced.part
        self.sign = self.task.problem.sign
        self.verdict: tuple[Certified, ...] = ()  # the last answers, in the task's own terms
        self._stop = Event()
        self.solution, self.value, self._lock = NO_SETS, math.inf, Lock()
        self.relaxation, self.lower_bound = Relaxation.start(self.part), -math.inf
        self.line = self.relaxation.line(reduced.limits)
        self._as_cover = Subproblem.whole(Problem.COVER, self.part.incidence, self.part.costs)

    def run(self, first: Indices, iterations: int | None, threads: int) -> Answers:
        """Yield solutions of the part, and bounds on its objective.

        If a bound meets a solution, the caller must stop. Any other proof ends in `verdict`.
        """
        budget = Budget(self.task.time_left, (iterations or math.inf) / threads, stop=self._stop)
        yield from self._offer(first)
        yield from self._bound()
        if threads == 1:
            yield from self._lead(budget)
            return
        others = [self._follow(replace(budget), rng) for rng in self.task.rng.spawn(threads - 1)]
        yield from together([self._lead(budget), *others], budget.stop.set)

    def _lead(self, budget: Budget) -> Answers:
        """Run rounds of annealing, and between them improve the bound and try for a proof."""
        turns, batches, next_exact = float(FIRST_TURNS), 0, 0
        batch_effort = SHARED.batch_steps * self.part.incidence.nonzeros
        is_enumerated = False
        while budget.remains():
            if not is_enumerated and len(sets := self._pruned()) <= MOST_SETS:
                is_enumerated = True
                yield from self._enumerate(sets)
            yield from self._round(turns, budget, self.task.rng)
            turns *= GROWTH
            while batches < BATCHES and batches * batch_effort < BOUND_SHARE * budget.effort:
                batches += 1
                yield from self._relax(batches, budget)
            is_limited = budget.moves_left < math.inf  # HiGHS cannot be limited by moves
            if not is_limited and budget.effort >= next_exact and self._is_nearly_solved():
                effort = max(budget.effort, LEAST_EXACT_EFFORT)
                next_exact = EXACT_SPACING * effort
                yield from self._call_highs(effort / EFFORT_PER_SECOND, budget)

    def _follow(self, budget: Budget, rng: np.random.Generator) -> Answers:
        turns = float(FIRST_TURNS)
        while budget.remains():
            yield from self._round(turns := turns * GROWTH, budget, rng)

    def _offer(self, solution: Indices) -> Answers:
        """Keep a feasible solution unless it is worse, and yield it if it is better."""
        solution = grossman_wool(self._as_cover, solution)
        value = self.sign * self.reduced.objective(solution)
        with self._lock:
            better = value < self.value
            if value <= self.value:
                self.solution, self.value = solution, value
        if better:
            yield solution
        if self.reduced.has_budget and self.part.incidence.covered_by(solution).all():
            sets = self.reduced.lift(solution)
            self._end(sets, Bound(self.task.problem.objective(self.task, sets)))

    def _end(self, *verdict: Certified) -> None:
        self.verdict = verdict
        self._stop.set()

    def _round(self, turns: float, budget: Budget, rng: np.random.Generator) -> Answers:
        """Anneal from the best solution. The temperature reaches zero as the round ends."""
        reduced, line = self.reduced, self.line
        start = self.solution if self.solution.size else np.zeros(1, NO_SETS.dtype)
        size = min(int(len(start) * log_uniform(rng, *WIDTH)), len(reduced.sets) - 1)
        core = line.reduced_costs <= np.partition(line.reduced_costs, size)[size]
        core &= self._useful(self.value)
        core[start] = True
        state, stream = Annealing.of(self.part, where(core), start), new_stream(rng)
        typical_cost, work = float(self.part.costs[start].mean()), state.work
        loss = float(state.price[0]) * typical_cost
        heat = log_uniform(rng, *HEAT) * math.sqrt(loss) * math.sqrt(self.part.profits.mean())
        planned = math.ceil(min(turns * len(state.candidates), budget.moves_left))
        seconds = budget.time_left() if budget.moves_left == math.inf else math.inf
        tolerance, effort = ROUNDING, max(SHARED.slice_effort, self.part.incidence.nonzeros)
        while (left := planned - int(work.moves[0])) and budget.remains():
            # Near the time limit the round cools faster, so that its work is not lost.
            warmth = min(left / planned, budget.time_left() / seconds if seconds < math.inf else 1)
            step, moves, spent = reduced.step(self.value), work.moves[0], work.effort[0]
            target = reduced.target(self.value - max(step), tolerance)
            work.allow(min(left, 1 + planned // STAGES), effort)
            if anneal(state, target, step, heat * warmth**0.5, typical_cost, stream):
                if total_fault(self.task, reduced.lift(solution := state.best.solution())):
                    tolerance = -ROUNDING  # so that this solution does not hide others
                else:
                    yield from self._offer(solution)
            budget.spend(int(work.moves[0] - moves), int(work.effort[0] - spent))

    def _relax(self, batch: int, budget: Budget) -> Answers:
        """Improve the relaxation, and offer the sets that it favours.

        For a share, the relaxation's budget starts near the best cost, and approaches the bound.
        """
        if not budget.remains():
            return
        reduced, cost = self.reduced, self.reduced.limits.budget
        if not reduced.has_budget:
            cost = self.lower_bound + (self.value - self.lower_bound) / 2**batch
        self.relaxation = self.relaxation.improved(cost, SHARED.batch_steps, budget.remains)
        self.line = self.relaxation.line(reduced.limits)
        budget.spend(0, SHARED.batch_steps * self.part.incidence.nonzeros)
        yield from self._bound()
        favoured = self.relaxation.rounded(reduced.target(self.value).budget)
        if not total_fault(self.task, reduced.lift(favoured)):
            yield from self._offer(favoured)

    def _bound(self) -> Answers:
        line, (cost, profit) = self.line, self.reduced.limits
        if self.reduced.has_budget:
            return self._prove(-min(line.most_profit(cost), float(self.part.profits.sum())))
        return self._prove(line.least_cost(profit))

    def _prove(self, bound: float) -> Answers:
        if self.lower_bound < bound < math.inf:
            self.lower_bound = bound
            yield Bound(self.sign * bound)

    def _useful(self, value: float) -> Mask:
        """A mask without the sets that are in no solution with a better value than this one."""
        cutoff = value - self.reduced.scale.is_integral + ROUNDING * abs(value)
        return self.line.useful(self.reduced.target(cutoff))

    def _pruned(self) -> Indices:
        """The useful sets and those of the best solution. They hold an optimal solution."""
        with self._lock:
            useful = self._useful(self.value)
            useful[self.solution] = True
        return where(useful)

    def _enumerate(self, sets: Indices) -> Answers:
        """Find the best subset of these sets, which must hold an optimal solution."""
        reduced, (costs, profits) = self.reduced, all_totals(self.part, sets)
        error = EPSILON * (len(self.part.profits) + 2 * MOST_SETS)
        most, least = reduced.target(math.inf, error)
        values = -profits if reduced.has_budget else costs.copy()
        values[(costs > most) | (profits < least)] = np.inf
        solution = sets[values.argmin() >> np.arange(len(sets)) & 1 == 1]
        if not total_fault(self.task, reduced.lift(solution)):
            yield from self._offer(solution)
        yield from self._prove(float(values.min()) * (1 - self.sign * error))

    def _is_nearly_solved(self) -> bool:
        is_tight = self.value - self.lower_bound < SHARED.tight_gap * abs(self.value)
        return is_tight or len(self._pruned()) < FEW_SETS

    def _call_highs(self, seconds: float, budget: Budget) -> Answers:
        """Let HiGHS try the sets that pruning leaves."""
        from orbench.algorithms.proving.highs import solve_with  # slow to load

        task, reduced = self.task, self.reduced
        seconds = min(seconds, SHARED.stage_share * budget.time_left())
        if task.matrix.shape[0] >= ELEMENTS_PER_SECOND * seconds or not budget.remains():
            return
        sets = reduced.lift(self._pruned())
        best = reduced.lift(self.solution)
        for answer in solve_with(task, sets, seconds, budget.remains):
            if isinstance(answer, np.ndarray):
                yield from self._offer(where(np.isin(reduced.sets, answer)))
                best = reduced.lift(self.solution)
            elif not isinstance(answer, Bound):
                if self.value - self.lower_bound <= NO_GAP * abs(self.value):
                    self._end(answer)
            elif answer.value == task.problem.objective(task, best):
                self._end(best, answer)
            else:
                error = ROUNDING * (abs(answer.value) + abs(reduced.offset))
                bound = self.sign * (answer.value - reduced.offset) - error
                yield from self._prove(bound / reduced.scale.unit)

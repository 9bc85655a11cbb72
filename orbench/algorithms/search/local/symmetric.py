"""A search among the solutions that share one of the instance's symmetries."""

import math
from bisect import insort
from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from orbench.algorithms.exact.certification import Answers
from orbench.algorithms.presolve.orbits import over_orbits, power, powers
from orbench.algorithms.proving.prover import CALL_EFFORT
from orbench.algorithms.search.budget import Budget
from orbench.algorithms.search.local.common import StartState, WorkCounter
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.algorithms.symmetry import automorphisms
from orbench.model.arrays import Indices, Integers

InnerSearch = Callable[[Subproblem, Budget], Answers]


@dataclass(frozen=True)
class OrbitParameters:
    """The tuned numbers of the search over orbits."""

    # No automorphism is looked for before this effort, by which an easy instance has been proved.
    first_effort: int = 100_000_000
    # An instance without symmetry loses at most this share of the whole effort.
    most_lost: float = 0.01
    # Once there is an automorphism, this share of the effort finds more, up to this many.
    finding_share: float = 0.3
    most_generators: int = 20
    # Each draw chooses among the powers of this many products, of up to this many automorphisms.
    products: int = 4
    most_factors: int = 40
    # The highest order of a permutation. Longer orbits leave too few solutions.
    highest_order: int = 40
    # The moves for each orbit, and the most for a permutation. Most permutations are poor, so many
    # must be tried.
    moves_per_orbit: int = 40
    most_moves: int = 60_000
    # This share of the rounds takes the best permutation again, with this many times the moves. It
    # is dropped once that gains nothing.
    repeat_share: float = 0.25
    growth: int = 2
    # Drawing a permutation and merging its orbits takes about as long as this many passes.
    making_passes: int = 10
    # The effort of this round, relative to each of the others, which seldom find such solutions.
    share: float = 6


TUNED = OrbitParameters()


class Group:
    """The automorphisms of a plain instance that have been found so far, and their products."""

    def __init__(self, whole: Subproblem, rng: np.random.Generator) -> None:
        self.whole, self._rng, self._finder = whole, rng, automorphisms(whole, rng)
        self._generators, self._effort = list[Integers](), 0
        self.tried = list[tuple[float, float, Integers]]()  # values, moves and permutations
        n_lists = whole.incidence.n_sets + whole.incidence.n_elements
        self.pass_effort = 2 * CALL_EFFORT + 2 * whole.incidence.nonzeros + 10 * n_lists

    def grow(self, budget: Budget) -> bool:
        """Look for automorphisms as far as the budget allows, and say whether any is known."""
        if TUNED.first_effort <= budget.effort and self._may_go_on(budget):
            for found in self._finder:
                self._effort += self.pass_effort
                self._generators += [] if found is None else [found]
                if not self._may_go_on(budget):
                    break
        return bool(self._generators)

    def draw(self) -> Integers:
        """A power of a random automorphism. A higher order is likelier, since it leaves less."""
        rng, choices = self._rng, list[tuple[int, Integers, int]]()
        for _ in range(TUNED.products):
            product = np.arange(len(self.whole.sets))
            for i in rng.integers(len(self._generators), size=rng.integers(1, TUNED.most_factors)):
                product = product[self._generators[i]]
            choices += [(order, product, n) for order, n in powers(product, TUNED.highest_order)]
        if not choices:
            return self._generators[-1]
        odds = np.array([order for order, *_ in choices], float)
        return power(*choices[rng.choice(len(odds), p=odds / odds.sum())][1:])

    def _may_go_on(self, budget: Budget) -> bool:
        allowed = TUNED.most_lost * (budget.effort + budget.effort_left())
        allowed += TUNED.finding_share * budget.effort * bool(self._generators)
        is_wanted = len(self._generators) < TUNED.most_generators
        return is_wanted and self._effort + self.pass_effort <= allowed and budget.remains()


class OverOrbits:
    """Runs a whole search on the orbits of one automorphism, in a single step."""

    def __init__(self, start: StartState, group: Group, search: InnerSearch) -> None:
        self._start, self._group, self._search = start, group, search
        self.work, self._solution = WorkCounter.new(), NO_SETS

    def advance(self) -> bool:
        work, group, outer = self.work, self._group, self._start.budget
        if work.moves[0]:
            return False
        is_repeat = group.tried and self._start.rng.random() < TUNED.repeat_share
        before, moves, permutation = (
            group.tried.pop(0) if is_repeat else (math.inf, 0, group.draw())
        )
        reduced = over_orbits(group.whole, permutation)
        first_moves = min(TUNED.moves_per_orbit * len(reduced.smaller.sets) + 1, TUNED.most_moves)
        moves = min(TUNED.growth * moves or first_moves, outer.moves_left)
        budget = Budget(outer.time_left, moves, 0, outer.stop)
        for answer in self._search(reduced.smaller, budget):
            if isinstance(answer, np.ndarray):
                self._solution = reduced.lift(answer)
        work.moves[0], work.effort[0] = max(moves - budget.moves_left, 1), budget.effort
        work.effort[0] += TUNED.making_passes * group.pass_effort
        if not group.whole.admits(self._solution):  # two different elements had the same hash
            return False
        if (value := group.whole.value(self._solution)) < before:
            insort(group.tried, (value, moves, permutation), key=itemgetter(0))
            del group.tried[TUNED.most_generators :]
        return True

    def collect(self) -> Indices:
        return self._solution

"""The greedy scheme: value the sets, pick the best, reduce the instance, and repeat."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, Protocol

import numpy as np

from orbench.algorithms.greedy.minimize import grossman_wool, recursive
from orbench.algorithms.greedy.residual import Residual, take
from orbench.algorithms.greedy.standard import SIZE_PER_COST, WEIGHT_PER_ROOT, StandardValuation
from orbench.algorithms.greedy.tournament import TIE
from orbench.algorithms.incidence import Incidence
from orbench.algorithms.presolve.steps import reduce
from orbench.algorithms.runtime.randomness import new_stream
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.arrays import Floats, Index, Indices, Mask
from orbench.model.problem import Problem

Minimize = Literal["none", "grossman-wool", "recursive"]
BASIC = frozenset({"basic"})


class Valuation(Protocol):
    """A rule that gives each set a value. The greedy scheme picks the highest."""

    def values(self) -> Floats:
        """A positive value for each live set of the residual instance, and zero for the others."""


class OutOfTime(Exception):
    """The time ran out in the middle of a run."""


@dataclass
class GreedyRun:
    """One run of the greedy scheme, at any point between its first pick and its last."""

    incidence: Incidence
    residual: Residual
    make_valuation: Callable[[Incidence, Residual], Valuation]

    @cached_property
    def valuation(self) -> Valuation:
        """The valuation. It is made on first use, since preprocessing may leave no sets."""
        return self.make_valuation(self.incidence, self.residual)


@dataclass(frozen=True)
class GreedyScheme:
    """A greedy heuristic: a valuation, with the options for preprocessing and minimising."""

    valuation: Callable[[Incidence, Residual], Valuation]
    rng: np.random.Generator
    time_left: Callable[[], float] = lambda: math.inf
    steps: frozenset[str] = BASIC
    minimize: Minimize = "none"
    temperature: float = 0.0

    def improvements(self, part: Subproblem, runs: int = 1) -> Iterator[Indices]:
        """Yield better and better solutions. Each independent component keeps its own best run."""
        with suppress(OutOfTime):
            if self.steps <= BASIC:
                yield from self._best_of(part, runs)
                return
            reduced, pieces = reduce(part.standalone(), self.steps)
            best = [piece.lift([*self._best_of(piece, runs)][-1]) for piece in pieces]
            yield self._minimized(part, reduced.lift(np.concatenate([NO_SETS, *best])))

    def _best_of(self, part: Subproblem, runs: int) -> Iterator[Indices]:
        """Yield the improving solutions of several runs.

        All runs make the same picks until the first tie, so the later runs start from a copy made
        there.
        """
        picks, untied = self._finish(self._begin(part))
        best = self._minimized(part, picks)
        yield best
        if runs == 1 or untied is None:
            return
        rest = part.standalone().take(picks[:untied])
        fork = self._begin(rest)
        fork.valuation.values()
        for _ in range(runs - 1):
            picks, _ = self._finish(deepcopy(fork, {id(rest.incidence): rest.incidence}))
            solution = self._minimized(part, rest.lift(picks))
            if part.problem.beats(part.costs[solution].sum(), part.costs[best].sum()):
                yield (best := solution)

    def _begin(self, part: Subproblem) -> GreedyRun:
        return GreedyRun(part.incidence, Residual.of(part, basic=bool(self.steps)), self.valuation)

    def _finish(self, run: GreedyRun) -> tuple[Indices, int | None]:
        """Complete a run. Returns the picks, and how many came before the first random one."""
        residual, untied, stream = run.residual, None, new_stream(self.rng)
        while not residual.finished():
            if self.time_left() <= 0:
                raise OutOfTime
            if isinstance(run.valuation, StandardValuation) and not self.temperature:
                tie = run.valuation.advance(stream)
            else:
                choices = self._choices(run.valuation.values(), residual.live)
                tie = residual.n_picks[0] if len(choices) > 1 or self.temperature else -1
                chosen = choices[self.rng.integers(len(choices)) if len(choices) > 1 else 0]
                take(run.incidence, residual, Index(chosen))
            if untied is None and tie >= 0:
                untied = int(tie)
        return residual.solution(), untied

    def _choices(self, values: Floats, live: Mask) -> np.ndarray:
        """The sets tied for the highest value, or one drawn with odds value^(1 / temperature)."""
        top = values.max()
        if not top > 0:  # the values have left the range of floating point, so none is preferred
            return live.nonzero()[0]
        if self.temperature and top < math.inf:
            odds = (values / top) ** (1 / self.temperature)
            return self.rng.choice(len(odds), 1, p=odds / odds.sum())
        return (values >= top * (1 - TIE)).nonzero()[0]

    def _minimized(self, part: Subproblem, solution: Indices) -> Indices:
        if self.minimize == "recursive":
            return recursive(part, solution, lambda rest: self._finish(self._begin(rest))[0])
        return grossman_wool(part, solution) if self.minimize == "grossman-wool" else solution


def starting_scheme(
    problem: Problem, rng: np.random.Generator, time_left: Callable[[], float]
) -> GreedyScheme:
    """The quick heuristic that gives another solver its first cover or packing."""
    rule = SIZE_PER_COST if problem is Problem.COVER else WEIGHT_PER_ROOT
    return GreedyScheme(partial(StandardValuation, rule=rule), rng, time_left)

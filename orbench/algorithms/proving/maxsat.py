"""Covers and packings as MaxSAT, one connected component at a time.

Each set has a variable that is true if its cost is paid: a cover pays for the sets that it chooses,
and a packing for those that it leaves out. All costs are whole multiples of one unit, held in
Python's integers, so no bound has a rounding error.

An element of a cover needs one true variable. In a packing or a vertex cover, the elements grow
into cliques, and a clique may have only one false variable.
"""

import math
from bisect import bisect, bisect_left
from collections import deque
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise
from operator import itemgetter

import numpy as np

from orbench.algorithms.components import Components
from orbench.algorithms.incidence import Lists, where
from orbench.algorithms.presolve.cliques import clique_cover
from orbench.algorithms.proving.graphs import QUICK_CLIQUES, has_conflict_graph
from orbench.algorithms.proving.oll import Oll, Steps
from orbench.algorithms.proving.prover import Finding
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Index, Indices, Mask
from orbench.model.problem import Problem, common_divisor, float_below

TURN = 5_000_000  # the effort after which a component gives way to the next one
TURN_EFFORT, ENTRY_EFFORT = 100_000, 300  # of starting a turn, and of preparing one entry


class Component:
    """A connected component, with its best solution and the search for a better one."""

    def __init__(self, sets: Indices, sets_of: Lists, weights: list[int], is_graph: bool) -> None:
        self.sets = sets  # for each set here, its index in the subproblem
        self._sets_of, self._weights, self._is_graph = sets_of, weights, is_graph
        self.paid, self.cost = np.ones(len(sets), bool), sum(weights)  # this is always feasible
        self.oll = Oll(weights)
        self._steps = self._search()

    def offer(self, paid: Mask) -> None:
        """Keep this solution if it is feasible and better."""
        counts = self._sets_of.sums(paid.astype(float))
        if (counts >= (self._sets_of.lengths() - 1 if self._is_graph else 1)).all():
            cost = sum(self._weights[s] for s in where(paid).tolist())
            if cost < self.cost:
                self.paid, self.cost = paid, cost

    def advance(self, gap: int, effort: int) -> int:
        """Try to raise the bound by `gap`, with about this effort. Returns the effort spent."""
        oll, formula = self.oll, self.oll.formula
        goal, before = oll.bound + gap, formula.effort
        while oll.bound < min(goal, self.cost) and formula.effort < before + effort:
            if model := next(self._steps):
                self.offer(np.array(model[: len(self.sets)]) > 0)
        return formula.effort - before

    def _search(self) -> Steps:
        """Write the formula, and solve it. The elements give the first cores without a search."""
        oll, (start, sets) = self.oll, self._sets_of
        lengths = self._sets_of.lengths()
        crowding = self._sets_of.sums(np.bincount(sets).astype(float))
        # Small cores and large cliques give the most, and those that overlap few others go first.
        for element in np.lexsort((crowding, -lengths if self._is_graph else lengths)):
            variables = (sets[start[element] : start[element + 1]] + 1).tolist()
            weighted = [variable for variable in variables if variable in oll.weights]
            if self._is_graph:
                oll.formula.add_all_but_one(variables)
                if len(weighted) > 1:
                    oll.take_clique(weighted)
            else:
                oll.formula.add(*variables)
                if weighted == variables:
                    oll.take_core(variables)
            yield None
        yield from oll.steps()


class MaxSat:
    """A prover for sparse covers and packings without demands. Its `done` is 1 only at the end.

    `incumbent` returns a solution of the whole instance. With it, a component is finished as soon
    as its bound meets that solution's cost there. It is read again whenever the cutoff has fallen.
    """

    def __init__(self, part: Subproblem, incumbent: Callable[[], Indices] | None = None) -> None:
        self._part, self._incumbent, self._cutoff = part, incumbent, math.nan
        self._is_packing, self._is_feasible = part.problem is Problem.PACKING, part.is_feasible()
        unit = common_divisor(part.costs) if part.costs.size else 1.0
        weights = [*map(int, (part.costs / unit).tolist())]
        self._bound, self._cost = 0, sum(weights)  # of all components together, in units
        self._unit, self._mean_weight = Fraction(unit), self._cost / max(len(weights), 1)
        self._offset = part.problem.sign * Fraction(part.offset)  # the value if nothing is paid
        self._offset -= self._is_packing * self._cost * self._unit
        self._paid = np.ones(len(weights), bool)  # in the best solution
        self._hint = self._paid.copy()  # in the incumbent
        self._unopened = _components(part, weights)
        self._open: deque[tuple[Component, Mask]] = deque()  # each with the last hint that it saw
        self._returned, self._history = math.inf, [(0, 0)]  # the efforts and bounds of the calls
        self._effort = ENTRY_EFFORT * part.incidence.nonzeros

    def advance(self, cutoff: float, effort: int) -> Finding:
        limit = self._cost + 1  # the least cost that is of no interest
        if cutoff < math.inf:
            limit = min(limit, (Fraction(cutoff) - self._offset) // self._unit + 1)
        if self._incumbent and cutoff != self._cutoff:
            self._cutoff = cutoff
            self._hint = self._part.project(self._incumbent()) ^ self._is_packing
        end = self._effort + effort
        while self._is_feasible and self._bound < min(limit, self._cost) and self._effort < end:
            self._take_turn(limit, min(TURN, effort))
        spent = self._effort - self._history[-1][0]
        self._history.append((self._effort, self._bound))
        if self._bound >= limit or not self._is_feasible:
            return Finding(spent, math.inf, 1.0)
        solution = None
        if self._cost < min(limit, self._returned):
            self._returned = self._cost
            solution = self._part.lift(where(self._paid ^ self._is_packing))
        bound = float_below(self._offset + self._bound * self._unit)
        return Finding(spent, bound, self._done(min(limit, self._cost) - self._bound), solution)

    def _take_turn(self, limit: int, effort: int) -> None:
        """Work on a new component if there is one, and else on the one that has waited longest."""
        new = next(self._unopened, None)
        component, seen = (new, None) if new else self._open.popleft()
        bound, cost = component.oll.bound, component.cost
        if seen is not self._hint:
            component.offer(self._hint[component.sets])
        self._effort += TURN_EFFORT + component.advance(limit - self._bound, effort)
        self._bound += component.oll.bound - bound
        if component.cost < cost:
            self._cost -= cost - component.cost
            self._paid[component.sets] = component.paid
        if component.oll.bound < component.cost:
            self._open.append((component, self._hint))

    def _done(self, gap: int) -> float:
        """The share finished, if each doubling of the effort raises the bound as the last did.

        The estimate falls while the bound stands still, since one hard core may never be found.
        """
        risen_at, _ = self._history[bisect_left(self._history, self._bound, key=itemgetter(1))]
        stall = ((risen_at + 1) / (self._effort + 1)) ** 2
        _, earlier = self._history[bisect(self._history, (self._effort / 2, math.inf)) - 1]
        rise = max(self._bound - earlier, self._mean_weight)
        return min(stall * 0.5 ** (gap / rise), 0.99) if gap else 1.0


def _components(part: Subproblem, weights: list[int]) -> Iterator[Component]:
    """The components, each with its sets in breadth-first order, so that neighbours lie close."""
    is_graph, n_sets = has_conflict_graph(part), part.incidence.n_sets
    incidence = (clique_cover(part, QUICK_CLIQUES) if is_graph else part).incidence
    (firsts, order), (tops, elements) = Components.of(incidence)
    start, sets = incidence.sets_of.select(elements, np.ones(n_sets, bool))
    sets = np.argsort(order).astype(Index)[sets]
    for (first, end), (top, bottom) in zip(
        pairwise(firsts.tolist()), pairwise(tops.tolist()), strict=True
    ):
        members, starts = order[first:end], start[top : bottom + 1]
        sets_of = Lists(starts - starts[0], sets[starts[0] : starts[-1]] - first)
        yield Component(members, sets_of, [weights[s] for s in members.tolist()], is_graph)

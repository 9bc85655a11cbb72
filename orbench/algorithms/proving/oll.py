"""OLL: core-guided MaxSAT (Andres et al. 2012; Morgado, Dodaro and Marques-Silva 2014).

The cost of a model is the sum of the weights of its true variables. The SAT solver is asked for a
model in which all variables with a weight are false. If there is none, it names a core: variables
of which at least one is true. The core's least weight then moves from each of its variables into
the lower bound, and to new variables that stand for a second, a third, ... true one in the core.
So the cost of every model stays the same, while more and more of it is in the bound.
"""

from collections.abc import Iterator

from orbench.algorithms.proving.formula import Formula, Totalizer

CALL_CONFLICTS = 300  # a call of the SAT solver then lasts about ten milliseconds
STRATUM = 0.67  # a new stratum reaches down to this share of its greatest weight

Steps = Iterator[list[int] | None]  # a pause after each short step, with the model if it found one


class Oll:
    """A formula with weights, and a lower bound on the cost of its models.

    Each variable has a place, and variables with close places should share clauses. Assumptions and
    totalizers follow the order of places, which makes the last and hardest cores easier to find.
    """

    def __init__(self, weights: list[int]) -> None:
        self.formula = Formula(len(weights))
        self.weights = dict(enumerate(weights, 1))  # holds positive weights only
        self.bound = 0
        self._places = {variable: variable for variable in self.weights}
        self._next_counts: dict[int, tuple[Totalizer, int]] = {}  # after each totalizer's output
        self._delayed: list[tuple[Totalizer, int, int, int]] = []  # with a count, weight and place

    def take_core(self, core: list[int]) -> None:
        """Raise the bound, given variables with weights of which at least one is true."""
        core = sorted(core, key=self._places.__getitem__)
        weight = min(self.weights[variable] for variable in core)
        self.bound += weight
        for variable in core:
            self.weights[variable] -= weight
            if not self.weights[variable]:
                del self.weights[variable]
            if variable in self._next_counts:
                self._delayed.append((*self._next_counts[variable], weight, self._places[variable]))
        if len(core) == 1:
            self.formula.add(*core)
        else:
            self._delayed.append((Totalizer(self.formula, core), 2, weight, self._places[core[-1]]))

    def take_clique(self, clique: list[int]) -> None:
        """Raise the bound, given variables with weights of which at most one is false.

        All but the greatest weight is paid in any case. The rest is paid in steps: the difference
        between the weights number j and j + 1 is paid if the j heaviest variables are all true.
        """
        clique = sorted(clique, key=self.weights.__getitem__, reverse=True)
        weights = [self.weights.pop(variable) for variable in clique]
        self.bound += sum(weights[1:])
        heaviest = []
        for variable, weight, following in zip(clique, weights, [*weights[1:], 0], strict=True):
            heaviest.append(variable)
            if weight > following:
                all_true = self.formula.new_variable()
                self.formula.add(all_true, *[-member for member in heaviest])
                self.weights[all_true] = weight - following
                self._places[all_true] = self._places[variable]
                heaviest = [all_true]

    def steps(self) -> Steps:
        """Raise the bound. The caller stops when it has a model that costs no more than that."""
        stratum = max(self.weights.values(), default=0)  # lighter variables are still left free
        yield from self._relax()
        while True:  # each pass raises the bound, lowers the stratum, or learns clauses
            heavy = [variable for variable, weight in self.weights.items() if weight >= stratum]
            heavy.sort(key=self._places.__getitem__)
            heavy.sort(key=self.weights.__getitem__, reverse=True)  # for cores of great weight
            answer = self.formula.solve([-variable for variable in heavy], CALL_CONFLICTS)
            if answer is False:
                self.take_core([-literal for literal in self.formula.core()])
                yield None
            else:
                yield self.formula.model() if answer else None
                if answer is None or not self._delayed:
                    lighter = (weight for weight in self.weights.values() if weight < stratum)
                    stratum = int(STRATUM * max(lighter, default=0))
                yield from self._relax()

    def _relax(self) -> Steps:
        """Give the delayed weights to the totalizers' outputs.

        The delay keeps the cores disjoint, and so small, for as long as those are easy to find.
        """
        for totalizer, count, weight, place in self._delayed:
            if count <= totalizer.size:
                output = totalizer.at_least(count)
                self.weights[output] = self.weights.get(output, 0) + weight
                self._next_counts[output], self._places[output] = (totalizer, count + 1), place
                yield None
        self._delayed.clear()

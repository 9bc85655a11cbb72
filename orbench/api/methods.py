"""The thesis's preprocessing and valuations, on their own."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orbench.algorithms.fixed_point import fixed_point
from orbench.algorithms.presolve.steps import parse_steps, reduce
from orbench.algorithms.subproblem import Subproblem
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.problem import Problem
from orbench.solvers.thesis import EPSILON, GAMMA, system_of


@dataclass(frozen=True)
class Reduction:
    """What preprocessing leaves: the sets it took, and instances to solve apart.

    Each piece's labels are the 0-based indices of its sets and elements in the original.
    Its own problem is the one that was preprocessed, so `solve(piece)` solves that problem.
    """

    taken: list[int]
    pieces: list[Instance]

    def lift(self, solutions: Sequence[Iterable[int]]) -> list[int]:
        """A solution of the original, from one for each piece."""
        if len(solutions) != len(self.pieces):
            raise InputError(f"{len(solutions)} solutions were given for {len(self.pieces)} pieces")
        chosen: list[Any] = [
            piece.set_labels[s]
            for piece, sets in zip(self.pieces, solutions, strict=True)
            for s in sets
        ]
        return sorted([*self.taken, *chosen])


def preprocess(instance: Instance, problem: str = "cover", steps: str = "all") -> Reduction:
    """Reduce an instance without changing its optimum. `steps` is as a SPEC's `preprocess=`."""
    whole = _whole(instance, problem)
    reduced, parts = reduce(whole, parse_steps(steps, whole.problem))
    pieces = [
        Instance.from_matrix(
            part.incidence.matrix(),
            part.costs,
            name=f"{instance.name}-{number}",
            set_labels=reduced.sets[part.sets].tolist(),
            element_labels=reduced.elements[part.elements].tolist(),
        )
        for number, part in enumerate(parts, 1)
        if part.incidence.n_sets
    ]
    pieces = [replace(piece, problem=whole.problem.value) for piece in pieces]
    return Reduction(sorted(reduced.taken.tolist()), pieces)


def valuations(
    instance: Instance, problem: str = "cover", *, gamma: float = GAMMA, epsilon: float = EPSILON
) -> NDArray[np.float64]:
    """The value that `newc` or `newp` gives each set of this instance, the highest being 1."""
    if not (instance.costs > 0).all() or not epsilon > 0:
        raise InputError(
            "valuations need positive costs and epsilon; preprocess the instance first"
        )
    system = system_of(_whole(instance, problem), gamma, epsilon)
    values = system.valuations(fixed_point(system, system.weights, iterations=10_000).values)
    return values / (values.max(initial=0) or 1)


def _whole(instance: Instance, problem: str) -> Subproblem:
    if infeasibility := Problem(problem).infeasibility(instance):
        raise InputError(infeasibility)
    return Subproblem.of(Problem(problem), instance.matrix, instance.costs)

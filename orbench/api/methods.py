"""The thesis's preprocessing and valuations, for use outside a solver."""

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
from orbench.model.limits import has_demands, has_total
from orbench.model.problem import DEFAULT_PROBLEMS, Problem
from orbench.solvers.thesis import EPSILON, GAMMA, system_of


@dataclass(frozen=True)
class Reduction:
    """What `preprocess` leaves of an instance.

    Attributes
    ----------
    taken : list of int
        The 0-based indices of the sets that preprocessing has chosen.
    pieces : list of Instance
        Independent instances that remain to be solved. The labels of a piece are the 0-based
        indices of its sets and elements in the original. Each piece keeps the problem that was
        preprocessed, so `solve(piece)` solves that problem.

    Examples
    --------
    >>> import orbench
    >>> instance = orbench.Instance.from_sets([[1], [2, 3], [3, 4], [2, 4]])
    >>> reduction = orbench.preprocess(instance)
    >>> reduction.taken, [piece.n_sets for piece in reduction.pieces]
    ([0], [3])
    """

    taken: list[int]
    pieces: list[Instance]

    def lift(self, solutions: Sequence[Iterable[int]]) -> list[int]:
        """Combine solutions of the pieces into a solution of the original instance.

        Parameters
        ----------
        solutions : sequence of lists of int
            For each piece in order, the 0-based indices of its chosen sets.

        Returns
        -------
        list of int
            The sorted 0-based indices of the chosen sets in the original instance.

        Examples
        --------
        >>> import orbench
        >>> instance = orbench.Instance.from_sets([[1], [2, 3], [3, 4], [2, 4]])
        >>> orbench.preprocess(instance).lift([[0, 1]])
        [0, 1, 2]
        """
        if len(solutions) != len(self.pieces):
            raise InputError(f"{len(solutions)} solutions were given for {len(self.pieces)} pieces")
        chosen: list[Any] = [
            piece.set_labels[s]
            for piece, sets in zip(self.pieces, solutions, strict=True)
            for s in sets
        ]
        return sorted([*self.taken, *chosen])


def preprocess(instance: Instance, problem: str = "cover", steps: str = "all") -> Reduction:
    """Reduce an instance without changing its optimum.

    Parameters
    ----------
    instance : Instance
        The instance to reduce.
    problem : {"cover", "packing"}, default "cover"
        The problem whose optimum is kept.
    steps : str, default "all"
        "none", "all", or any of "basic", "subsumption", "cliques" (for packing only) and
        "components", joined by "+".

    Returns
    -------
    Reduction
        The sets that were chosen, and the pieces that remain to be solved.

    Examples
    --------
    >>> import orbench
    >>> instance = orbench.Instance.from_sets([[1, 2], [1], [2], [3]])
    >>> orbench.preprocess(instance, "cover", "subsumption").taken
    [0, 3]
    """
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
    """The value that `newc` or `newp` gives each set before its first pick.

    Parameters
    ----------
    instance : Instance
        An instance whose costs are all positive.
    problem : {"cover", "packing"}, default "cover"
        "cover" gives the values of `newc`, and "packing" gives the values of `newp`.
    gamma : float, default -3
        For cover: the power of the costs in the equation of the elements' difficulties.
    epsilon : float, default 1
        For packing: how much a set counts as a conflict of its own. It must be positive.

    Returns
    -------
    numpy.ndarray
        A value for each set, scaled so that the highest is 1.

    Examples
    --------
    >>> import orbench
    >>> instance = orbench.Instance.from_sets([[1, 2], [1], [2]])
    >>> orbench.valuations(instance).round(3).tolist()
    [1.0, 0.5, 0.5]
    """
    if not (instance.costs > 0).all() or not epsilon > 0:
        raise InputError(
            "valuations need positive costs and epsilon; preprocess the instance first"
        )
    system = system_of(_whole(instance, problem), gamma, epsilon)
    values = system.valuations(fixed_point(system, system.weights, iterations=10_000).values)
    return values / (values.max(initial=0) or 1)


def _whole(instance: Instance, problem: str) -> Subproblem:
    if Problem(problem) not in DEFAULT_PROBLEMS or has_demands(instance) or has_total(instance):
        raise InputError(
            "the thesis's methods are defined only for cover and packing, without demands, a budget"
            " or a share"
        )
    if instance.fixed is not None or instance._side_rows:
        raise InputError(
            "the thesis's methods are not defined with fixed columns or side constraints"
        )
    if infeasibility := Problem(problem).infeasibility(instance):
        raise InputError(infeasibility)
    return Subproblem.of(Problem(problem), instance.matrix, instance.costs)

"""Provers that see an instance as a graph of conflicts: a packing, or a vertex cover."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.cliques import clique_cover
from orbench.algorithms.proving.prover import Finding, Prover
from orbench.algorithms.relaxation import EPSILON, Relaxation, RelaxationParameters
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import Problem, sums_are_exact

# The work of growing cliques. The first is enough for a few hundred sets, and the second for a
# dense graph of a thousand. The second takes about a tenth of a second.
QUICK_CLIQUES, THOROUGH_CLIQUES = 2**24, 2**27


def has_conflict_graph(part: Subproblem) -> bool:
    """Whether this is a plain packing, or a plain cover whose elements have two sets each."""
    return part.is_plain and (
        part.problem is Problem.PACKING or bool((part.incidence.sets_of.lengths() == 2).all())
    )


def as_packing(make: Callable[[Subproblem], Prover], part: Subproblem) -> Prover:
    """A prover of packings, for any subproblem that has a conflict graph."""
    return make(part) if part.problem is Problem.PACKING else Complement(make, part)


class Complement:
    """A prover for vertex covers. The sets that a vertex cover leaves out are a packing."""

    def __init__(self, make: Callable[[Subproblem], Prover], cover: Subproblem) -> None:
        self._cover = cover
        self._prover = make(cover.complement())
        costs = np.append(cover.costs, cover.offset)
        self._total = math.fsum(costs)
        self._error = 0.0 if sums_are_exact(costs) else EPSILON * len(costs) * self._total

    def advance(self, cutoff: float, effort: int) -> Finding:
        finding = self._prover.advance(cutoff - self._total + self._error, effort)
        if finding.solution is not None:
            chosen = np.ones(len(self._cover.costs), bool)
            chosen[finding.solution] = False
            finding = finding._replace(solution=self._cover.lift(where(chosen)))
        return finding._replace(lower_bound=finding.lower_bound + self._total - self._error)


class CliqueBound:
    """A prover for packings that only bounds: by the linear relaxation over a cover of cliques."""

    def __init__(self, part: Subproblem) -> None:
        self._steps = self._improve(part)

    def advance(self, cutoff: float, effort: int) -> Finding:
        return next(self._steps, Finding(0, -math.inf, 0.0))

    def _improve(self, part: Subproblem) -> Iterator[Finding]:
        stronger, parameters = clique_cover(part, THOROUGH_CLIQUES), RelaxationParameters()
        before, after = part.incidence, stronger.incidence
        if (after.nonzeros, after.n_elements) == (before.nonzeros, before.n_elements):
            return
        relaxation = Relaxation.start(stronger)
        for _ in range(parameters.first_batches):
            relaxation = relaxation.improved()
            effort = 2 * min(parameters.batch_steps * after.nonzeros, parameters.batch_nonzeros)
            yield Finding(effort, relaxation.lower_bound, 0.0)

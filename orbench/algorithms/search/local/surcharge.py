"""A local search for partitions, which searches the covers with a surcharge on each overlap.

Each set pays a surcharge for each of its elements. All partitions then pay the same, and any
other cover pays more. The reduced costs do not change if each dual rises by the surcharge.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orbench.algorithms.relaxation import Point, Relaxation
from orbench.algorithms.runtime.randomness import log_uniform
from orbench.algorithms.search.local.common import LocalSearch, StartState
from orbench.algorithms.search.parameters import Range
from orbench.algorithms.subproblem import NO_SETS
from orbench.model.arrays import Indices
from orbench.model.problem import Problem

# The surcharge, relative to the mean dual. A low one allows overlaps, and a high one stalls.
SURCHARGE: Range = (0.3, 10)
# The surcharges make the relative gap small. The steps of the search need about this value.
MOST_GAP = 0.02


def draw_surcharge(start: StartState) -> float:
    return log_uniform(start.rng, *SURCHARGE) * float(np.abs(start.region.duals).mean())


class Surcharged:
    """Runs a local search for covers, and keeps the covers that are partitions."""

    def __init__(self, start: StartState, for_covers: Callable[[StartState], LocalSearch]) -> None:
        region, part = start.region, start.region.part
        surcharge = draw_surcharge(start)
        self._part, self._sizes = part, part.incidence.elements_of.lengths()
        cover = replace(
            part.standalone(), problem=Problem.COVER, costs=part.costs + surcharge * self._sizes
        )
        point = Point(region.primal, np.maximum(region.duals + surcharge, 0))
        cutoff = start.cutoff - part.offset + surcharge * part.demands.sum()
        relaxation = Relaxation.at(cover, point, region.balance)
        gap = min(start.gap, MOST_GAP)
        self._search = for_covers(replace(start, region=relaxation, cutoff=cutoff, gap=gap))
        self.work, self._solution = self._search.work, NO_SETS

    def advance(self) -> bool:
        if self._search.advance():
            cover = self._search.collect()
            if self._sizes[cover].sum() == self._part.demands.sum():
                self._solution = self._part.lift(cover)
                return True
        return False

    def collect(self) -> Indices:
        return self._solution

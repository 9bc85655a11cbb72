"""The local searches for partitions. Each hands its region to a method for another problem."""

from dataclasses import dataclass, replace

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.proving.branch_and_bound import BranchAndBound, is_small
from orbench.algorithms.relaxation import Point, Relaxation
from orbench.algorithms.runtime.randomness import log_uniform
from orbench.algorithms.search.budget import EFFORT_PER_MOVE
from orbench.algorithms.search.local.annealing import Annealing
from orbench.algorithms.search.local.common import StartState, WorkCounter
from orbench.algorithms.search.local.penalties import Penalties
from orbench.algorithms.search.parameters import Range
from orbench.algorithms.subproblem import NO_SETS
from orbench.model.arrays import Index, Indices
from orbench.model.problem import ROUNDING, Problem
from orbench.model.reduction import GONE


@dataclass(frozen=True)
class PartitionParameters:
    """The tuned numbers of the searches for partitions. A width is a core's sets per element."""

    # A narrow core is quick, but may hold no partition.
    subtree_width: Range = (2, 30)
    # On a pool of vehicle routes, every run found a partition with 100, and none did with 40.
    surcharge_width: Range = (40, 200)
    # Narrower cores give worse partitions. Without a limit, each move would read most of an
    # instance that has few elements.
    reward_width: int = 200
    # The surcharge, relative to the mean dual. A low one allows overlaps, and a high one stalls.
    surcharge: Range = (0.3, 10)
    # The surcharges make the relative gap small. The steps of the penalties need about this value.
    most_gap: float = 0.02


TUNED = PartitionParameters()


class Subtree:
    """Branch and bound on a core, down to the cutoff. Its moves only measure its effort."""

    def __init__(self, start: StartState) -> None:
        core = start.region.core(int(log_uniform(start.rng, *TUNED.subtree_width)))
        self._tree = BranchAndBound(core) if is_small(core.incidence) else None
        self.work = WorkCounter.new()
        self._cutoff, self._solution = start.cutoff, NO_SETS

    def advance(self) -> bool:
        work = self.work
        if self._tree is None:
            return False
        moves, effort = work.last_move[0] - work.moves[0], work.last_effort[0] - work.effort[0]
        finding = self._tree.advance(self._cutoff, int(min(EFFORT_PER_MOVE * moves, effort)))
        work.effort[0] += finding.effort
        work.moves[0] += 1 + finding.effort // EFFORT_PER_MOVE
        if finding.solution is not None:
            self._solution, value = finding.solution, self._tree.value()
            self._cutoff = value - ROUNDING * abs(value)
        elif finding.lower_bound > self._cutoff or not finding.effort:
            self._tree = None
        return finding.solution is not None

    def collect(self) -> Indices:
        return self._solution


class Surcharged:
    """Searches the covers with a surcharge on each overlap, and keeps those that are partitions.

    Each set pays a surcharge for each of its elements. All partitions then pay the same, and any
    other cover pays more. The reduced costs do not change if each dual rises by the surcharge.
    """

    def __init__(self, start: StartState, width: Range = TUNED.surcharge_width) -> None:
        region, part = start.region, start.region.part
        surcharge = _surcharge(start)
        self._part, self._sizes = part, part.incidence.elements_of.lengths()
        cover = replace(
            part.standalone(), problem=Problem.COVER, costs=part.costs + surcharge * self._sizes
        )
        point = Point(region.primal, np.maximum(region.duals + surcharge, 0))
        cutoff = start.cutoff - part.offset + surcharge * part.demands.sum()
        relaxation = Relaxation.at(cover, point, region.balance)
        gap = min(start.gap, TUNED.most_gap)
        self._search = Penalties(replace(start, region=relaxation, cutoff=cutoff, gap=gap), width)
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


class Rewarded:
    """Searches the packings with a reward for each element used, and completes them by singletons.

    Each set weighs its elements' rewards less its cost. All partitions then earn the same rewards,
    and any other packing earns less. Singletons are the sets of one element. Any packing gives a
    partition if each element has a singleton. All demands must be 1.
    """

    def __init__(self, start: StartState) -> None:
        region, part = start.region, start.region.part
        lists, rewards = part.incidence.elements_of, region.duals + _surcharge(start)
        singletons = where(lists.lengths() == 1)
        singletons = singletons[np.argsort(part.costs[singletons], kind="stable")]
        elements, firsts = np.unique(lists.items[lists.start[singletons]], return_index=True)
        self._part, self._fillers = part, np.full(len(rewards), GONE)
        self._fillers[elements] = singletons[firsts]  # each element's cheapest singleton
        rewards[elements] = part.costs[singletons[firsts]]
        weights = part.incidence.elements_of.sums(rewards) - part.costs
        in_core = region.core_sets(TUNED.reward_width)
        sets = where((in_core & (weights > 0)) | (weights == weights.max()))
        weights = np.maximum(weights, ROUNDING * part.costs)
        packing = replace(part, problem=Problem.PACKING, costs=weights).keep(sets)
        point = Point(region.primal[sets], np.maximum(rewards - region.duals, 0))
        relaxation = Relaxation.at(packing, point, region.balance)
        self._search = Annealing(replace(start, region=relaxation))
        self.work, self._solution = self._search.work, NO_SETS

    def advance(self) -> bool:
        if self._search.advance():
            chosen = where(self._part.project(self._search.collect()))
            added = self._fillers[~self._part.incidence.covered_by(chosen)]
            if GONE not in added:
                self._solution = self._part.lift(np.append(chosen, added.astype(Index)))
                return True
        return False

    def collect(self) -> Indices:
        return self._solution


def _surcharge(start: StartState) -> float:
    return log_uniform(start.rng, *TUNED.surcharge) * float(np.abs(start.region.duals).mean())

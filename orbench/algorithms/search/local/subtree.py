"""Branch and bound on a core, used as a local search."""

from orbench.algorithms.proving.branch_and_bound import BranchAndBound, is_small
from orbench.algorithms.runtime.randomness import log_uniform
from orbench.algorithms.search.budget import EFFORT_PER_MOVE
from orbench.algorithms.search.local.common import StartState, WorkCounter
from orbench.algorithms.search.parameters import Range
from orbench.algorithms.subproblem import NO_SETS
from orbench.model.arrays import Indices
from orbench.model.problem import ROUNDING

# The sets for each element in the core. A narrow core is quick, but may hold no partition.
WIDTH: Range = (2, 30)


class Subtree:
    """Looks for a solution at or below the cutoff. Its moves only measure its effort."""

    def __init__(self, start: StartState) -> None:
        core = start.region.core(int(log_uniform(start.rng, *WIDTH)))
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

"""Depth-first branch and bound on the linear relaxation, for covers, packings and partitions.

Each node starts from its parent's basis, and fixes variables by their reduced costs. A node is
pruned only by `safe_bound`, and a solution is checked by counting, so rounding errors in the
simplex method can cost time but cannot give a false proof.
"""

from typing import NamedTuple

import numpy as np

from orbench.algorithms.components import Components
from orbench.algorithms.incidence import Incidence, at, where
from orbench.algorithms.proving.branching import (
    PAUSED,
    TUNED,
    Branching,
    choose,
    record,
    share_with,
)
from orbench.algorithms.proving.prover import Finding
from orbench.algorithms.proving.simplex import (
    LOWER,
    UNFINISHED,
    UPPER,
    VALUE,
    Simplex,
    State,
    copy,
    fix,
    level,
    safe_bound,
    solve,
)
from orbench.algorithms.runtime.compiled import counter, helper, kernel
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Floats, Integers, Mask, Stacked

STACK_BYTES = 2**29  # the most memory for the saved states; only the part in use is ever touched


def is_small(incidence: Incidence) -> bool:
    """Whether the simplex method is quick enough on this matrix."""
    is_sparse = incidence.nonzeros <= TUNED.most_nonzeros
    return is_sparse and _fit(incidence.n_sets, incidence.n_elements)


def has_small_components(incidence: Incidence) -> bool:
    """Whether the simplex method is quick enough on each connected component."""
    if incidence.nonzeros > TUNED.most_nonzeros:
        return False
    sets, elements = Components.of(incidence)
    return _fit(sets.lengths(), elements.lengths())


def _fit(n_sets: int | Integers, n_elements: int | Integers) -> bool:
    is_narrow = np.minimum(n_sets, n_elements) <= TUNED.most_basic
    return bool(np.all(is_narrow & (n_elements <= TUNED.most_elements)))


class Tree(NamedTuple):
    """The open nodes. The current one is at level `depth`, and one waits at each level above it.

    The child with the branching set comes first, one level down. The child without it waits, and
    later takes its parent's level. So the depth never exceeds the number of sets in a solution.
    """

    parents: Stacked[State]
    sets: Integers  # the branching set of each waiting node
    bounds: Floats
    shares: Floats  # each node's estimated share of the whole tree
    depth: Integers
    origin: Integers  # the level of the current node's parent, or −1 once that has been recorded
    abandoned: Floats  # the lowest bound of the nodes for which the stack had no room
    chosen: Mask


class BranchAndBound:
    """A prover for feasible subproblems that have few elements or few sets."""

    def __init__(self, part: Subproblem) -> None:
        self._part, self._lp = part, Simplex.of(part)
        self._branching, n_sets = Branching.of(self._lp), part.incidence.n_sets
        levels = 1 + min(n_sets, STACK_BYTES // sum(array.nbytes for array in self._lp.state))
        self._tree = Tree(
            State.empty(part.incidence, levels),
            np.zeros(levels, np.int64),
            np.full(levels, -np.inf),
            np.ones(levels),
            counter(),
            counter(-1),
            np.full(1, np.inf),
            np.zeros(n_sets, bool),
        )

    def advance(self, cutoff: float, effort: int) -> Finding:
        lp, tree, part = self._lp, self._tree, self._part
        offset, before = part.problem.sign * part.offset, int(lp.effort[0])
        highest = min(cutoff - offset, 2 * np.abs(lp.costs).sum())  # finite, for the dual steps
        is_found = _explore(lp, self._branching, tree, highest, before + effort)
        is_open = slice(tree.depth[0] + 1)
        return Finding(
            int(lp.effort[0]) - before,
            offset + tree.bounds[is_open].min(initial=tree.abandoned[0]),
            1 - tree.shares[is_open].sum() if tree.abandoned[0] > highest else 0.0,
            part.lift(where(tree.chosen)) if is_found else None,
        )

    def value(self) -> float:
        """The value of the solution that `advance` has just returned."""
        part = self._part
        return part.problem.sign * (part.offset + float(part.costs @ self._tree.chosen))


@kernel
def _explore(
    lp: Simplex, branching: Branching, tree: Tree, cutoff: float, last_effort: int
) -> bool:
    """Visit nodes until one gives a solution, and return whether one did. That node stays open."""
    while tree.depth[0] >= 0 and lp.effort[0] < last_effort:  # each pass adds to the effort
        if solve(lp, cutoff, TUNED.pivots_per_check) == UNFINISHED:
            continue
        lp.effort[0] += 8 * len(lp.row)
        depth, origin, bound, s = tree.depth[0], tree.origin[0], safe_bound(lp), -1
        if origin >= 0:
            record(branching, tree.sets[origin], level(tree.parents, origin), lp.state)
            tree.origin[0] = -1
        if bound > tree.bounds[depth]:
            tree.bounds[depth] = bound
        if tree.bounds[depth] <= cutoff:
            if _rounds_to_solution(lp, tree.chosen, cutoff):
                return True
            _fix_by_reduced_costs(lp, cutoff - bound)
            s = choose(lp, branching, cutoff, last_effort)
            if s == PAUSED:
                break
        if s >= 0 and depth + 1 == len(tree.bounds):
            tree.abandoned[0], s = min(tree.abandoned[0], tree.bounds[depth]), -1
        if s >= 0:
            copy(lp.state, level(tree.parents, depth))
            share = tree.shares[depth] * share_with(branching, s, lp.state.table[VALUE, s])
            tree.shares[depth], tree.shares[depth + 1] = tree.shares[depth] - share, share
            tree.sets[depth], tree.bounds[depth + 1] = s, tree.bounds[depth]
            tree.depth[0], tree.origin[0] = depth + 1, depth
        else:
            tree.depth[0] = tree.origin[0] = depth - 1
            if not depth:
                break
            copy(level(tree.parents, depth - 1), lp.state)
        fix(lp, tree.sets[tree.origin[0]], int(s >= 0))
    return False


@helper
def _rounds_to_solution(lp: Simplex, chosen: Mask, cutoff: float) -> bool:
    """Round the sets' values into `chosen`. Returns whether that is a solution of this node."""
    table, value = lp.state.table, 0.0
    for s in range(len(chosen)):
        chosen[s] = table[LOWER, s] > 0 or (table[UPPER, s] > 0 and table[VALUE, s] > 0.5)
        value += lp.costs[s] * chosen[s]
    if value > cutoff:
        return False
    for v in range(len(chosen), table.shape[1]):
        coverage = 0
        for s in at(lp.incidence.sets_of, v - len(chosen)):
            coverage += chosen[s]
        if not table[LOWER, v] <= coverage <= table[UPPER, v]:
            return False
    return True


@helper
def _fix_by_reduced_costs(lp: Simplex, gap: float) -> None:
    """Fix each variable that cannot leave its limit without raising the bound beyond the gap."""
    table, reduced_costs = lp.state.table, lp.row
    for v in range(table.shape[1]):
        if reduced_costs[v] > gap and table[VALUE, v] == table[LOWER, v]:
            table[UPPER, v] = table[LOWER, v]
        elif -reduced_costs[v] > gap and table[VALUE, v] == table[UPPER, v]:
            table[LOWER, v] = table[UPPER, v]

"""Which provers suit a subproblem, judged by what can be measured before they start."""

from collections.abc import Callable
from functools import partial

from orbench.algorithms.presolve.cliques import clique_cover
from orbench.algorithms.proving import branch_and_bound
from orbench.algorithms.proving.bitsets import MOST_SETS, BitSetSearch
from orbench.algorithms.proving.branch_and_bound import BranchAndBound
from orbench.algorithms.proving.graphs import (
    CLIQUE_WORK,
    CliqueBound,
    as_packing,
    has_conflict_graph,
)
from orbench.algorithms.proving.prover import Prover
from orbench.algorithms.search.incumbent import Incumbent
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import Problem

MOST_PACKED = 120  # a packing of more sets has sparse conflicts, where cliques bound it poorly


def suitable_provers(
    part: Subproblem, incumbent: Incumbent, is_tight: bool
) -> list[Callable[[], Prover]]:
    """A way to make each prover that has a chance. `is_tight` says whether the bound is close."""
    n_sets = part.incidence.n_sets
    n_chosen = len(incumbent.solution) - len(part.taken)
    n_packed = n_chosen if part.problem is Problem.PACKING else n_sets - n_chosen
    is_graph = has_conflict_graph(part)
    is_small = branch_and_bound.is_small(part.incidence)
    is_dense = n_packed <= MOST_PACKED and n_sets <= MOST_SETS and not (is_small and is_tight)
    provers: list[tuple[bool, Callable[[], Prover]]] = [
        (is_graph and is_dense, partial(as_packing, BitSetSearch, part)),
        (is_graph and is_small, partial(as_packing, _branch_on_cliques, part)),
        (not is_graph and is_small, partial(BranchAndBound, part)),
        (is_graph and not is_tight, partial(as_packing, CliqueBound, part)),
    ]
    return [make for suits, make in provers if suits]


def _branch_on_cliques(packing: Subproblem) -> Prover:
    return BranchAndBound(clique_cover(packing, CLIQUE_WORK[0]))

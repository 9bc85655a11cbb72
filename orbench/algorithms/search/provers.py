"""Which provers suit a subproblem, judged by what can be measured before they start."""

from collections.abc import Callable
from functools import partial

from orbench.algorithms.presolve.cliques import clique_cover
from orbench.algorithms.proving.bitsets import MOST_SETS, BitSetSearch
from orbench.algorithms.proving.branch_and_bound import BranchAndBound, has_small_components
from orbench.algorithms.proving.graphs import (
    QUICK_CLIQUES,
    CliqueBound,
    as_packing,
    has_conflict_graph,
)
from orbench.algorithms.proving.prover import Prover
from orbench.algorithms.proving.separately import Separately
from orbench.algorithms.search.incumbent import Incumbent
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import Problem

MOST_PACKED = 120  # a packing of more sets has sparse conflicts, where cliques bound it poorly
MOST_DEGREE = 8  # with larger sets or elements on average, the cores of MaxSAT grow too large
MOST_LITERALS = 300_000  # writing a larger formula takes over a quarter of a second


def suitable_provers(
    part: Subproblem, incumbent: Incumbent, is_tight: bool
) -> list[Callable[[], Prover]]:
    """A way to make each prover that has a chance. `is_tight` says whether the bound is close."""
    n_sets, nonzeros = part.incidence.n_sets, part.incidence.nonzeros
    n_chosen = len(incumbent.solution) - len(part.taken)
    is_graph = has_conflict_graph(part)
    is_complement = is_graph and part.problem is Problem.COVER
    n_packed = n_sets - n_chosen if is_complement else n_chosen
    is_small = has_small_components(part.incidence)
    is_dense = n_packed <= MOST_PACKED and n_sets <= MOST_SETS and not (is_small and is_tight)
    most_nonzeros = min(MOST_DEGREE * min(n_sets, part.incidence.n_elements), MOST_LITERALS)
    is_sparse = n_packed > MOST_PACKED and nonzeros <= most_nonzeros
    provers: list[tuple[bool, Callable[[], Prover]]] = [
        (is_graph and is_dense, partial(as_packing, BitSetSearch, part)),
        (is_small, partial(Separately, _branch_and_bound, part, incumbent.unit)),
        (part.is_plain and is_sparse, partial(_maxsat, part, incumbent)),
        (is_graph and not is_tight, partial(as_packing, CliqueBound, part)),
    ]
    return [make for suits, make in provers if suits]


def _branch_and_bound(part: Subproblem) -> Prover:
    return (
        as_packing(_branch_on_cliques, part) if has_conflict_graph(part) else BranchAndBound(part)
    )


def _branch_on_cliques(packing: Subproblem) -> Prover:
    return BranchAndBound(clique_cover(packing, QUICK_CLIQUES))


def _maxsat(part: Subproblem, incumbent: Incumbent) -> Prover:
    from orbench.algorithms.proving.maxsat import MaxSat  # slow to load, and seldom needed

    return MaxSat(part, lambda: incumbent.solution)

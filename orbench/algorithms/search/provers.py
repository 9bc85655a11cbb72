"""Which provers suit a subproblem, judged by what can be measured before they start."""

import math
from collections.abc import Callable
from dataclasses import dataclass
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
from orbench.algorithms.proving.prover import EFFORT_PER_SECOND, Prover
from orbench.algorithms.proving.separately import Separately
from orbench.algorithms.proving.subsets import MOST_TRIED, AllSubsets
from orbench.algorithms.search.budget import Budget
from orbench.algorithms.search.incumbent import Incumbent
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import Problem


@dataclass(frozen=True)
class ProverLimits:
    """The tuned numbers that say where a prover has a chance."""

    most_packed: int = 120  # with more sets, conflicts are sparse, and cliques bound them poorly
    most_degree: int = 8  # with larger sets or elements on average, MaxSAT's cores grow too large
    most_literals: int = 300_000  # writing a larger formula takes over a quarter of a second
    few_sets: int = 200  # with fewer sets, HiGHS is tried even if the gap is wide
    least_seconds: float = 0.05  # for a run of HiGHS, which is enough for a small program
    most_share: float = 0.25  # of the time that is left, for a run of HiGHS


TUNED = ProverLimits()


@dataclass(eq=False)
class Attempt:
    """One prover's attempt at a proof. The prover is made when it first gets a turn."""

    make: Callable[[], Prover]
    is_blind: bool = False  # whether it cannot estimate its progress
    waits: bool = False  # whether it gets no effort until the gap is tight
    prover: Prover | None = None
    spent: int = 0
    done: float = 0.0
    credit: float = 0.0  # the effort that it has been granted and has not yet spent

    @property
    def remaining(self) -> float:
        """The effort that the proof is estimated to need from now on."""
        return self.spent * (1 - self.done) / self.done if self.done > 0 else math.inf


def suitable_provers(
    part: Subproblem, incumbent: Incumbent, budget: Budget, is_tight: bool
) -> list[Attempt]:
    """An attempt for each prover that has a chance. `is_tight` says whether the bound is close."""
    n_sets, nonzeros = part.incidence.n_sets, part.incidence.nonzeros
    n_chosen = len(incumbent.solution) - len(part.taken)
    is_graph = has_conflict_graph(part)
    is_complement = is_graph and part.problem is Problem.COVER
    n_packed = n_sets - n_chosen if is_complement else n_chosen
    is_small = not part.has_total and has_small_components(part.incidence)
    is_dense = n_packed <= TUNED.most_packed and n_sets <= MOST_SETS and not (is_small and is_tight)
    most_nonzeros = TUNED.most_degree * min(n_sets, part.incidence.n_elements)
    is_sparse = n_packed > TUNED.most_packed and nonzeros <= min(most_nonzeros, TUNED.most_literals)
    highs = Attempt(partial(_highs, part, budget), is_blind=True, waits=n_sets >= TUNED.few_sets)
    attempts = [
        (is_graph and is_dense, Attempt(partial(as_packing, BitSetSearch, part))),
        (is_small, Attempt(partial(Separately, _branch_and_bound, part, incumbent.unit))),
        (part.is_plain and is_sparse, Attempt(partial(_maxsat, part, incumbent))),
        (is_graph and not is_tight, Attempt(partial(as_packing, CliqueBound, part))),
        (part.has_total and n_sets <= MOST_TRIED, Attempt(partial(AllSubsets, part))),
        (part.has_total and budget.moves_left == math.inf, highs),
    ]
    return [attempt for suits, attempt in attempts if suits]


def _branch_and_bound(part: Subproblem) -> Prover:
    return (
        as_packing(_branch_on_cliques, part) if has_conflict_graph(part) else BranchAndBound(part)
    )


def _branch_on_cliques(packing: Subproblem) -> Prover:
    return BranchAndBound(clique_cover(packing, QUICK_CLIQUES))


def _highs(part: Subproblem, budget: Budget) -> Prover:
    from orbench.algorithms.proving.highs import HighsProver  # slow to load, and seldom needed

    def seconds() -> float:
        """As long as the local search has run, so the runs grow, and few of them are in vain."""
        searched = max(budget.effort / EFFORT_PER_SECOND, TUNED.least_seconds)
        return min(searched, TUNED.most_share * max(budget.time_left(), 0))

    return HighsProver(part, seconds, budget.remains)


def _maxsat(part: Subproblem, incumbent: Incumbent) -> Prover:
    from orbench.algorithms.proving.maxsat import MaxSat  # slow to load, and seldom needed

    return MaxSat(part, lambda: incumbent.solution)

"""Which provers suit a subproblem, judged by what can be measured before they start."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.cliques import clique_cover
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.proving.bitsets import MOST_SETS, BitSetSearch
from orbench.algorithms.proving.branch_and_bound import BranchAndBound, has_small_components
from orbench.algorithms.proving.exact_cover import ExactCover, suits_exact_cover
from orbench.algorithms.proving.graphs import (
    QUICK_CLIQUES,
    CliqueBound,
    as_packing,
    has_conflict_graph,
)
from orbench.algorithms.proving.prover import EFFORT_PER_SECOND, Prover
from orbench.algorithms.proving.separately import Separately
from orbench.algorithms.proving.subsets import MOST_TRIED, AllSubsets
from orbench.algorithms.relaxation import Relaxation
from orbench.algorithms.search.budget import Budget
from orbench.algorithms.search.incumbent import Incumbent
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import ROUNDING, Problem


@dataclass(frozen=True)
class ProverLimits:
    """The tuned numbers that say where a prover has a chance."""

    most_packed: int = 120  # with more sets, conflicts are sparse, and cliques bound them poorly
    most_degree: int = 8  # with larger sets or elements on average, MaxSAT's cores grow too large
    most_literals: int = 300_000  # writing a larger formula takes over a quarter of a second
    # The depth-first search ends most of the trees that it can end at all within this effort.
    head_start: int = 20_000_000
    highs_rate: float = 1e5  # non-zeros a second; with more, HiGHS would not finish its first node
    # Where the local searches are weak, HiGHS first gets this share of the time.
    highs_head_start: float = 0.25
    # HiGHS first gets a core of this many sets for each element: a basis, and as many again.
    core_width: int = 2


TUNED = ProverLimits()


@dataclass(eq=False)
class Attempt:
    """One prover's attempt at a proof. The prover is made when it first gets a turn."""

    make: Callable[[], Prover]
    head_start: int = 0  # the effort that it gets at once
    is_timed: bool = False  # whether its share is one of the time, as HiGHS's is
    prover: Prover | None = None
    spent: int = 0
    done: float = 0.0
    credit: float = 0.0  # the effort that it has been granted and has not yet spent
    best: float = math.inf  # the value of the last solution that it has found
    bound: float = -math.inf  # its own latest bound
    has_paid: bool = False  # whether it has improved the solution or the bound

    @property
    def remaining(self) -> float:
        """The effort that the proof is estimated to need from now on."""
        return self.spent * (1 - self.done) / self.done if self.done > 0 else math.inf

    @property
    def is_owed(self) -> bool:
        return self.credit > 0 or self.spent < self.head_start

    def close(self) -> None:
        getattr(self.prover, "close", lambda: None)()


def suitable_provers(
    root: Relaxation, incumbent: Incumbent, budget: Budget, is_tight: bool, seed: int = 0
) -> list[Attempt]:
    """An attempt for each prover that has a chance. `is_tight` says whether the bound is close."""
    part = root.part
    n_sets, nonzeros = part.incidence.n_sets, part.incidence.nonzeros
    n_chosen = len(incumbent.solution) - len(part.taken)
    is_graph = has_conflict_graph(part)
    is_complement = is_graph and part.problem is Problem.COVER
    n_packed = n_sets - n_chosen if is_complement else n_chosen
    is_small = not part.has_total and has_small_components(part.incidence)
    is_dense = n_packed <= TUNED.most_packed and n_sets <= MOST_SETS and not (is_small and is_tight)
    most_nonzeros = TUNED.most_degree * min(n_sets, part.incidence.n_elements)
    is_sparse = n_packed > TUNED.most_packed and nonzeros <= min(most_nonzeros, TUNED.most_literals)
    attempts = [
        (suits_exact_cover(part), Attempt(partial(ExactCover, root), TUNED.head_start)),
        (is_graph and is_dense, Attempt(partial(as_packing, BitSetSearch, part))),
        (is_small, Attempt(partial(Separately, _branch_and_bound, part, incumbent.unit))),
        (part.is_plain and is_sparse, Attempt(partial(_maxsat, part, incumbent))),
        (is_graph and not is_tight, Attempt(partial(as_packing, CliqueBound, part))),
        (part.has_total and n_sets <= MOST_TRIED, Attempt(partial(AllSubsets, part))),
    ]
    own = [attempt for suits, attempt in attempts if suits]
    return (
        [*own, *_with_highs(root, incumbent, budget.time_left(), seed)] if budget.is_timed else own
    )


def _with_highs(
    root: Relaxation, incumbent: Incumbent, seconds: float, seed: int
) -> Iterator[Attempt]:
    """HiGHS on a core, if that is much smaller, and then on all sets.

    The core leaves open only the sets whose reduced costs are nearest to 0. Copies need no core,
    since they become one variable.
    """
    doubts, sizes = np.abs(root.reduced_costs), root.part.incidence.elements_of.lengths()
    if root.part.has_copies:
        if sizes[root.part.incidence.elements_of.distinct()].sum() <= TUNED.highs_rate * seconds:
            head_start = int(TUNED.highs_head_start * seconds * EFFORT_PER_SECOND)
            # The local searches are weak here, and their solutions only lead HiGHS astray.
            guide = None if incumbent.whole.start is None else incumbent
            yield Attempt(partial(_highs, root, math.inf, guide, seed), head_start, is_timed=True)
        return
    size = TUNED.core_width * len(root.part.elements)
    limit = float(np.partition(doubts, size)[size]) if size < len(doubts) else math.inf
    for highest in [limit, math.inf] if (doubts <= limit).mean() < 0.5 else [math.inf]:
        if sizes[doubts <= highest].sum() <= TUNED.highs_rate * seconds:
            yield Attempt(partial(_highs, root, highest, incumbent, seed), is_timed=True)


def _branch_and_bound(part: Subproblem) -> Prover:
    return (
        as_packing(_branch_on_cliques, part) if has_conflict_graph(part) else BranchAndBound(part)
    )


def _branch_on_cliques(packing: Subproblem) -> Prover:
    return BranchAndBound(clique_cover(packing, QUICK_CLIQUES))


def _highs(root: Relaxation, limit: float, incumbent: Incumbent | None, seed: int) -> Prover:
    """HiGHS on the sets whose reduced costs are within the limit. The others are fixed."""
    from orbench.algorithms.proving.highs import HighsProver  # slow to load, and seldom needed

    part, is_open = root.part, np.abs(root.reduced_costs) <= limit
    least_loss = (1 - ROUNDING) * np.abs(root.reduced_costs[~is_open]).min(initial=math.inf)
    ceiling = math.inf if is_open.all() else root.lower_bound + least_loss
    if not is_open.all():
        rest = part.take(where(root.reduced_costs < -limit))
        part = rest.keep(where(rest.project(part.sets[is_open])))
        part = basic(part) if part.is_feasible() else part
    return HighsProver(part, (lambda: incumbent.solution) if incumbent else None, ceiling, seed)


def _maxsat(part: Subproblem, incumbent: Incumbent) -> Prover:
    from orbench.algorithms.proving.maxsat import MaxSat  # slow to load, and seldom needed

    return MaxSat(part, lambda: incumbent.solution)

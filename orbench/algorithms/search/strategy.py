"""Which rounds of local search run on which kind of instance, and in what order."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial

import numpy as np

from orbench.algorithms.relaxation import Relaxation
from orbench.algorithms.search.local.annealing import Annealing
from orbench.algorithms.search.local.common import LocalSearch, StartState
from orbench.algorithms.search.local.coverage import CoverageAnnealing
from orbench.algorithms.search.local.exchange import Exchange, ExchangeParameters
from orbench.algorithms.search.local.partitions import Rewarded, Subtree, Surcharged
from orbench.algorithms.search.local.penalties import Penalties, PenaltyParameters
from orbench.algorithms.search.local.swaps import SwapParameters, Swaps
from orbench.algorithms.search.local.tabu import Tabu
from orbench.algorithms.search.local.weighting import DemandWeighting, Weighting
from orbench.algorithms.search.parameters import LARGE_SOLUTION, TUNED
from orbench.model.problem import Problem

# The moves of a first round, for each element of its region, or for each set if sets are fewer.
USUAL = 100  # enough to settle; beyond that, a new core helps more than a longer run
LONG = 300  # for searches that start far from good solutions and improve slowly
SHORT = 10  # for searches that settle quickly, or whose moves each try many sets

MINOR_SHARE = 0.1  # of a usual round's effort, for a round that runs only in case the others fail


class Region(Enum):
    """The part of the instance in which a round searches."""

    EVERYTHING = auto()
    DIVE = auto()
    NEIGHBOURHOOD = auto()


@dataclass(frozen=True)
class Round:
    """A kind of round: one run of a local search in a region."""

    name: str
    local_search: Callable[[StartState], LocalSearch]
    moves: int
    region: Region = Region.EVERYTHING
    share: float = 1.0  # of the effort, relative to the other rounds

    def minor(self) -> "Round":
        return replace(self, share=MINOR_SHARE)


WEIGHTING = Round("weighting", Weighting, USUAL)
DIVE = Round("weighting after a dive", Weighting, USUAL, Region.DIVE)
PENALTIES = Round("penalties", Penalties, LONG)
WIDE_PENALTIES = Round("penalties", partial(Penalties, width=PenaltyParameters.unicost_width), LONG)
NEAR_PENALTIES = Round("penalties near the incumbent", Penalties, USUAL, Region.NEIGHBOURHOOD)
DESCENDING_SWAPS = Round("descending swaps", partial(Swaps, descends=True), LONG)
FRESH_SWAPS = Round("swaps from a new start", partial(Swaps, descends=False), LONG)
EXCHANGE = Round("exchanges", Exchange, USUAL)
TABU = Round("tabu", Tabu, USUAL)
NEAR_TABU = Round("tabu near the incumbent", Tabu, SHORT, Region.NEIGHBOURHOOD)
ANNEALING = Round("annealing", Annealing, SHORT)
DEMANDS = Round("weighting for demands", DemandWeighting, USUAL)
NEAR_DEMANDS = Round("demands near the incumbent", DemandWeighting, USUAL, Region.NEIGHBOURHOOD)
SURCHARGES = Round("surcharges", Surcharged, LONG)
NEAR_SURCHARGES = Round(
    "surcharges near the incumbent",
    partial(Surcharged, width=PenaltyParameters.width),
    USUAL,
    Region.NEIGHBOURHOOD,
)
REWARDS = Round("rewards", Rewarded, SHORT)
DIVE_TREE = Round("a subtree after a dive", Subtree, LONG, Region.DIVE)
COVERAGE = Round("annealing for coverage", CoverageAnnealing, USUAL)

STRATEGY = {  # for each kind of instance, its rounds in order
    "weighted cover": [WEIGHTING, PENALTIES, NEAR_PENALTIES, DIVE],
    "large weighted cover": [PENALTIES, DIVE.minor(), WEIGHTING.minor()],
    "dense unicost cover": [EXCHANGE, WEIGHTING.minor()],
    "wide near-unicost cover": [WEIGHTING, DESCENDING_SWAPS.minor()],
    "wide near-unicost cover of many sets": [WIDE_PENALTIES, DESCENDING_SWAPS, WEIGHTING.minor()],
    "sparse near-unicost cover": [DESCENDING_SWAPS, WEIGHTING, FRESH_SWAPS],
    "packing": [TABU, NEAR_TABU],
    "large packing": [ANNEALING, NEAR_TABU],
    "cover or packing with demands": [DEMANDS, NEAR_DEMANDS],
    "partition": [DIVE_TREE, REWARDS, SURCHARGES, NEAR_SURCHARGES],
    "partition with demands": [DIVE_TREE],
    "budget or share": [COVERAGE],
}


def kind_of(root: Relaxation, n_chosen: int) -> str:
    """The kind of an instance, given its relaxation and the number of sets in the incumbent."""
    part, is_large = root.part, n_chosen > LARGE_SOLUTION
    if part.has_total:
        return "budget or share"
    if part.problem is Problem.PARTITION:
        return "partition" if part.has_unit_demands else "partition with demands"
    if not part.has_unit_demands:
        return "cover or packing with demands"
    if part.problem is Problem.PACKING:
        return "large packing" if is_large else "packing"
    if not root.is_near_unicost:
        return "large weighted cover" if is_large else "weighted cover"
    if not np.ptp(part.costs) and ExchangeParameters().suit(part.incidence, n_chosen):
        return "dense unicost cover"
    is_wide = part.incidence.nonzeros > SwapParameters.width * part.incidence.n_elements
    if not is_wide:
        return "sparse near-unicost cover"
    return "wide near-unicost cover" + " of many sets" * (n_chosen > TUNED.sparse_solution)


class Portfolio:
    """Shares the effort among rounds. A round that has improved the incumbent gets more."""

    def __init__(self) -> None:
        self.moves = Counter[str]()  # the moves planned so far, by the round's name
        self._effort = 0
        self._spent: dict[str, float] = {}  # each round's effort, divided by its share
        self._favoured_until = defaultdict[str, float](float)

    def choose(self, rounds: Sequence[Round]) -> Round:
        """The round that is furthest behind its share. A new one starts level with that round."""
        level = min((self._spent[r.name] for r in rounds if r.name in self._spent), default=0.0)
        return min(rounds, key=lambda round: self._spent.setdefault(round.name, level))

    def charge(self, round: Round, n_rounds: int, effort: int, improved: bool) -> None:
        """Count a round's effort. A favoured round gets as much as all usual shares together."""
        is_first, self._effort = not self._effort, self._effort + effort
        if improved and not is_first:  # any local search improves on the greedy solution
            self._favoured_until[round.name] = TUNED.patience * self._effort
        is_favoured = self._effort < self._favoured_until[round.name]
        self._spent[round.name] += effort / max(n_rounds * is_favoured, round.share)

"""Which rounds of local search run on which kind of instance, and in what order."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial

import numpy as np

from orbench.algorithms.relaxation import Relaxation
from orbench.algorithms.search.local.annealing import Annealing, AnnealingParameters
from orbench.algorithms.search.local.common import LocalSearch, StartState
from orbench.algorithms.search.local.coverage import CoverageAnnealing
from orbench.algorithms.search.local.exchange import Exchange, ExchangeParameters
from orbench.algorithms.search.local.multicover import DemandWeighting, MulticoverParameters
from orbench.algorithms.search.local.penalties import Penalties, PenaltyParameters
from orbench.algorithms.search.local.rewards import Rewarded
from orbench.algorithms.search.local.subtree import Subtree
from orbench.algorithms.search.local.surcharge import Surcharged
from orbench.algorithms.search.local.swaps import SwapParameters, Swaps
from orbench.algorithms.search.local.tabu import Tabu, TabuParameters
from orbench.algorithms.search.local.weighting import Weighting, WeightingParameters
from orbench.algorithms.search.parameters import LARGE_SOLUTION, Range
from orbench.model.problem import Problem

# The moves of a first round, for each element of its region, or for each set if sets are fewer.
USUAL = 100  # enough to settle; beyond that, a new core helps more than a longer run
LONG = 300  # for searches that start far from good solutions and improve slowly
SHORT = 10  # for searches that settle quickly, or whose moves each try many sets

MINOR_SHARE = 0.1  # of a usual round's effort, for a round that runs only in case the others fail

# The sets for each element in a core that must hold a whole partition. On a pool of vehicle routes,
# every run found a partition with 100, and none did with 40.
PARTITION_WIDTH: Range = (40, 200)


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


Strategy = Mapping[str, Sequence[Round]]  # for each kind of instance, its rounds in order

_weighting = partial(Weighting, parameters=WeightingParameters())
_penalties = partial(Penalties, parameters=PenaltyParameters())
_swaps = partial(Swaps, parameters=SwapParameters())
_tabu = partial(Tabu, parameters=TabuParameters())
_annealing = partial(Annealing, parameters=AnnealingParameters())
_demands = partial(DemandWeighting, parameters=MulticoverParameters())
_surcharged = partial(Surcharged, for_covers=_penalties)
_wide_penalties = partial(Penalties, parameters=PenaltyParameters(width=PARTITION_WIDTH))

WEIGHTING = Round("weighting", _weighting, USUAL)
DIVE = Round("weighting after a dive", _weighting, USUAL, Region.DIVE)
PENALTIES = Round("penalties", _penalties, LONG)
NEAR_PENALTIES = Round("penalties near the incumbent", _penalties, USUAL, Region.NEIGHBOURHOOD)
DESCENDING_SWAPS = Round("descending swaps", partial(_swaps, descends=True), LONG)
FRESH_SWAPS = Round("swaps from a new start", partial(_swaps, descends=False), LONG)
EXCHANGE = Round("exchanges", Exchange, USUAL)
TABU = Round("tabu", _tabu, USUAL)
NEAR_TABU = Round("tabu near the incumbent", _tabu, SHORT, Region.NEIGHBOURHOOD)
ANNEALING = Round("annealing", _annealing, SHORT)
DEMANDS = Round("weighting for demands", _demands, USUAL)
NEAR_DEMANDS = Round("demands near the incumbent", _demands, USUAL, Region.NEIGHBOURHOOD)
SURCHARGES = Round("surcharges", partial(Surcharged, for_covers=_wide_penalties), LONG)
NEAR_SURCHARGES = Round("surcharges near the incumbent", _surcharged, USUAL, Region.NEIGHBOURHOOD)
REWARDS = Round("rewards", partial(Rewarded, for_packings=_annealing), SHORT)
DEMAND_REWARDS = Round("rewards for demands", partial(Rewarded, for_packings=_demands), USUAL)
DIVE_TREE = Round("a subtree after a dive", Subtree, LONG, Region.DIVE)
NEAR_TREE = Round("a subtree near the incumbent", Subtree, LONG, Region.NEIGHBOURHOOD)
COVERAGE = Round("annealing for coverage", CoverageAnnealing, USUAL)

STRATEGY: Strategy = {
    "weighted cover": [WEIGHTING, PENALTIES, NEAR_PENALTIES, DIVE],
    "large weighted cover": [PENALTIES, NEAR_PENALTIES, DIVE.minor(), WEIGHTING.minor()],
    "dense unicost cover": [EXCHANGE, WEIGHTING.minor()],
    "wide near-unicost cover": [WEIGHTING, DESCENDING_SWAPS.minor()],
    "sparse near-unicost cover": [DESCENDING_SWAPS, WEIGHTING, FRESH_SWAPS],
    "packing": [TABU, NEAR_TABU],
    "large packing": [ANNEALING, NEAR_TABU],
    "cover or packing with demands": [DEMANDS, NEAR_DEMANDS],
    "partition": [DIVE_TREE, REWARDS, SURCHARGES, NEAR_TREE, NEAR_SURCHARGES],
    "partition with demands": [DIVE_TREE, DEMAND_REWARDS, NEAR_TREE],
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
    return "wide near-unicost cover" if is_wide else "sparse near-unicost cover"


class Portfolio:
    """Shares the effort among rounds. A round that has improved the incumbent gets more."""

    def __init__(self, patience: float) -> None:
        self.moves = Counter[str]()  # the moves planned so far, by the round's name
        self._patience, self._effort = patience, 0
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
            self._favoured_until[round.name] = self._patience * self._effort
        is_favoured = self._effort < self._favoured_until[round.name]
        self._spent[round.name] += effort / (n_rounds if is_favoured else round.share)

"""All that differs between cover and packing: the first solutions, and the rounds that follow."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Protocol

import numpy as np

from orbench.algorithms.greedy.minimize import grossman_wool
from orbench.algorithms.greedy.newp import NewpValuation
from orbench.algorithms.greedy.scheme import Valuation
from orbench.algorithms.greedy.standard import SIZE_PER_COST, WEIGHT_PER_ROOT, StandardValuation
from orbench.algorithms.runtime.compiled import Indices
from orbench.algorithms.search.local.annealing import Annealing
from orbench.algorithms.search.local.common import LocalSearch, StartState
from orbench.algorithms.search.local.exchange import Exchange
from orbench.algorithms.search.local.penalties import Penalties
from orbench.algorithms.search.local.swaps import Swaps
from orbench.algorithms.search.local.tabu import Tabu
from orbench.algorithms.search.local.weighting import Weighting
from orbench.algorithms.search.parameters import SETTINGS, Shares
from orbench.algorithms.search.relaxation import Relaxation
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import Problem


class Region(Enum):
    EVERYTHING = auto()
    DIVE = auto()
    NEIGHBOURHOOD = auto()


@dataclass(frozen=True)
class Round:
    walk: Callable[[StartState], LocalSearch]
    moves: int  # for each element of the region, or each set if they are fewer
    region: Region = Region.EVERYTHING


@dataclass(frozen=True)
class Mix:
    kind: str  # of instance, which gives the shares of the rounds
    settles_slowly: bool = False  # so that walks over everything must grow long


class Strategy(Protocol):
    rounds: Mapping[str, Round]
    greedy: Callable[..., Valuation]

    def other_starts(self, whole: Subproblem) -> Iterator[Callable[..., Valuation]]:
        """Dearer greedy valuations, worth a run if the bound has not settled the matter."""

    def trim(self, whole: Subproblem, solution: Indices) -> Indices:
        """A solution that is no worse, for next to nothing."""

    def mix(self, root: Relaxation, n_chosen: int, gap: float) -> Mix:
        """How to spend the effort, given the incumbent's sets in the root and the relative gap."""


class Cover:
    def __init__(self) -> None:
        self.greedy: Callable[..., Valuation] = partial(StandardValuation, rule=SIZE_PER_COST)
        self.rounds: Mapping[str, Round] = {
            "weighting": Round(Weighting, SETTINGS.weighting_moves),
            "penalties": Round(Penalties, SETTINGS.penalty_moves),
            "swaps": Round(Swaps, SETTINGS.swap_moves),
            "fresh_swaps": Round(partial(Swaps, fresh=True), SETTINGS.swap_moves),
            "descents": Round(partial(Swaps, descends=True), SETTINGS.swap_moves),
            "exchange": Round(Exchange, SETTINGS.exchange_moves),
            "dive": Round(Weighting, SETTINGS.weighting_region_moves, Region.DIVE),
            "near_weighting": Round(
                Weighting, SETTINGS.weighting_region_moves, Region.NEIGHBOURHOOD
            ),
            "near_penalties": Round(Penalties, SETTINGS.penalty_region_moves, Region.NEIGHBOURHOOD),
        }

    def other_starts(self, whole: Subproblem) -> Iterator[Callable[..., Valuation]]:
        yield from ()

    def trim(self, whole: Subproblem, solution: Indices) -> Indices:
        return grossman_wool(whole, solution)

    def mix(self, root: Relaxation, n_chosen: int, gap: float) -> Mix:
        incidence = root.part.incidence
        if not root.is_near_unicost:
            if n_chosen > SETTINGS.large_chosen:
                return Mix("large_cover", settles_slowly=True)
            if gap < SETTINGS.tight_gap:
                return Mix("guided_cover")
            return Mix("unguided_cover", settles_slowly=n_chosen > SETTINGS.many_chosen)
        if _suits_exchanges(root.part, n_chosen):
            return Mix(
                "even_dense_cover" if incidence.density >= SETTINGS.dense else "even_small_cover"
            )
        if incidence.nonzeros > SETTINGS.swap_width * incidence.n_elements:
            return Mix("even_wide_cover", settles_slowly=True)
        large = n_chosen > SETTINGS.even_large_chosen
        return Mix("even_large_cover" if large else "even_cover", settles_slowly=True)


class Packing:
    def __init__(self) -> None:
        self.greedy: Callable[..., Valuation] = partial(StandardValuation, rule=WEIGHT_PER_ROOT)
        self.rounds: Mapping[str, Round] = {
            "tabu": Round(Tabu, SETTINGS.tabu_moves),
            "annealing": Round(Annealing, SETTINGS.annealing_moves),
            "near_tabu": Round(Tabu, SETTINGS.tabu_region_moves, Region.NEIGHBOURHOOD),
        }

    def other_starts(self, whole: Subproblem) -> Iterator[Callable[..., Valuation]]:
        if whole.incidence.n_sets <= SETTINGS.newp_sets:
            yield partial(NewpValuation, epsilon=1.0)

    def trim(self, whole: Subproblem, solution: Indices) -> Indices:
        return solution

    def mix(self, root: Relaxation, n_chosen: int, gap: float) -> Mix:
        if n_chosen > SETTINGS.large_chosen:
            return Mix("large_packing", settles_slowly=True)
        return Mix("even_packing" if root.is_near_unicost else "small_packing")


STRATEGIES: dict[Problem, Callable[[], Strategy]] = {Problem.COVER: Cover, Problem.PACKING: Packing}


def _suits_exchanges(part: Subproblem, n_chosen: int) -> bool:
    n_elements, n_sets = part.incidence.n_elements, part.incidence.n_sets
    small = n_elements <= min(
        SETTINGS.exchange_elements, SETTINGS.exchange_per_set * n_chosen, n_sets
    )
    return small and part.incidence.density >= SETTINGS.exchange_density and not np.ptp(part.costs)


class Portfolio:
    """The kind furthest behind its share of the effort. One that improves is favoured a while."""

    def __init__(self) -> None:
        self.turns, self.moves = Counter[str](), Counter[str]()
        self._spent = defaultdict[str, float](float)  # effort over share
        self._favoured_until = defaultdict[str, float](float)
        self._effort = 0

    def choose(self, shares: Shares) -> str:
        """The next kind. One that is new to the shares starts level with the others."""
        level = min((self._spent[name] for name in shares if name in self._spent), default=0.0)
        return min(shares, key=lambda name: self._spent.setdefault(name, level))

    def charge(self, name: str, share: float, effort: int, improved: bool) -> None:
        first, self._effort = not self._effort, self._effort + effort
        if improved and not first:  # any walk improves on a greedy solution
            self._favoured_until[name] = SETTINGS.patience * self._effort
        favoured = self._effort < self._favoured_until[name]
        self._spent[name] += effort / (SETTINGS.favoured_share if favoured else share)
        self.turns[name] += 1

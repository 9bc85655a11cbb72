"""How a search shares its effort between finding solutions and proving."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from orbench.algorithms.exact.certification import Answers, RoughBound
from orbench.algorithms.presolve.dominance import without_dominated
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.proving.prover import CALL_EFFORT
from orbench.algorithms.search.budget import Budget
from orbench.algorithms.search.incumbent import Incumbent
from orbench.algorithms.search.parameters import TUNED
from orbench.algorithms.search.provers import Attempt, suitable_provers
from orbench.algorithms.subproblem import Subproblem


@dataclass(frozen=True)
class ProofParameters:
    """The tuned numbers that give each prover its share of the effort."""

    # A prover with a hope of finishing gets up to this many times the effort of the local search.
    most_odds: float = 10
    # In a thread of its own, it gets nearly all of the effort.
    own_thread_odds: float = 100
    # It has a hope if it seems to need at most some multiple of the effort that is left. The
    # multiple grows up to this value while the incumbent stands still, as the estimates are rough.
    most_optimism: float = 8
    # That estimate means little until the prover has had this share of the effort that is left.
    wide_trial: float = 0.02
    # If the gap is tight, a proof is likely, but its first linear program may take long.
    tight_trial: float = 0.08
    # For partitions and demands, branch and bound also finds many of the best solutions.
    general_trial: float = 0.25
    # Without a hope, a prover still gets this share, which may raise the bound.
    hopeless_share: float = 0.015
    # HiGHS cannot estimate its progress. With this share, each run is thrice as long as the last.
    blind_share: float = 0.5
    # The provers start again when pruning has left less than this share of their sets.
    restart_size: float = 0.7


SHARES = ProofParameters()


@dataclass
class Proofs:
    """The provers of one search. They work in slices, between those of the local search."""

    incumbent: Incumbent
    budget: Budget
    has_own_thread: bool = False
    choose: Callable[[Subproblem, Incumbent, Budget, bool], list[Attempt]] = suitable_provers
    _attempts: list[Attempt] = field(default_factory=list)
    _n_sets: float = math.inf  # of the subproblem on which the attempts began
    _searched: int = 0  # the effort of the local search up to the last call of `work`

    def work(self, part: Subproblem, last_gain: int) -> Answers:
        """Grant each prover its share of the local search's latest effort, and let it spend that.

        `last_gain` is the effort at which that search last improved the incumbent.
        """
        if part.incidence.n_sets < SHARES.restart_size * self._n_sets:
            yield from self._restart(part)
        searched, self._searched = self.budget.effort - self._searched, self.budget.effort
        share = partial(self._share, part, (self.budget.effort + 1) / (last_gain + 1))
        for attempt in self._attempts:
            attempt.credit += searched * share(attempt)
        while self._should_continue() and (owed := [a for a in self._attempts if a.credit > 0]):
            attempt = min(owed, key=lambda attempt: attempt.spent)
            yield from self._advance(attempt)
            attempt.credit = min(attempt.credit, searched * share(attempt))

    def _share(self, part: Subproblem, stillness: float, attempt: Attempt) -> float:
        """A prover's effort, relative to that of the local search.

        `stillness` is the factor by which that search's effort has grown since its last gain. The
        prover that is nearest to its end is favoured if it has a hope. A prover on trial gets at
        most as much as the local search.
        """
        if attempt.waits and not self._is_tight(part):
            return 0.0
        if attempt.is_blind:
            return SHARES.blind_share
        left = self.budget.effort_left()
        least = min(other.remaining for other in [attempt, *self._attempts])
        optimism = min(math.sqrt(stillness), SHARES.most_optimism)
        trial = SHARES.tight_trial if part.is_plain else SHARES.general_trial
        trial = trial if self._is_tight(part) else SHARES.wide_trial
        odds = SHARES.hopeless_share + SHARES.most_odds * (1 - 1 / stillness)
        odds = SHARES.own_thread_odds if self.has_own_thread else odds
        if attempt.remaining == least < optimism * left:
            return odds
        is_on_trial = attempt.spent < trial * min(left, optimism * least)
        return min(odds, 1) if is_on_trial else SHARES.hopeless_share

    def _advance(self, attempt: Attempt) -> Answers:
        incumbent, cutoff = self.incumbent, self.incumbent.proof_cutoff()
        attempt.prover = attempt.prover or attempt.make()
        finding = attempt.prover.advance(cutoff, TUNED.slice_effort)
        attempt.spent += finding.effort + CALL_EFFORT
        attempt.credit -= finding.effort + CALL_EFFORT
        attempt.done = finding.done
        if finding.solution is not None:
            yield from incumbent.offer(finding.solution)
        elif not finding.effort:
            self._attempts.remove(attempt)
        yield from incumbent.prove(min(finding.lower_bound, cutoff + incumbent.unit))
        gap = incumbent.value - incumbent.lower_bound
        if 0 < gap < 2 * finding.error * abs(incumbent.value):  # no further work can close it
            self.budget.stop.set()
            yield RoughBound(incumbent.sign * incumbent.lower_bound, finding.error)

    def _restart(self, part: Subproblem) -> Answers:
        """Start all provers again, on a subproblem that pruning has made much smaller."""
        self._n_sets, self._attempts = part.incidence.n_sets, []
        is_tight = self._is_tight(part)
        is_pruned = self._n_sets < SHARES.restart_size * len(self.incumbent.whole.sets)
        if is_pruned or not self.incumbent.is_sparse:  # or else presolve has done this
            part = basic(without_dominated(part, self._should_continue))
        if part.is_settled():
            yield from self.incumbent.settle(part)
        else:
            self._attempts = self.choose(part, self.incumbent, self.budget, is_tight)

    def _is_tight(self, part: Subproblem) -> bool:
        return self.incumbent.gap(part) < TUNED.tight_gap

    def _should_continue(self) -> bool:
        return not self.incumbent.is_optimal and self.budget.remains()

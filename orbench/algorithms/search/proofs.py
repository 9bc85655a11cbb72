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
from orbench.algorithms.search.parameters import SearchParameters
from orbench.algorithms.search.provers import Attempt, suitable_provers
from orbench.algorithms.subproblem import Subproblem

OWN_THREAD_ODDS = 100  # in a thread of their own, hopeful provers get nearly all of the effort


@dataclass
class Proofs:
    """The provers of one search. They work in slices, between those of the local search."""

    incumbent: Incumbent
    budget: Budget
    parameters: SearchParameters
    has_own_thread: bool = False
    choose: Callable[[Subproblem, Incumbent, Budget, bool], list[Attempt]] = suitable_provers
    _attempts: list[Attempt] = field(default_factory=list)
    _n_sets: float = math.inf  # of the subproblem on which the attempts began
    _searched: int = 0  # the effort of the local search up to the last call of `work`

    def work(self, part: Subproblem, last_gain: int) -> Answers:
        """Grant each prover its share of the local search's latest effort, and let it spend that.

        `last_gain` is the effort at which that search last improved the incumbent.
        """
        if part.incidence.n_sets < self.parameters.restart_size * self._n_sets:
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
        parameters, left = self.parameters, self.budget.effort_left()
        least = min(other.remaining for other in [attempt, *self._attempts])
        optimism = min(math.sqrt(stillness), parameters.most_optimism)
        trial = parameters.tight_trial if part.is_plain else parameters.general_trial
        trial = trial if self._is_tight(part) else parameters.wide_trial
        odds = parameters.hopeless_share + parameters.most_odds * (1 - 1 / stillness)
        odds = OWN_THREAD_ODDS if self.has_own_thread else odds
        if attempt.remaining == least < optimism * left:
            return odds
        is_on_trial = attempt.spent < trial * min(left, optimism * least)
        return min(odds, 1) if is_on_trial else parameters.hopeless_share

    def _advance(self, attempt: Attempt) -> Answers:
        incumbent, cutoff = self.incumbent, self.incumbent.proof_cutoff()
        attempt.prover = attempt.prover or attempt.make()
        finding = attempt.prover.advance(cutoff, self.parameters.slice_effort)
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
        is_pruned = self._n_sets < self.parameters.restart_size * len(self.incumbent.whole.sets)
        if is_pruned or not self.incumbent.is_sparse:  # or else presolve has done this
            part = basic(without_dominated(part, self._should_continue))
        if part.is_settled():
            yield from self.incumbent.settle(part)
        else:
            self._attempts = self.choose(part, self.incumbent, self.budget, is_tight)

    def _is_tight(self, part: Subproblem) -> bool:
        return self.incumbent.gap(part) < self.parameters.tight_gap

    def _should_continue(self) -> bool:
        return not self.incumbent.is_optimal and self.budget.remains()

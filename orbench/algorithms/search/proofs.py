"""How a search shares its effort between finding solutions and proving."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from orbench.algorithms.exact.certification import Answers, RoughBound
from orbench.algorithms.presolve.dominance import without_dominated
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.proving.prover import CALL_EFFORT, EFFORT_PER_SECOND
from orbench.algorithms.relaxation import Relaxation
from orbench.algorithms.search.budget import Budget
from orbench.algorithms.search.incumbent import Incumbent
from orbench.algorithms.search.parameters import TUNED
from orbench.algorithms.search.provers import Attempt, suitable_provers
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import Problem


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
    # A prover that has had a head start gets no trial if it seems to need this many times too much.
    most_error: float = 1e4
    # Without a hope, a prover still gets this share, which may raise the bound.
    hopeless_share: float = 0.015
    # The provers start again when pruning has left less than this share of their sets.
    restart_size: float = 0.7


SHARES = ProofParameters()


@dataclass(frozen=True)
class HighsShares:
    """The time of HiGHS, relative to that of the rest of the search. It gives no estimate."""

    # It waits this many seconds, about as long as its process needs to start. By then, the local
    # search has ended most of the easy instances. Other provers end most in the longer time.
    delay: float = 0.15
    longer_delay: float = 0.75
    # Its share with demands, partitions and totals, where it is often better than the local
    # searches. Other provers, if there are any, first have this part of the time to themselves.
    even: float = 1
    others_first: float = 0.45
    # Once its cuts have closed this part of the gap, its share grows with that part.
    closed_gap: float = 0.25
    # Elsewhere it gets up to this share while the incumbent stands still. More would cost proofs.
    minor: float = 0.2
    # If it has found the incumbent, or if most sets are copies, which it alone merges.
    leading: float = 6
    # With this many sets or more, a wide gap leaves it no chance.
    few_sets: int = 200


HIGHS = HighsShares()


@dataclass
class Proofs:
    """The provers of one search. They work in slices, between those of the local search."""

    incumbent: Incumbent
    budget: Budget
    has_own_thread: bool = False
    choose: Callable[[Relaxation, Incumbent, Budget, bool], list[Attempt]] = suitable_provers
    _attempts: list[Attempt] = field(default_factory=list)
    _n_sets: float = math.inf  # of the subproblem on which the attempts began
    _searched: int = 0  # the effort of the local search up to the last call of `work`

    def __post_init__(self) -> None:
        self._began_at = self._shared_at = self.budget.time_left()  # and HiGHS's last turn

    @property
    def has_only_highs(self) -> bool:
        return bool(self._attempts) and not self._of_kind(is_timed=False)

    def work(self, root: Relaxation, last_gain: int) -> Answers:
        """Grant each prover its share of the local search's latest effort, and let it spend that.

        `last_gain` is the effort at which that search last improved the incumbent.
        """
        if (part := root.part).incidence.n_sets < SHARES.restart_size * self._n_sets:
            yield from self._restart(root)
        searched, self._searched = self.budget.effort - self._searched, self.budget.effort
        stillness = (self.budget.effort + 1) / (last_gain + 1)
        share, own = partial(self._share, part, stillness), self._of_kind(is_timed=False)
        for attempt in own:
            attempt.credit += searched * share(attempt)
        while self._should_continue() and (owed := [a for a in self._of_kind(False) if a.is_owed]):
            attempt = min(owed, key=lambda attempt: attempt.spent)
            yield from self._advance(attempt)
            attempt.credit = min(attempt.credit, searched * share(attempt))
        for attempt in self._of_kind(is_timed=True)[:1]:
            seconds = self._shared_at - self.budget.time_left()
            seconds *= self._highs_share(root, stillness, attempt)
            attempt.credit += EFFORT_PER_SECOND * seconds
            while attempt.is_owed and attempt in self._attempts and self._should_continue():
                yield from self._advance(attempt)
        self._shared_at = self.budget.time_left()

    def close(self) -> None:
        for attempt in self._attempts:
            attempt.close()

    def _of_kind(self, is_timed: bool) -> list[Attempt]:
        return [attempt for attempt in self._attempts if attempt.is_timed == is_timed]

    def _highs_share(self, root: Relaxation, stillness: float, attempt: Attempt) -> float:
        part, gap = root.part, self.incumbent.value - root.lower_bound
        if part.has_copies or attempt.best == self.incumbent.value < math.inf:
            return HIGHS.leading
        is_alone, seconds = self.has_only_highs, self._began_at - self.budget.time_left()
        if seconds < (HIGHS.delay if is_alone else HIGHS.longer_delay):
            return 0.0
        is_close = self._is_tight(part) or self.incumbent.value == math.inf
        is_close |= len(part.sets) < HIGHS.few_sets
        is_due = is_alone or seconds > HIGHS.others_first * self._began_at
        if (closed := attempt.bound - root.lower_bound) > HIGHS.closed_gap * gap > 0:
            return HIGHS.leading * min(closed / gap, 1)
        is_close |= part.problem is Problem.PARTITION  # here, cuts can close even a wide gap
        if is_close and is_due and not part.is_plain:
            return HIGHS.even
        is_tried = is_close or not (part.is_plain or part.has_total)
        return is_tried * HIGHS.minor * (1 - 1 / stillness)

    def _share(self, part: Subproblem, stillness: float, attempt: Attempt) -> float:
        """A prover's effort, relative to that of the local search.

        `stillness` is the factor by which that search's effort has grown since its last gain. The
        prover that is nearest to its end is favoured if it has a hope. A prover on trial gets at
        most as much as the local search.
        """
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
        is_on_trial &= not attempt.head_start or attempt.remaining < SHARES.most_error * left
        return min(odds, 1) if is_on_trial else SHARES.hopeless_share

    def _advance(self, attempt: Attempt) -> Answers:
        incumbent, cutoff = self.incumbent, self.incumbent.proof_cutoff()
        before = incumbent.value, incumbent.lower_bound
        attempt.prover = attempt.prover or attempt.make()
        finding = attempt.prover.advance(cutoff, TUNED.slice_effort)
        attempt.spent += finding.effort + CALL_EFFORT
        attempt.credit -= finding.effort + CALL_EFFORT
        attempt.done, attempt.bound = finding.done, finding.lower_bound
        if finding.solution is not None:
            attempt.best = incumbent.whole.value(finding.solution)
            yield from incumbent.offer(finding.solution)
        elif not finding.effort:
            self._attempts.remove(attempt)
        yield from incumbent.prove(min(finding.lower_bound, cutoff + incumbent.unit))
        attempt.has_paid |= before != (incumbent.value, incumbent.lower_bound)
        gap = incumbent.value - incumbent.lower_bound
        if 0 < gap < 2 * finding.error * abs(incumbent.value):  # no further work can close it
            self.budget.stop.set()
            yield RoughBound(incumbent.sign * incumbent.lower_bound, finding.error)

    def _restart(self, root: Relaxation) -> Answers:
        """Start all provers again, on a subproblem that pruning has made much smaller.

        HiGHS goes on if it has paid, since it prunes by itself.
        """
        kept = [attempt for attempt in self._of_kind(is_timed=True) if attempt.has_paid]
        for attempt in {*self._attempts} - {*kept}:
            attempt.close()
        part, self._n_sets, self._attempts = root.part, len(root.part.sets), kept
        is_tight = self._is_tight(part)
        is_pruned = self._n_sets < SHARES.restart_size * len(self.incumbent.whole.sets)
        if is_pruned or not self.incumbent.is_sparse:  # or else presolve has done this
            part = basic(without_dominated(part, self._should_continue))
        if part.is_settled():
            yield from self.incumbent.settle(part)
        else:
            self._attempts += self.choose(root.within(part), self.incumbent, self.budget, is_tight)

    def _is_tight(self, part: Subproblem) -> bool:
        return self.incumbent.gap(part) < TUNED.tight_gap

    def _should_continue(self) -> bool:
        return not self.incumbent.is_optimal and self.budget.remains()

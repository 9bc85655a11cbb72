"""How the search shares its effort among rounds and provers, shown with stand-ins for both."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pytest

from orbench import Instance, solve
from orbench.algorithms.exact.certification import RoughBound
from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.proving.prover import CALL_EFFORT, EFFORT_PER_SECOND, Finding
from orbench.algorithms.relaxation import Relaxation
from orbench.algorithms.search.budget import EFFORT_PER_MOVE, Budget
from orbench.algorithms.search.incumbent import Incumbent
from orbench.algorithms.search.local.common import WorkCounter
from orbench.algorithms.search.proofs import HIGHS, SHARES, Proofs
from orbench.algorithms.search.provers import Attempt, suitable_provers
from orbench.algorithms.search.strategy import STRATEGY, Portfolio, Round
from orbench.algorithms.subproblem import Subproblem
from orbench.model.problem import Problem

SLICE, WHOLE = 10**7, 10**10  # the local search's effort in one turn, and the effort of a run
FIRST, SECOND, THIRD = (Round(name, None, 1) for name in "abc")


def turns(rounds, count, improves=lambda round: False, effort=lambda round: 1):
    """The effort that each round gets in this many turns."""
    portfolio, spent = Portfolio(), Counter()
    for _ in range(count):
        round = portfolio.choose(rounds)
        portfolio.charge(round, len(rounds), effort(round), improves(round))
        spent[round.name] += effort(round)
    return spent


def test_rounds_get_equal_effort_however_long_each_turn_is():
    spent = turns([FIRST, SECOND], 1100, effort=lambda round: 10 if round is FIRST else 1)
    assert spent == {"a": 1000, "b": 1000}


def test_a_minor_round_gets_a_tenth_of_a_share():
    assert turns([FIRST, SECOND.minor()], 1100) == {"a": 1000, "b": 100}


def test_a_round_that_keeps_improving_gets_as_much_as_all_usual_shares():
    spent = turns([FIRST, SECOND, THIRD], 1000, improves=lambda round: round is SECOND)
    assert spent["b"] == pytest.approx(3 * spent["a"], rel=0.02)


def test_a_round_that_joins_late_does_not_catch_up():
    portfolio = Portfolio()
    portfolio.charge(portfolio.choose([FIRST]), 1, 1000, False)
    for expected in FIRST, SECOND, FIRST, SECOND:
        assert portfolio.choose([FIRST, SECOND]) is expected
        portfolio.charge(expected, 2, 1, False)


class Idle:
    """A local search that finds nothing, and finishes after at most `most` moves."""

    def __init__(self, most):
        self.work, self.most = WorkCounter.new(), most

    def advance(self):
        self.work.moves[0] = min(self.work.last_move[0], self.most)
        return False


def idle_runs(monkeypatch, most, iterations):
    """The moves of each round of a search that has only idle local searches."""
    searches = []

    def begin(start):
        searches.append(Idle(most))
        return searches[-1]

    monkeypatch.setitem(STRATEGY, "budget or share", [Round("idle", begin, 1)])
    ring = Instance.from_sets([[i, (i + 1) % 50, (i + 7) % 50] for i in range(50)])
    solve(ring.replace(budget=16), solver=f"search[iterations={iterations}]")
    return [int(search.work.moves[0]) for search in searches]


def test_rounds_grow_and_use_exactly_the_moves_allowed(monkeypatch):
    moves = idle_runs(monkeypatch, 10**9, 1000)
    assert sum(moves) == 1000
    assert moves[:4] == [50, 60, 72, 86]


def test_a_local_search_that_has_finished_books_one_more_move_and_gives_way(monkeypatch):
    assert idle_runs(monkeypatch, 9, 100) == [9] * 10


@dataclass
class Steady:
    """A prover that needs this much effort. It knows that, and then proves the cutoff too low."""

    needed: float
    spent: int = 0

    def advance(self, cutoff, effort):
        self.spent += effort
        bound = math.inf if self.spent >= self.needed else -math.inf
        return Finding(effort - CALL_EFFORT, bound, min(self.spent / self.needed, 1))


@dataclass
class Once:
    """A prover that makes one finding, and then gives up."""

    finding: Finding
    calls: int = 0

    def advance(self, cutoff, effort):
        self.calls += 1
        return self.finding if self.calls == 1 else Finding(0, -math.inf, 0.0)


def odd_cycle(cost=1.0):
    """A cycle of 101 vertices, with an incumbent of 52 where 51 would do."""
    cycle = Instance.from_graph([(a, (a + 1) % 101) for a in range(101)], np.full(101, cost))
    incumbent = Incumbent(Subproblem.of(Problem.COVER, cycle.matrix, cycle.costs))
    left_out = [0, 3, 6, *range(9, 101, 2)]
    list(incumbent.offer(where(~np.isin(np.arange(101), left_out))))
    assert incumbent.value == 52 * cost
    return incumbent


def scheduled(incumbent, *provers, bound=0.0, is_improving=False, **kind):
    """Alternate a pretended local search with the provers. Returns the answers and its effort."""
    attempts = [Attempt(lambda prover=prover: prover, **kind) for prover in provers]
    budget, answers = Budget(moves_left=WHOLE / EFFORT_PER_MOVE), list(incumbent.prove(bound))
    proofs, root = (
        Proofs(incumbent, budget, choose=lambda *_: attempts),
        Relaxation.start(incumbent.whole),
    )
    while budget.effort < WHOLE / 2 and budget.remains() and not incumbent.is_optimal:
        budget.spend(SLICE // EFFORT_PER_MOVE, SLICE)
        answers += proofs.work(root, budget.effort if is_improving else 0)
    return answers, budget.effort


def test_a_hopeless_prover_gets_its_trial_and_then_little():
    _, searched = scheduled(odd_cycle(), prover := Steady(1e30))
    most = SHARES.wide_trial * WHOLE + SHARES.hopeless_share * searched
    assert 0.9 * SHARES.wide_trial * WHOLE < prover.spent <= most


def test_the_prover_nearest_to_its_end_is_favoured_and_its_proof_ends_the_search():
    incumbent, slow, quick = odd_cycle(), Steady(WHOLE), Steady(WHOLE / 2)
    _, searched = scheduled(incumbent, slow, quick)
    assert incumbent.is_optimal
    assert searched == pytest.approx(quick.spent / SHARES.most_odds, rel=0.05)
    assert slow.spent < quick.spent / 10


def test_provers_get_little_while_the_local_search_improves():
    _, searched = scheduled(odd_cycle(), prover := Steady(WHOLE / 2), is_improving=True)
    assert prover.spent == pytest.approx(SHARES.hopeless_share * searched, rel=0.05)


def test_a_prover_with_a_head_start_gets_it_at_once():
    incumbent = odd_cycle()
    _, searched = scheduled(incumbent, Steady(20 * SLICE), is_improving=True, head_start=30 * SLICE)
    assert incumbent.is_optimal and searched == SLICE


@pytest.mark.parametrize(("has_led", "share"), [(False, HIGHS.minor), (True, HIGHS.leading)])
def test_highs_gets_a_share_of_the_time_and_more_if_it_has_found_the_incumbent(has_led, share):
    incumbent, prover = odd_cycle(), Steady(1e30)
    attempt = Attempt(lambda: prover, is_timed=True, best=52 if has_led else math.inf)
    budget = Budget(lambda: 1000 - (budget.effort + prover.spent) / EFFORT_PER_SECOND)
    proofs, root = (
        Proofs(incumbent, budget, choose=lambda *_: [attempt]),
        Relaxation.start(incumbent.whole),
    )
    for _ in range(500):
        budget.spend(1, SLICE)
        list(proofs.work(root, 0))
    assert prover.spent == pytest.approx(share * budget.effort, rel=0.05)


def test_a_provers_solution_and_bound_count_and_it_is_not_asked_after_giving_up():
    incumbent, prover = odd_cycle(), Once(Finding(1, 44.2, 0.0, where(np.arange(101) % 2 == 0)))
    scheduled(incumbent, prover)
    assert (incumbent.value, incumbent.lower_bound, prover.calls) == (51, 45, 2)


@pytest.mark.parametrize(("miss", "ends"), [(1e-7, True), (1e-3, False)])
def test_the_search_ends_if_only_a_provers_error_is_left_of_the_gap(miss, ends):
    incumbent, prover = odd_cycle(0.5), Once(Finding(1, 26 * (1 - miss), 1.0, error=1e-7))
    answers, searched = scheduled(incumbent, prover)
    assert not incumbent.is_optimal
    assert isinstance(answers[-1], RoughBound) == (searched == SLICE) == ends


def test_the_provers_start_again_only_when_pruning_has_removed_many_sets():
    whole, sizes = replace(odd_cycle().whole, has_total=True, profits=np.ones(101)), []
    incumbent = Incumbent(whole := replace(whole, limit=Fraction(10)))
    proofs = Proofs(
        incumbent, Budget(), choose=lambda root, *_: sizes.append(len(root.part.sets)) or []
    )
    for size in 101, 90, 60, 50, 30:
        list(proofs.work(Relaxation.start(basic(whole.keep(where(np.arange(101) < size)))), 0))
    assert sizes == [101, 60, 30]


@pytest.mark.parametrize(("moves", "expected"), [(math.inf, ["HighsProver"]), (1000, [])])
def test_highs_is_left_out_of_a_search_that_must_be_repeatable(moves, expected):
    whole = replace(odd_cycle().whole, has_total=True, profits=np.ones(101), limit=Fraction(10))
    attempts = suitable_provers(
        Relaxation.start(whole), Incumbent(whole), Budget(lambda: 9, moves), True
    )
    assert [type(attempt.make()).__name__ for attempt in attempts] == expected

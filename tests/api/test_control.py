"""A solve can be watched, stopped at a gap, and cancelled."""

import threading
from pathlib import Path

import psutil
import pytest
from support import TINY, in_process, records

import orbench
from orbench import Bound, Interrupted

HARD = orbench.hypercube_instance(8)  # no solver proves it
LONG = 600  # a test that waits for this limit fails by its own assertions


def closing_in(task):
    """On TINY, its gaps are 8/9, 2/5, 1/4 and then 0."""
    yield from [range(5), Bound(1), Bound(3), [0, 4], [0, 1], [1, 2]]


@pytest.fixture
def nothing_left():
    threads, children = {*threading.enumerate()}, {*psutil.Process().children(recursive=True)}
    yield
    assert {*psutil.Process().children(recursive=True)} <= children
    for thread in {*threading.enumerate()} - threads:  # the reader of a closed pipe may be ending
        thread.join(thread.daemon)
        assert not thread.is_alive()


@pytest.mark.parametrize(("gap", "objective"), [(90, 9), (40, 5), (39, 4), (0, 3)])
def test_a_solve_stops_at_the_first_answer_within_the_gap(gap, objective):
    result = orbench.solve(TINY, solver=closing_in, gap=gap)
    assert result.objective == objective and result.optimality_gap <= gap
    assert result.message == ("stopped at the gap" if gap else "")
    assert ("optimality gap 25%" in result.summary()) == (objective == 4)


def test_the_gap_is_that_of_the_whole_answer():
    instance = orbench.Instance.from_sets([[1], [2], [2], [2]], [96, 4, 3, 1])

    def steps(task):
        yield from [Bound(1), [0], [1], [2]]

    assert orbench.solve(instance, solver=steps, require=0, gap=2.5).objective == 99


def test_search_stops_at_a_gap():
    result = orbench.solve(HARD, "cover", time_limit=LONG, gap=50)
    assert 0 < result.optimality_gap <= 50 and result.message == "stopped at the gap"


@pytest.mark.slow
def test_a_run_with_another_gap_is_another_trial():
    for gap in 40, 30, 40:
        run = orbench.run(TINY, problem="cover", solvers=closing_in, gap=gap, out="out")
    assert [(r["gap_limit"], r["objective"]) for r in records()] == [(40, 5), (30, 4)]
    assert run.results[0].objective == 5
    assert "closing\\_in (gap 30%)" in Path("out/report.md").read_text("utf-8")
    in_process("verify", "out")


def test_the_callback_sees_each_improvement_in_the_callers_thread():
    seen = []
    orbench.solve(
        TINY,
        solver=closing_in,
        callback=lambda now: seen.append((now, threading.current_thread())) or len(seen),
    )
    states = dict.fromkeys((now.objective, now.bound) for now, _ in seen if now.objective)
    assert [*states] == [(9, None), (9, 1), (9, 3), (5, 3), (4, 3), (3, 3)]
    assert seen[-1][0].labels == [1, 2]
    assert {thread for _, thread in seen} == {threading.current_thread()}
    assert sorted(times := [now.seconds for now, _ in seen]) == times


def test_the_callback_is_told_the_users_own_values():
    seen, options = [], {"reusable": True, "demand": 2, "require": 3, "penalty": 1.5}
    result = orbench.solve(TINY, start=[0], change_cost=0.25, callback=seen.append, **options)
    assert (seen[-1].labels, seen[-1].objective) == (result.labels, result.objective)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"solver": "highs"},
        {"solver": "search[threads=2]"},
        {"max_sets": 400},
        {"alternatives": 2},
    ],
)
def test_a_callback_is_called_without_news_and_can_end_the_solve(options, nothing_left):
    seen = []

    def has_seen_no_news(now):
        seen.append((now.objective, now.bound))
        return bool(now.objective) and seen[-3:] == [seen[-1]] * 3

    result = orbench.solve(HARD, "cover", time_limit=LONG, callback=has_seen_no_news, **options)
    assert (result.status, result.message) == ("feasible", "stopped by the callback")
    assert result.objective <= seen[-1][0] and result.seconds < LONG / 2


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"solver": "highs"}, {"max_sets": 400}])
@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_in_the_callback_reaches_the_caller(error, options, nothing_left):
    def fail(now):
        if now.objective and now.seconds > 0.5:
            raise error

    with pytest.raises(error) as caught:
        orbench.solve(HARD, "cover", time_limit=LONG, callback=fail, **options)
    assert error is ZeroDivisionError or (caught.type is Interrupted and caught.value.result.solved)

"""A default time limit is extended until the first solution. A limit set by the user is not."""

import pytest
from stand_ins import script
from support import TINY, set_default_limit, trials

import orbench


@pytest.fixture
def no_time(monkeypatch):
    """Make the default limits too short for any solution."""
    for name in ("search", "highs"):
        set_default_limit(monkeypatch, name, 1e-6)


@pytest.mark.parametrize("solver", ["search", "highs"])
def test_solve_waits_for_a_first_solution_unless_the_user_set_the_limit(no_time, solver):
    instance = orbench.random_instance(400, 60, 0.07, "discrete(1,50)")
    result = orbench.solve(instance, "cover", solver)
    assert result.solved
    assert result.overrun_seconds > 0
    assert orbench.solve(instance, "cover", solver, time_limit=1e-6).status == "timeout"


def test_solve_waits_for_the_first_solution_of_a_users_solver_and_no_longer():
    (late,) = script(solve="time.sleep(2.5); yield [0, 1]; time.sleep(0.1); yield [1, 2]")
    result = orbench.solve(TINY, "cover", late)
    assert (result.time_limit, result.solution) == (1, [0, 1])


def test_run_waits_for_search_but_does_not_reuse_that_trial_under_the_users_limit(no_time):
    outcomes = [trials([TINY], ["search"], time_limit=limit)[0] for limit in (None, 1e-6, None)]
    assert [result.solved for result in outcomes] == [True, False, True]

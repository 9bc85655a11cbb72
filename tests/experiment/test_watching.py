"""A running trial reports progress and handles Ctrl-C. Checking and compiling are not timed."""

import math
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from stand_ins import run_apart, script, supervised, trial_of
from support import TINY

from orbench import Bound, Instance
from orbench.experiment.harness.checker import Checker
from orbench.experiment.harness.process import BACKLOG, WorkerProcess
from orbench.experiment.harness.referee import run_here
from orbench.experiment.stored.result import Interrupted
from orbench.model import task as clocks
from orbench.model.problem import DEFAULT_PROBLEMS

both_ways = pytest.mark.parametrize("run", [run_here, supervised])


@both_ways
def test_an_observer_is_told_of_each_improvement(run):
    def solver(task):
        yield from ([0, 1], [0, 1, 2], Bound(2), [1, 2])

    reports = []
    run(trial_of(TINY, solver, 60), reports.append)
    states = [state for state in dict.fromkeys(p[1:3] for p in reports) if any(state)]
    assert states == [(4, None), (4, 2), (3, 2)]


@both_ways
def test_ctrl_c_stops_a_loop_and_carries_the_best_solution(run):
    def solver(task):
        yield from ([0, 1], [1, 2])
        time.sleep(600)

    def press(progress):
        if progress.objective == 3 and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    pressed = []
    with pytest.raises(KeyboardInterrupt) as caught:
        run(trial_of(TINY, solver, 600), press)
    assert isinstance(caught.value, Interrupted)
    result = caught.value.result
    assert (result.status, result.solution, result.message) == ("feasible", [1, 2], "interrupted")


def test_a_slow_check_neither_cuts_a_trial_short_nor_piles_up_solutions(monkeypatch):
    body = "for last in range(40_000, 39_960, -1): yield np.arange(last)"
    wide = Instance.from_matrix([[1] * 40_000])
    waiting, next_event = [], WorkerProcess.next_event

    def slowly(child, timeout):
        time.sleep(0.06)
        waiting.append(child._events.qsize())
        return next_event(child, timeout)

    monkeypatch.setattr(WorkerProcess, "next_event", slowly)
    result = run_apart(wide, *script(solve=body), 0.5)
    assert (result.objective, result.message) == (39_961, "")
    assert max(waiting) <= BACKLOG < 40


@pytest.mark.parametrize("problem", DEFAULT_PROBLEMS)
def test_checking_only_what_changed_agrees_with_a_recount(problem):
    rng, n = np.random.default_rng(0), 60_000
    ring = sparse.eye_array(n) + sparse.eye_array(n, k=1) + sparse.eye_array(n, k=1 - n)
    instance = Instance.from_matrix(ring, rng.random(n))
    checker, verdicts = Checker(instance, problem), []
    current = np.arange(n) % 4 != 0 if problem == "cover" else np.arange(n) % 4 == 0
    assert checker.fault(np.flatnonzero(current)) is None
    for _ in range(100):
        step = current.copy()
        step[rng.integers(n, size=2)] ^= True
        neighbours = step.astype(int) + np.roll(step, 1)
        verdicts.append(neighbours.min() >= 1 if problem == "cover" else neighbours.max() <= 1)
        assert (checker.fault(np.flatnonzero(step)) is None) == verdicts[-1]
        current = step if verdicts[-1] else current
        assert checker.objective() == math.fsum(instance.costs[current])
    assert 10 < sum(verdicts) < 90


@pytest.mark.parametrize(("punctual", "compiling", "left"), [(0, 1, 7), (1, 1, 4), (1, 50, 4)])
def test_a_waiting_caller_is_not_delayed_by_checks_or_loading(
    monkeypatch, punctual, compiling, left
):
    now = [0]
    monkeypatch.setattr(clocks, "perf_counter", lambda: now[0])
    clock = clocks.Clock(10, punctual=punctual)
    with clock.setup():
        now[0] += compiling
    now[0] += 3
    with clock.paused():
        now[0] += 2
    assert (clock.elapsed(), clock.left()) == (3, left)


def test_compiling_in_any_thread_is_not_solver_time():
    Path("jit.py").write_text(
        "import numba, time\n"
        "from concurrent.futures import ThreadPoolExecutor\n"
        "from numba.extending import overload\n"
        "def slow(): ...\n"
        "@overload(slow)\n"
        "def typed():\n    time.sleep(2.5)\n    return lambda: 1\n"
        "one = numba.njit(lambda: slow())\n"
        "def solve(task):\n"
        "    with ThreadPoolExecutor(2) as pool:\n"
        "        return [sum(pool.map(lambda _: one(), range(2))), one()]\n"
    )
    result = run_apart(TINY, "jit.py:solve", 1)
    assert result.objective == 3
    assert result.setup_seconds > 2.5


def test_typing_a_kernels_first_arguments_is_not_solver_time():
    Path("typed.py").write_text(
        "import numba, time\n"
        "from numba.extending import typeof_impl\n"
        "from orbench.algorithms.runtime.compiled import kernel\n"
        "class Slow(int): ...\n"
        "@typeof_impl.register(Slow)\n"
        "def typed(value, context):\n    time.sleep(1.2)\n    return numba.int64\n"
        "@kernel\n"
        "def twice(number):\n    return 2 * number\n"
        "def solve(task):\n    return [twice(Slow(1)), 1]\n"
    )
    result = run_apart(TINY, "typed.py:solve", 1)
    assert result.objective == 3
    assert result.setup_seconds > 1.2


@pytest.mark.parametrize("asks_the_time", [True, False])
def test_no_thread_works_while_the_clock_is_stopped(asks_the_time):
    """A helper works in steps of a millisecond, while five answers take 0.1 s each to check."""

    def solver(task):
        def work():
            while not done.is_set() and (not asks_the_time or task.time_left()):
                steps.append(time.sleep(0.001))

        steps, done = [], threading.Event()
        (helper := threading.Thread(target=work)).start()
        yield from (range(size) for size in range(9, 4, -1))
        done.set()
        helper.join()
        Path("steps").write_text(str(len(steps)))

    trial = trial_of(Instance.from_matrix([[1] * 9]), solver, 60)
    result = run_here(trial, lambda progress: time.sleep(0.1))
    assert result.objective == 5
    assert 0.001 * int(Path("steps").read_text()) <= result.seconds + 0.001
    assert asks_the_time or result.seconds > 0.5

"""What every solver must do, and the exact ones besides."""

import errno
import os
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from itertools import combinations, count

import highspy
import numpy as np
import pytest
from support import (
    TINY,
    awkward,
    brute_force,
    is_feasible,
    needs,
    set_default_limit,
    solve_here,
    trials,
)

import orbench
from orbench import Instance, OrbenchError
from orbench.algorithms.exact.integer_program import branch_and_cut
from orbench.model import spec
from orbench.model.problem import DEFAULT_PROBLEMS, Problem
from orbench.model.program import Program
from orbench.model.task import Bound, Clock, Task
from orbench.solvers.built_in import BUILT_IN
from orbench.solvers.registry import exact_solver, resolve

pytestmark = pytest.mark.usefixtures("engine")

VARIANTS = [
    "greedy[preprocess=none,runs=3]", "greedy[preprocess=all,minimize=recursive]",
    "newc[preprocess=none]", "newc[preprocess=all,runs=2,temperature=1]", "newc[method=alternate]",
    "stdp[preprocess=none]", "root[preprocess=all,runs=3]", "mis[preprocess=none,runs=3]",
    "mis[temperature=1,runs=2]", "newp[preprocess=none,epsilon=0.01]",
    "newp[preprocess=cliques,method=naive,iterations=5]",
]  # fmt: skip
EDGES = [
    Instance.from_matrix(np.zeros((0, 0))),
    Instance.from_matrix(np.zeros((0, 3)), [-1, 0, 2]),
    Instance.from_matrix([[1, 1], [1, 1]], [0, 0]),
]
SPREAD = orbench.random_instance(400, 80, 0.05, "discrete(1,50)", seed=1)
PROVERS = {"search", "highs", "cbc", "cpsat", "maxsat"}
BRIEF = {"cft": "cft[iterations=2]", "ortools": "ortools[iterations=5]"}


def solutions(name, instance, seed=0, limit=None, **params):
    """All that a solver yields in this process, but for its bounds."""
    entry, rng = BUILT_IN[name], np.random.default_rng(seed)
    task = Task(instance.matrix, instance.costs, entry.problems[0], rng, seed, Clock(limit))
    answers = getattr(import_module(f"orbench.solvers.{entry.module}"), name)(task, **params)
    return [answer for answer in answers if not isinstance(answer, Bound)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "problem"),
    [
        (s, p)
        for s in [*BUILT_IN, *VARIANTS]
        for p in BUILT_IN[s.partition("[")[0]].problems
        if p in DEFAULT_PROBLEMS
    ],
)
def test_against_brute_force(solver, problem, monkeypatch):
    needs(name := solver.partition("[")[0])
    count, sign = 6 if name == "chils" else 72, problem.sign
    instances = [*EDGES, *(awkward(seed, coverable=problem == "cover") for seed in range(count))]
    if name == "chils":  # it uses all its time, and `solve` waits for its first solution
        set_default_limit(monkeypatch, name, 0.2)
        results = [orbench.solve(instance, problem, solver) for instance in instances]
    elif resolve(solver)[0].trusted:
        results = [orbench.solve(instance, problem, solver, 30) for instance in instances]
    else:
        results = trials(instances, [BRIEF.get(solver, solver)], problem, 30)
    for instance, result in zip(instances, results, strict=True):
        optimum = brute_force(instance, problem)[0]
        assert result.solved, result
        assert is_feasible(instance, problem, result.solution)
        assert result.objective == pytest.approx(
            instance.costs[result.solution].sum(), rel=1e-12, abs=0
        )
        assert sign * (result.objective - optimum) >= -1e-12 * abs(optimum)
        assert (result.status == "optimal") == (name in PROVERS), result
        if name in PROVERS:
            assert result.bound == result.objective == pytest.approx(optimum, rel=1e-9, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cbc", "highs", "cpsat"])
def test_a_time_limited_run_is_not_called_optimal(name):
    needs(name)
    (result,) = trials([orbench.hypercube_instance(7)], [name], time_limit=3)
    assert result.status in {"feasible", "timeout"}
    assert result.bound is None or result.bound <= 144  # a cover of 144 is published


@pytest.mark.parametrize(("last", "believed"), [(164, -np.inf), (4.7e11, -np.inf), (120.5, 120.49)])
def test_a_bound_from_a_linear_program_that_cbc_broke_off_is_not_believed(last, believed):
    needs("cbc")
    from orbench.solvers.cbc import is_proof, last_bound

    log = f"Objective value: 164\nLower bound: {last}\n"
    assert last_bound(log) == pytest.approx(believed, abs=0.01)
    log = "Result - Optimal solution found\nTotal time (Wallclock seconds): 2.6  (CPU seconds): 1"
    assert (is_proof(log, 2.5), is_proof(log, 3)) == (False, True)
    assert not is_proof(log.partition("Total")[0], 3)


@pytest.mark.parametrize(
    ("line", "bound"),
    [
        ("Continuous objective value is -69.3019 - 0.05 seconds", -69.3019),
        ("Cbc0010I After 9 nodes, 7 on tree, 76 best solution, best possible 70.9 (7 s)", 70.9),
        ("Cbc0010I After 9 nodes, 7 on tree, 76 best solution, best possible 76 (7 seconds)", None),
        ("Cbc0012I Integer solution of 76 found by feasibility pump after 0 iterations", None),
        ("✔ LP Optimal — Frac: 94/3000 (3.1%)   Obj: 69.3019   Iters: 1197", 69.3019),
        ("        34       15      8              76             69.5    8.81%      5.65", 69.5),
        (" ★       0       15      8     -76 Previous solutio   -80.25    8.81%      5.85", -80.25),
        ("     2      304        4     89      21.45          69.4976     7.60", None),
    ],
)  # fmt: skip
def test_only_bounds_are_taken_from_either_version_of_cbcs_log(line, bound):
    needs("cbc")
    from orbench.solvers.cbc import running_bound

    assert running_bound(f"{line}\n") == pytest.approx(bound or -np.inf, abs=0.01)


def test_cbcs_log_is_read_whole_when_the_terminal_reports_its_end_too_early(monkeypatch):
    needs("cbc")
    read, calls = os.read, count()

    def hasty_read(descriptor, size):
        if not os.isatty(descriptor):
            return read(descriptor, size)
        if next(calls) % 2:
            raise OSError(errno.EIO, "Input/output error")
        with suppress(OSError):  # a true early error must not come on top of the imitated ones
            return read(descriptor, 7)
        return read(descriptor, 7)

    monkeypatch.setattr("os.read", hasty_read)
    result = solve_here(TINY, "cover", "cbc")
    assert (result.status, result.objective) == ("optimal", brute_force(TINY, "cover")[0])
    assert next(calls) > 2 or not hasattr(os, "openpty")


def test_cbc_works_in_a_temporary_folder_of_any_name_and_without_temp(tmp_path, monkeypatch):
    """On Windows, neither HiGHS nor CBC can open a path that is outside the system's code page."""
    needs("cbc")
    (folder := tmp_path / "файлы Zoë").mkdir()
    popen = subprocess.Popen

    def narrow_popen(command, **options):
        assert all(word.isascii() for word in command[1:])
        return popen(command, **options)

    monkeypatch.setattr("subprocess.Popen", narrow_popen)
    monkeypatch.setattr("highspy.Highs.writeModel", lambda self, path: path.encode("ascii"))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.delenv("TEMP", raising=False)
    assert [list(solution) for solution in solutions("cbc", TINY)] == [[1, 2]]


@pytest.mark.parametrize("name", ["highs", "cbc", "cpsat"])
def test_an_exact_solver_tells_a_bound_before_its_proof(name):
    needs(name)
    lines = [(a, b, a ^ b) for a, b in combinations(range(1, 16), 2) if b < a ^ b]
    steiner = Instance.from_matrix([[point in line for point in range(1, 16)] for line in lines])
    (result,) = trials([steiner], [name], time_limit=120)
    assert result.status == "optimal"
    assert result.bound_trace[0][1] < result.bound_trace[-1][1] == brute_force(steiner, "cover")[0]


def test_highs_tells_its_solutions_as_they_improve():
    (result,) = trials([SPREAD], ["highs"], time_limit=120)
    assert len(result.trace) > 1


def highs_bounds(seconds):
    answers = branch_and_cut(Program.of(Problem.COVER, TINY), seconds)
    return [answer.value for answer in answers if isinstance(answer, orbench.Bound)]


def test_highs_claims_no_false_bound_when_it_has_no_time():
    assert max(highs_bounds(0), default=0) <= 3


def test_highs_ignores_the_thread_count_that_the_caller_has_fixed():
    def solve_after_another_user():
        other = highspy.Highs()
        other.silent()
        other.addBinary(obj=1)
        other.setOptionValue("threads", 3)
        other.run()
        return highs_bounds(60)[-1]

    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(solve_after_another_user).result() == pytest.approx(3)


def test_highs_leaves_no_thread_when_it_is_broken_off():
    hard, before = orbench.hypercube_instance(7), {*threading.enumerate()}
    answers = branch_and_cut(Program.of(Problem.COVER, hard), 600)
    next(answers)
    with pytest.raises(KeyboardInterrupt):
        answers.throw(KeyboardInterrupt)
    assert {*threading.enumerate()} <= before


@pytest.mark.parametrize(
    ("name", "params"), [("cft", {"iterations": 1}), ("ortools", {"iterations": 30})]
)
def test_a_peer_follows_its_seed(name, params):
    needs(name)
    instance = orbench.random_instance(150, 60, 0.06, seed=1)
    runs = [repr(solutions(name, instance, seed, **params)) for seed in (0, 0, 1, 2, 3)]
    assert runs[0] == runs[1]
    assert len(set(runs)) > 1


def test_chils_follows_its_seed():
    needs("chils")
    instance = orbench.random_instance(600, 200, 0.02, "discrete(1,50)", seed=1)
    assert len({repr(solutions("chils", instance, seed, limit=0)) for seed in range(4)}) > 1


@pytest.mark.parametrize("name", ["cft", "ortools", "chils"])
def test_a_peer_works_until_no_time_is_left(name, monkeypatch):
    needs(name)
    entry, time_left = BUILT_IN[name], [1e-3] * 40
    task = Task(TINY.matrix, TINY.costs, entry.problems[0], np.random.default_rng(0))
    object.__setattr__(task, "time_left", lambda: time_left.pop() if time_left else 0.0)
    monkeypatch.setattr(f"orbench.solvers.{entry.module}.perf_counter", lambda: 0.0, raising=False)
    assert list(getattr(import_module(f"orbench.solvers.{entry.module}"), name)(task))
    assert not time_left


def test_ortools_improves_on_its_single_pass():
    needs("ortools")
    once, often = trials([SPREAD], ["ortools[iterations=1]", "ortools[iterations=300]"])
    assert [once.objective] == [value for _, value in once.trace] == [often.trace[0][1]]
    assert often.objective < once.objective


@pytest.mark.parametrize("unit", [1e-3, 1e-12])
def test_cft_is_as_good_on_fractional_costs(unit):
    needs("cft")
    scaled = Instance.from_matrix(SPREAD.matrix, SPREAD.costs * unit)
    best = SPREAD.costs[solutions("highs", SPREAD)[-1]].sum()
    assert SPREAD.costs[solutions("cft", scaled, iterations=2)[-1]].sum() == best


def test_cft_says_how_many_elements_it_can_take():
    needs("cft")
    with pytest.raises(OrbenchError, match=r"cannot take 40,000 elements.*32,767"):
        solutions("cft", Instance.from_matrix(np.ones((40_000, 2))))


def test_cbc_proves_scp4(mirror):
    needs("cbc")
    instances = [orbench.load(f"scp4{i}") for i in range(1, 11)]
    results = trials(instances, ["cbc"]) + trials(instances[:1], ["cbc"], "packing")
    covers = [429, 512, 516, 494, 512, 560, 430, 492, 641, 514]
    assert [r.objective for r in results] == [*covers, 6021]
    assert {r.status for r in results} == {"optimal"}


def test_a_missing_extra_gets_a_stand_in_or_one_line(monkeypatch, caplog):
    monkeypatch.setattr("orbench.solvers.built_in.find_spec", lambda name: None)
    assert exact_solver() == "highs"
    assert "PuLP is not installed" in caplog.text
    with pytest.raises(
        OrbenchError, match=r"^the solver cft needs pycft; .*pip install '\.\[peers\]'.*$"
    ):
        resolve("cft")


def test_a_list_in_a_spec_expands_and_labels_are_canonical():
    labels = [solver.label for solver in resolve("newc[ runs=2, gamma=[-2, -3.5] ]")]
    assert labels == ["newc[gamma=-2,runs=2]", "newc[gamma=-3.5,runs=2]"]
    params = {"a": "x,y]", "b": "1", "c": True, "d": 1e-9, "e": "p+q", "f": None}
    assert spec.parse(spec.canonical("C:/my [old].py:f", params)) == ("C:/my [old].py:f", [params])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gredy", "did you mean 'greedy'"),
        ("newc[gama=1]", "did you mean 'gamma'"),
        ("newc[gamma=x]", "gamma must be a number"),
        ("greedy[runs=0]", "runs must be a whole number from 1"),
        ("greedy[preprocess=cliques]", "preprocess must be"),
        ("newp[method=fast]", "method must be one of naive"),
        ("greedy[runs=1,runs=2]", "sets runs twice"),
        ("greedy[runs", "not of the form"),
        ("greedy[50]", "not of the form key=value"),
        ("absent.py:f", "cannot read absent.py"),
    ],
)
def test_a_bad_spec_is_refused_before_anything_runs(text, message):
    with pytest.raises(OrbenchError, match=message):
        resolve(text)

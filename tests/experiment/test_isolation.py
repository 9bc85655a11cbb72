"""A trial cannot affect the result of another trial."""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from stand_ins import run_apart, script, trial_of
from support import TINY, trials

import orbench
from orbench import OrbenchError
from orbench.experiment.harness import schedule
from orbench.experiment.harness.schedule import run_locally
from orbench.solvers.registry import resolve

pytestmark = pytest.mark.slow

VANDAL = """
import os, signal, sys
import numpy as np
from scipy.optimize import milp

def spoil():
    milp([1], options={"threads": 3})
    os.chdir("/")
    os.environ["NUMBA_DISABLE_JIT"] = "1"
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.modules["highspy"] = np.flatnonzero = np.bincount = None

def solve(task):
    return range(len(task.costs))

def hog(task):
    return np.ones(100 << 20)

spoil()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="uses sh and signals")
def test_in_a_mixed_run_each_built_in_trial_gives_what_it_gives_alone():
    Path("vandal.py").write_text(VANDAL)
    Path("pace.sh").write_text("cat > /dev/null; echo 30; seq 30")
    instances = [orbench.random_instance(30, 30, 0.3, seed=seed).unicost() for seed in (1, 2)]
    built_in = ["greedy", "search[iterations=500]", "highs"]
    options = {"problem": "cover", "jobs": 1, "memory_limit": "700M"}
    alone = [orbench.solve(instance, solver=name) for instance in instances for name in built_in]
    solvers = ["vandal.py:hog", "vandal.py:solve", *built_in]  # `hog` gets its worker killed
    mixed = orbench.run(instances, solvers=solvers, pace={"pace": "sh pace.sh"}, **options).results

    def outcomes(results, *names):
        return [(r.status, r.solution, r.bound) for r in results if r.solver in names]

    assert all(result.solved for result in alone)
    assert outcomes(mixed, *built_in) == outcomes(alone, *built_in)
    assert outcomes(mixed, "vandal.py:hog") == [("memout", None, None)] * 2
    assert outcomes(mixed, "vandal.py:solve", "pace") == [("feasible", [*range(30)], None)] * 4


def test_a_process_serves_one_solver_for_all_its_trials():
    Path("my.py").write_text(
        "import os, sys\n"
        "def solve(task, mark):\n"
        "    assert vars(sys).setdefault('mark', mark) == mark\n"
        "    open(f'pid-{os.getpid()}', 'w').close()\n"
        "    return [1, 2]"
    )
    results = trials([TINY, TINY.unicost()], ["my.py:solve[mark=[1,2]]"], seeds=2)
    assert {result.status for result in results} == {"feasible"}
    assert len(list(Path().glob("pid-*"))) == 2


def test_importing_a_solver_leaves_the_harness_as_it_was(tmp_path):
    Path("my.py").write_text("import os\nos.chdir('..')\nos.environ['SPOILT'] = '1'\nsolve = len")
    search_path = list(sys.path)
    resolve("my.py:solve")
    assert (Path.cwd(), os.environ.get("SPOILT"), sys.path) == (tmp_path, None, search_path)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import os; os._exit(7)", "ended its process, with status 7"),
        ("\n1 / 0", r"ZeroDivisionError.*\(my.py, line 2\)"),
        ("from orbench.solvers.registry import resolve\nresolve('my.py:f')", "runs itself"),
    ],
)
def test_an_import_that_goes_wrong_is_explained(source, message):
    Path("my.py").write_text(source)
    with pytest.raises(OrbenchError, match=message):
        resolve("my.py:f")


def test_modules_that_are_edited_during_a_run_do_not_change_it():
    Path("early.py").write_text("SET = 1")
    Path("late.py").write_text("SET = 2")
    Path("my.py").write_text("import early\ndef f(task): import late; return [early.SET, late.SET]")
    (solver,) = resolve("my.py:f")
    Path("early.py").unlink()
    Path("late.py").write_text("SET = 0")
    assert run_apart(TINY, solver).solution == [1, 2]


def test_solvers_take_turns_so_that_an_interrupted_run_compares_them(monkeypatch):
    trial = trial_of(TINY, len)
    planned = [replace(trial, planned=replace(trial.planned, solver=name)) for name in "ababab"]
    assert "".join(t.planned.solver for t in schedule.in_turns(planned)) == "aaabbb"
    monkeypatch.setattr(schedule, "TURN_SECONDS", 0)
    assert list(schedule.in_turns(planned)) == planned


def test_a_solvers_threads_are_recorded():
    assert orbench.solve(TINY, solver="search[threads=2]").threads == 2


def test_a_trial_takes_a_core_for_each_thread(monkeypatch):
    running, loads = [], []

    def run(supervisor, trial, observer):
        running.append(trial.planned.threads)
        loads.append(tuple(running))
        time.sleep(0.05)
        running.remove(trial.planned.threads)
        return trial.planned

    monkeypatch.setattr("orbench.experiment.harness.schedule.Supervisor.run", run)
    (solver,) = resolve("greedy")
    planned = [trial_of(TINY, replace(solver, threads=n)) for n in [2, 2, 1, 1, 9, 1, 2, 1]]
    assert len(list(run_locally(planned, jobs=3))) == 8
    assert {load for load in loads if sum(load) > 3} == {(9,)}


def test_temporary_files_go_to_the_trials_own_folder_whichever_variable_is_read(monkeypatch):
    monkeypatch.delenv("TEMP", raising=False)
    body = (
        "(folder,) = {os.environ[name] for name in ('TEMP', 'TMP', 'TMPDIR')}\n"
        "print(folder, end='', file=open('folder', 'w'), flush=True); return [1, 2]"
    )
    assert run_apart(TINY, *script(solve=body)).solved
    assert not Path(Path("folder").read_text()).exists()

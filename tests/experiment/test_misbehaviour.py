"""A faulty solver loses only its own trial, which gets the right status and keeps the message."""

import os
import sys
from contextlib import closing
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest
from stand_ins import run_apart, script, supervised, trial_of
from support import TINY, is_gone, trials, wait_until

import orbench
from orbench import Bound, Instance
from orbench.experiment.harness.referee import run_here
from orbench.experiment.harness.supervisor import Supervisor
from orbench.experiment.plan import plan
from orbench.experiment.references import compared_with_reference
from orbench.model.problem import Problem
from orbench.solvers.registry import from_command, resolve

pytestmark = pytest.mark.slow

posix = pytest.mark.skipif(os.name != "posix", reason="uses the C library and signals")

AMPLE = 60  # a time limit in seconds that is long enough for every solver in these tests
PASS_THE_LIMIT = f"task._clock._origin -= {2 * AMPLE}"  # moves the solver's clock forward


@posix
@pytest.mark.parametrize(
    ("body", "status", "message"),
    [
        (
            "print('so far'); raise KeyError('boom')",
            "error",
            "KeyError: 'boom' (my.py, line 5)\nits last output:\nso far",
        ),
        ("ctypes.string_at(0)", "error", "signal 11"),
        ("sys.exit(3)", "error", "SystemExit: 3"),
        ("os._exit(4)", "error", "exited with status 4"),
        ("input()", "error", "EOFError"),
        ("pass", "error", "without a solution"),
        ("task.costs[:] = 0", "error", "read-only"),
        ("ctypes.PyDLL(None).sleep(600)", "timeout", "no solution within 0.5 s"),
        ("while True: print('x' * 9999)", "timeout", "xxx"),
        ("time.sleep(0.7); return [1, 2]", "timeout", "no solution within"),
        ("return [0]", "invalid", "element 4 is uncovered"),
        ("return [1, 2, 5]", "invalid", "index 5 is out of range"),
        ("return [1, 2, -1]", "invalid", "index -1 is out of range"),
        ("return [1, 2, 2]", "invalid", "index 2 is repeated"),
        ("return [1, 2.5]", "invalid", "2.5 is not a whole number"),
        ("return np.ones(5, bool)", "invalid", "expected 0-based set indices"),
    ],
)
def test_the_next_trial_is_unharmed(body, status, message):
    first, second = script(bad=body, good="return {1, 2}")
    limit = 0.5 if status == "timeout" else AMPLE
    planned = [trial_of(TINY, first, limit), trial_of(TINY, second, AMPLE)]
    with closing(Supervisor()) as supervisor:
        bad, good = map(supervisor.run, planned)
    assert (bad.status, bad.objective) == (status, None)
    assert message in bad.message
    assert len(bad.message) < 5000
    assert (good.status, good.objective, good.solution) == ("feasible", 3, [1, 2])


def test_overwriting_the_input_fools_nobody():
    vandal = "ctypes.memset(task.costs.ctypes.data, 0, 40); return [0, 1]"
    results = trials(
        [TINY], script(vandal=vandal, witness="assert task.costs[0] == 3; return [1, 2]")
    )
    assert [result.objective for result in results] == [4, 3]


def test_only_solutions_within_the_limit_count():
    late = f"yield [0, 1, 2]; yield [0, 1]; yield range(5); {PASS_THE_LIMIT}; yield [1, 2]"
    result = run_apart(TINY, *script(late=late), AMPLE)
    assert (result.status, [value for _, value in result.trace]) == ("feasible", [6, 4])


def test_a_solver_that_repeats_its_answer_for_ever_is_stopped():
    result = run_apart(TINY, *script(flood="while True: yield [0, 1]"), 1)
    assert (result.status, len(result.trace)) == ("feasible", 1)


def test_a_solver_that_uses_all_its_time_can_still_answer(monkeypatch):
    def patient(task):
        while task.time_left() > 0:
            pass
        return [1, 2]

    trial = trial_of(TINY, patient, 4)
    # Each reading of the clock advances it by exactly a millisecond, however busy the machine is.
    monkeypatch.setattr("orbench.model.task.perf_counter", count(step=0.001).__next__)
    result = run_here(trial)
    assert result.objective == 3
    assert 3.9 < result.seconds < 4


def test_the_cpu_time_is_the_solvers_without_its_setup():
    body = (
        "def work(seconds):\n"
        "    end = time.process_time() + seconds\n"
        "    while time.process_time() < end: pass\n"
        "with task.setup(): work(0.5)\n"
        "work(0.2); return [1, 2]"
    )
    assert 0.2 <= run_apart(TINY, *script(busy=body), AMPLE).cpu_seconds < 0.2 + 0.5


@posix
@pytest.mark.parametrize(
    "ending",
    [f"{PASS_THE_LIMIT}\nwith task.setup(): pass\ntime.sleep(600)", "pass"],
    ids=["hangs", "returns"],
)
def test_a_solvers_children_end_with_its_trial(ending):
    body = (
        "for apart in (False, True):\n"
        "    child = subprocess.Popen(['sleep', '600'], start_new_session=apart)\n"
        "    print(child.pid, file=open('pids', 'a'), flush=True)\n"
        f"yield [1, 2]\n{ending}"
    )
    (result,) = trials([TINY], script(parent=body), time_limit=AMPLE)
    assert result.objective == 3
    pids = Path("pids").read_text().split()
    assert len(pids) == 2
    wait_until(lambda: all(map(is_gone, pids)))


def test_a_bound_proves_only_what_no_solution_contradicts():
    bodies = {
        name: f"yield Bound({bound}); yield [1, 2]"
        for name, bound in {"low": 1.5, "tight": 2.1, "wrong": 9}.items()
    }
    low, tight, wrong = trials([TINY], script(**bodies))
    assert [(r.status, r.bound) for r in (low, tight, wrong)] == [
        ("feasible", 2),
        ("optimal", 3),
        ("feasible", None),
    ]
    assert wrong.flags == ["the bound 9 is contradicted by its own solution, 3"]


def test_a_reference_value_refutes_a_bound_and_is_flagged_when_beaten():
    def boast(task):
        yield [0, 1]
        yield Bound(4)

    (trial,) = plan([TINY], [Problem.COVER], resolve(boast))
    refuted, beaten = (
        compared_with_reference(replace(supervised(trial), best_known=known)) for known in (3, 5)
    )
    assert (refuted.status, refuted.flags) == (
        "feasible",
        ["the bound 4 is contradicted by the reference value, 3"],
    )
    assert (beaten.gap_percent, beaten.flags) == (-20, ["4 beats the reference value 5"])


def test_a_solver_sees_one_thread_and_no_name():
    body = (
        "assert os.environ['OMP_NUM_THREADS'] == os.environ['OPENBLAS_NUM_THREADS'] == '1'\n"
        "assert task.problem == 'cover' and 'tiny' not in repr(vars(task))\n"
        "return [1, 2]"
    )
    assert trials([TINY], script(spy=body))[0].status == "feasible"


def test_an_instance_without_a_cover_names_its_elements():
    result = orbench.solve(Instance.from_sets([["a"]], elements=["a", "b", "c"]))
    assert result.status == "infeasible"
    assert "elements b, c are" in result.message


@pytest.mark.parametrize(
    ("placeholder", "program", "status", "expected"),
    [
        (
            "orlib",
            "print('working...'); print(1, 2); print(); print(2, 3); print('bound 3')",
            "optimal",
            "[4.0, 3.0]",
        ),
        ("sets", "print('x' * 10**6); print([1, 2])", "feasible", "[3.0]"),
        (
            "csv",
            "assert open(sys.argv[1]).read().startswith('set,element,cost\\n1,1,3'); print(2, 3)",
            "feasible",
            "[3.0]",
        ),
        (
            "rail",
            "assert sys.argv[2:] == ['0', '2', '$HOME;x']\n"
            "print(2, 3, flush=True); time.sleep(600)",
            "feasible",
            "[3.0]",
        ),
        ("orlib", "print(0, 1)", "invalid", "out of range"),
        (
            "orlib",
            "sys.exit('no licence')",
            "error",
            "exited with status 1\nits last output:\nno licence",
        ),
        ("hgr", "print(2, 3)", "error", "hgr holds no costs"),
    ],
)
def test_a_programs_output_is_read_line_by_line(placeholder, program, status, expected):
    Path("prog.py").write_text(f"import sys, time\n{program}")
    template = f"'{sys.executable}' prog.py {{{placeholder}}} {{seed}} {{time_limit}} $HOME;x"
    result = run_apart(TINY, from_command("mine", template), 2 if "sleep" in program else AMPLE)
    assert result.status == status
    assert expected in f"{[value for _, value in result.trace]} {result.message}"

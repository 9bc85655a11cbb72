"""External programs work as solvers without changes.

The programs in these tests are shell scripts, because shell scripts start quickly.
"""

import os
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from stand_ins import program, run_apart
from support import TINY, awkward, brute_force

from orbench import Instance, OrbenchError
from orbench.solvers.programs.process import RunningProgram
from orbench.solvers.registry import from_command

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="uses sh and Linux's signal masks"),
]

UNICOST = TINY.unicost()
IDLE = "while :; do sleep 0.02; done"
ANSWER = r"printf 'c done\n2\n2\n3\n'"
CBC_GAVE_UP = "Stopped on time (no integer solution - continuous used) - objective value 2.5"


def values(result):
    return [value for _, value in result.trace]


@pytest.mark.parametrize(
    "body",
    [
        pytest.param(f'trap "{ANSWER}; exit" TERM; {IDLE}', id="answers on SIGTERM"),
        pytest.param(f'trap "{ANSWER}; trap - TERM; kill $$" TERM; {IDLE}', id="dies of it"),
        pytest.param(f'trap "{ANSWER}" TERM; {IDLE}', id="never exits"),
        pytest.param(f'trap "" TERM; sleep 1; trap "{ANSWER}; exit" TERM; {IDLE}', id="late trap"),
        pytest.param(f'(trap "sleep 0.1; {ANSWER}; exit" TERM; {IDLE}) & wait', id="in a script"),
    ],
)
def test_a_pace_program_scores_and_its_overrun_is_recorded(body):
    solver = program(f"grep -q '^p hs 5 4$' || exit 9; {body}", pace=True)
    result = run_apart(UNICOST, solver, 0.5)
    assert (result.status, result.solution) == ("feasible", [1, 2]), result.message
    assert result.overrun_seconds == pytest.approx(max(result.seconds_to_best - 0.5, 0), abs=2e-6)


def test_a_pace_program_may_print_a_great_many_lines():
    n = 200_000
    instance = Instance.from_matrix(sparse.eye_array(n, format="csr"))
    solver = program(f'trap "echo {n}; seq {n}; exit" TERM; {IDLE}', pace=True)
    assert run_apart(instance, solver, 0.5).objective == n


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        (r"o 4\no 1\nv 0 1 1 0 0 \n", [3]),
        (r"v 01100", [3]),
        (r"o 6\nv 11100\no 3\ns SATISFIABLE\nv 0 1 1\nv 0 0\n", [6, 3]),
        (r"v -1 2 3 -4 -5\nv 0\n", [3]),
        (r"v 1.2 of my solver\nstarting\n2 3\n", [3]),
        (r"Actual values:\nx1 0\nx2 1\nx3 1\n", [3]),
    ],
)
def test_values_are_read_in_each_style(printed, expected):
    result = run_apart(TINY, program(f"printf '{printed}'; exit 10", "{orlib}"))
    assert (result.status, values(result)) == ("feasible", expected)


def test_a_program_that_answers_just_after_its_limit_scores():
    solver = program("echo o 3; sleep $2; sleep 0.3; echo v 0 1 1 0 0", "{orlib} {time_limit}")
    result = run_apart(TINY, solver, 0.2)
    assert (result.status, result.objective) == ("feasible", 3)
    assert result.overrun_seconds > 0


def test_a_program_that_has_answered_is_stopped_and_its_unfinished_line_is_dropped():
    solver = program("echo 1 2; printf 2; sleep 60; echo ' 3'", "{orlib}")
    result = run_apart(TINY, solver, 1)
    assert (result.status, values(result)) == ("feasible", [4])


@pytest.mark.parametrize("has_answered", [False, True])
def test_the_grace_gives_no_more_search_to_a_program_that_has_answered(has_answered):
    with RunningProgram(["true"], Path(os.devnull), limit=60, knows_limit=False) as running:
        running.has_answered = has_answered
        assert running._should_terminate(late=0, processes=[]) == has_answered


@pytest.mark.parametrize(
    ("body", "arguments", "status", "said"),
    [
        ("echo o 3", "{orlib}", "error", ["only a claim", "a line of set numbers", "output:\no 3"]),
        ("echo v 0 1 7", "{orlib}", "error", ["each of the 5 sets", "'0 1 7'"]),
        ("echo v 10000", "{orlib}", "invalid", ["element 4 is uncovered"]),
        ("echo no licence", "{lp} {solution}", "error", ["nothing was written", "no licence"]),
        ("echo x2 0.5 > $2", "{mps} {solution}", "error", ["neither 0 nor 1", "NAME VALUE"]),
        ("echo Status: INTEGER UNDEFINED > $2", "{lp} {solution}", "timeout", ["INTEGER"]),
        (f"echo '{CBC_GAVE_UP}' > $2", "{mps} {solution}", "timeout", ["no integer solution"]),
        ("echo s UNKNOWN", "{orlib}", "timeout", ["reports no solution"]),
        ("echo 7; seq 7", None, "invalid", ["index 5 is out of range"]),
        ("echo 3; echo 2", None, "error", ["count 3 is followed by 1", "output:\n3\n2"]),
        (f"trap '' TERM; echo reading; sleep 60; {ANSWER}", None, "timeout", ["on each line"]),
    ],
)
def test_without_a_solution_the_message_says_what_was_expected(body, arguments, status, said):
    solver = program(body, arguments or "", pace=arguments is None)
    result = run_apart(UNICOST, solver, 0.2 if "sleep" in body else 30)
    assert (result.status, result.objective) == (status, None)
    assert [words for words in said if words not in result.message] == [], result.message


@pytest.mark.parametrize(
    "written",
    [
        pytest.param(r"# Objective value = 1\nx1 0\nx2 1\nx3 1\nx4 -0\nx5 0\n", id="Gurobi"),
        pytest.param(r"objective value: 3\nx2 1 \t(obj:1)\nx3 1 \t(obj:2)\n", id="SCIP"),
    ],
)
def test_a_solution_file_is_the_answer_and_numbers_in_the_log_are_not(written):
    solver = program(f"echo 0 0 429 12; printf '{written}' > $2", "{mps} {solution}")
    result = run_apart(TINY, solver)
    assert (result.status, result.objective) == ("feasible", 3)


def test_metis_gives_a_packings_conflict_graph():
    body = r"head -1 $1 | grep -q '^5 7 10$' && printf '1\n0\n0\n1\n0\n' > $2"
    assert len(TINY.to_graph()) == 7
    assert run_apart(TINY, program(body, "{metis} {solution}"), problem="packing").objective == 4


HIGHS = """
import sys, highspy
highs = highspy.Highs()
highs.readModel(sys.argv[1])
highs.run()
highs.writeSolution(sys.argv[2], 0)
sys.exit(1)  # as its command line does after a warning
"""


@pytest.mark.filterwarnings("ignore:PULP_CBC_CMD")
@pytest.mark.parametrize("problem", ["cover", "packing"])
@pytest.mark.parametrize(("name", "format"), [("cbc", "mps"), ("cbc", "lp"), ("highs", "mps")])
def test_a_real_mip_solver_finds_the_optimum_through_files(name, format, problem):
    if name == "cbc":
        pulp = pytest.importorskip("pulp", reason="needs the `exact` extra")
        path = getattr(pulp, "PULP_CBC_CMD", pulp.COIN_CMD)().path
        template = f"{shlex.quote(os.fspath(path))} {{{format}}} -solve -solution {{solution}}"
    else:
        Path("main.py").write_text(HIGHS)
        template = f"{shlex.quote(sys.executable)} main.py {{{format}}} {{solution}}"
    instance = awkward(7)
    result = run_apart(instance, from_command(name, template), problem=problem)
    assert np.isclose(result.objective, brute_force(instance, problem)[0]), result.message


def test_a_template_is_checked_before_any_trial():
    with pytest.raises(OrbenchError, match="use pace= for standard input"):
        from_command("mine", "sh")
    with pytest.raises(OrbenchError, match="unknown placeholder 'mps'"):
        from_command("mine", "sh {mps}", pace=True)

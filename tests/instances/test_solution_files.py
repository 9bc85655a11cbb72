"""The solution files of other solvers are either read completely or refused."""

import shutil
import subprocess
from pathlib import Path

import highspy
import pytest
from support import ROOT, TINY

import orbench
from orbench import Instance, OrbenchError
from orbench.api.options import ReadOptions
from orbench.cli.data import verify
from orbench.instances.assignments import logged_values
from orbench.instances.solutions import read_solution, write_solution
from orbench.instances.solver_files import NoSolution

FAULTS = ROOT / "tests" / "cases" / "faults"
LONG_NAME = FAULTS / "long_name.lp"


def read(text, instance=TINY):
    Path("x.sol").write_text(text)
    return read_solution(instance, Path("x.sol"))


@pytest.mark.parametrize(
    "text",
    [
        "# Objective value = 3\nx0 0\nx1 1\nx2 0.9999999\nx3 -0\n",
        "solution status: optimal\nobjective value: 3\nx1   1 \t(obj:1)\nx2   1 \t(obj:2)\n",
        "Optimal - objective value 3.0\n      1 x1     1     1\n**    2 x2     1     2\n",
        "=obj= 3\nx1 1\nx2 1\n",
        "No. Row name\n 1 r1  1  1\n\nNo. Column name\n 1 x0 * 0 0 1\n 2 x1 * 1 0 1\n 3 x2 * 1 0 1",
        '<variables>\n<variable name="x1" index="1" value="1"/>\n'
        '<variable name="x2" index="2" value="1"/>\n</variables>',
        "name,value\nx1,1\nx2,1.0\nx4,0\n",
        "c NuSC\no 4\nv 10010\no 3\ns OPTIMUM FOUND\nv 01100\n",
        "v 0 1 1 0 0",
        "v -1 2\nv 3 -4 -5 0\n",
        "v -x1 x2 x3",
        "x1 1\n# the late shift\nx2 1  # needed\n\nObjective value: 3\n",
        "x1 = 1;\nx2: 1\nONE_VAR_CONSTANT 1\n",
        "Optimal - objective value 3\n 0 x3 1 0\n 1 r1 1 0\n 0 x0 0 3\n 1 x1 1 1\n 2 x2 1 2\n",
        '<variables><variable value="1" name="x1"/><variable name="x2" value="1"/></variables>',
        "2\n1 2\n",
        "2\n1\n2\n",
        "3.0\n1,2\n",
        "3\n2\n1 2\n",
    ],
)
def test_the_answers_of_other_solvers_are_read(text):
    Path("x.sol").write_text(text)
    assert read_solution(TINY, Path("x.sol")) == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x1 1\nx2 0.5\n", "line 2: x2 is 0.5, neither 0 nor 1"),
        ("x1 1\nx9 1\n", "line 2: there is no set 'x9'"),
        ("x1 1\nx1 0\n", "line 2: x1 is both 0 and 1"),
        ("v 0110", "each of the 5 sets"),
        ("x1 1\noops\nx2 1\n", "line 2: 'oops' is not one set's name and its value"),
        ("x1 1\nx2\n", "line 2: 'x2' is not"),
        ("x1 one\nx2 1\n", "line 1: 'x1 one' is not"),
        ("y1 1\nx2 1\n", "line 1: there is no set 'y1'"),
        ("x0 0\nx1 1 x2 1\n", "line 2: "),
        ("x5 0\nx1 1\n", "line 1: there is no set 'x5'"),
        ("objective value: 4\nx0 1\nobjective value: 3\nx1 1\n", "line 4: a second solution"),
        ("# Columns 5\nx0 0\nx1 1\n", "cut off"),
        ("v -1 2\n3 -4 -5\n", "line 2: this line of values does not start with `v`"),
        ("2\n1\n3\n", "line 1: 2 may be a set, or a count"),
        ("4\n1 2\n", "line 1: 4 may be a set, or a count"),
        ("o 3\n", "there is no set 'o'"),
    ],
)
def test_a_faulty_answer_is_refused(text, message):
    Path("x.sol").write_text(text)
    with pytest.raises(OrbenchError, match=message):
        read_solution(TINY, Path("x.sol"))


def test_values_are_matched_by_label_unless_the_labels_are_numbers():
    Path("x.sol").write_text("b 1\na 0\n")
    assert read_solution(Instance.from_sets({"a": [1], "b": [1]}), Path("x.sol")) == [1]
    Path("x.sol").write_text("3 1 99\n")
    with pytest.raises(OrbenchError, match="no set '99'"):
        read_solution(Instance.from_sets({"1": [1], "3": [1]}), Path("x.sol"))


@pytest.mark.parametrize(
    ("source", "solution", "verdict"),
    [
        ("path.dimacs", "count_first.sol", "not a cover: element 2-3 is uncovered"),
        ("long_name.lp", "long_name.sol", "feasible packing of 3 sets, objective 12"),
        ("commas.lp", "commas.sol", "feasible cover of 1 set, objective 2"),
    ],
)
def test_verify_judges_the_whole_solution(source, solution, verdict, capsys):
    problem = "cover" if source == "path.dimacs" else None
    verify(
        source=FAULTS / source, solution=FAULTS / solution, problem=problem, options=ReadOptions()
    )
    assert capsys.readouterr().out.strip() == verdict


def test_labels_with_spaces_and_commas_take_values():
    instance = Instance.from_sets({"north depot": [1], "x[0,1]": [1], "time": [1]})
    assert read("north depot 1\nx[0,1],1\ntime 1\n", instance) == [0, 1, 2]


def test_a_first_set_that_could_be_a_count_gets_a_note(caplog):
    assert read("2 1 3") == [2, 1, 3]
    assert "if it counts the sets" in caplog.text


def test_our_own_file_never_looks_like_a_count():
    instance = Instance.from_sets({"2": [1], "5": [2], "7": [3]})
    write_solution(instance, [0, 1, 2], Path("x.sol"))
    assert read_solution(instance, Path("x.sol")) == [0, 1, 2]


def test_a_log_may_interrupt_an_answer_and_the_last_answer_counts():
    log = ["x0 1", "x2 1", "better:", "x1 1", "x2 1", "3 s elapsed", "x3 1"]
    assert logged_values(log, ["x0", "x1", "x2", "x3"]) == [1, 2, 3]


@pytest.mark.parametrize("style", range(-1, 5))
def test_every_style_of_highs_is_read(style):
    Path("x.lp").write_text(LONG_NAME.read_text().replace("r1:", "east:"))
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("x.lp")
    highs.run()
    highs.writeSolution("x.sol", style)
    assert read_solution(orbench.load("x.lp"), Path("x.sol")) == [0, 2, 3]


@pytest.mark.parametrize("style", range(5))
def test_highs_without_a_solution_is_not_read_as_choosing_nothing(style):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(LONG_NAME))
    highs.setOptionValue("time_limit", 0.0)
    highs.setOptionValue("presolve", "off")
    highs.run()
    highs.writeSolution("x.sol", style)
    with pytest.raises(NoSolution):
        read_solution(orbench.load(LONG_NAME), Path("x.sol"))


def written_by(command):
    program, *words = command.split()
    if not shutil.which(program):
        pytest.skip(f"needs the program {program}")
    shutil.copy(LONG_NAME, "x.lp")
    subprocess.run([program, *words, "x.sol"], check=True, capture_output=True)
    return read_solution(orbench.load("x.lp"), Path("x.sol"))


@pytest.mark.parametrize(
    "command",
    [
        *[f"glpsol --lp x.lp {how} {file}" for how in ("", "--nomip") for file in ("-o", "-w")],
        *[f"cbc x.lp -solve -printingOptions {o} -solution" for o in ("normal", "all", "csv")],
    ],
)
def test_the_files_of_the_real_programs_are_read(command):
    assert written_by(command) == [0, 2, 3]


@pytest.mark.parametrize("file", ["-o", "-w"])
def test_glpks_file_of_zeros_is_no_solution(file):
    with pytest.raises(NoSolution, match="INTEGER UNDEFINED"):
        written_by(f"glpsol --lp x.lp --tmlim 0 {file}")


def test_verify_prints_a_whole_objective_in_full(capsys):
    Path("x.csv").write_text("set,element,cost\na,x,1200000000000016\n")
    Path("x.sol").write_text("a\n")
    verify(source="x.csv", solution=Path("x.sol"), options=ReadOptions())
    assert capsys.readouterr().out.endswith("objective 1200000000000016\n")

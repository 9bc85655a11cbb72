"""Each option has its effect, both from the command line and from the library."""

import ast
import inspect
import json
import pickle
import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
from scipy import sparse
from support import TINY, records

import orbench
from orbench import OrbenchError
from orbench.api.options import RunOptions, SolveOptions
from orbench.api.running import Comparison
from orbench.api.solving import SingleTrial
from orbench.experiment.stored import store

COVER = replace(TINY, name="crews", problem="cover")
PACKING = replace(TINY, name="bids", problem="packing")
# A path whose vertices have the weights 1, 5 and 1. Its best independent set is the middle vertex,
# and its best vertex cover is the two ends.
GRAPH = "p edge 3 2\nn 1 1\nn 2 5\nn 3 1\ne 1 2\ne 2 3\n"


def test_the_released_arguments_keep_their_order_and_defaults():
    solve = "(instance, problem=None, solver='search', time_limit=None, *,"
    assert str(inspect.signature(orbench.solve)).startswith(solve)
    assert str(inspect.signature(orbench.run)).startswith("(instances=(), *,")
    assert orbench.solve(TINY, "packing", "search", 5, seed=3).objective == 4
    with pytest.raises(TypeError, match="time_limt"):
        orbench.run(time_limt=1)


def test_a_file_is_solved_and_verified_for_its_own_problem(cli):
    Path("graph").write_text(GRAPH)
    done = cli("solve", "graph", "--json", "--output=best")
    assert json.loads(done.stdout)["objective"] == 5
    assert "read as dimacs" in done.stderr
    assert "feasible packing" in cli("verify", "graph", "best").stdout
    assert orbench.solve("graph", "cover").objective == 2


def test_the_default_solvers_run_each_instance_for_its_own_problem():
    trials = Comparison(RunOptions([COVER, PACKING, TINY])).trials()
    assert {(trial.planned.instance, trial.planned.problem) for trial in trials} == {
        ("crews", "cover"),
        ("bids", "packing"),
        ("tiny", "cover"),
        ("tiny", "packing"),
    }


@pytest.mark.parametrize("call", [orbench.solve, orbench.run])
def test_a_solver_of_the_other_problem_is_refused_with_advice(call):
    keyword = "solver" if call is orbench.solve else "solvers"
    with pytest.raises(OrbenchError, match=r"bids is for packing; .* problem='cover'"):
        call(PACKING, **{keyword: "greedy"})


def test_instances_that_no_chosen_solver_fits_are_named(caplog):
    run = orbench.run([COVER, PACKING], solvers="greedy", out="out")
    assert [result.instance for result in run.results] == ["crews"]
    assert "1 instance left out: bids is for packing" in caplog.text
    command = json.loads(Path("out/run.json").read_text())["command"]
    assert command.endswith("], solvers='greedy', out='out')")


def test_solve_takes_a_format_an_encoding_and_a_memory_limit():
    Path("towns.csv").write_text("site,town\nЮг,a\nЮг,b\nСевер,b\n", encoding="cp1251")
    result = orbench.solve(
        "towns.csv", format="csv[set=site,element=town]", encoding="cp1251", memory_limit="2G"
    )
    assert result.labels == ["Юг"]
    assert 0 < result.peak_mb < result.memory_limit_mb == 2048


def test_a_program_is_written_for_the_problem_asked(cli):
    orbench.save(TINY, "tiny.txt")
    cli("convert", "tiny.txt", "tiny.lp", "--problem=packing")
    assert orbench.load("tiny.lp").problem == "packing"


def test_run_and_report_measure_from_the_users_reference(cli):
    Path("first.csv").write_text("instance,value\ncrews,2\n")
    Path("second.csv").write_text("instance,value\ncrews,1.5\nstray,7\n")
    every_set = {"all": lambda task: range(5)}
    (result,) = orbench.run(COVER, solvers=every_set, reference="first.csv", out="out").results
    assert (result.objective, result.best_known, result.gap_percent) == (9, 2, 350)
    done = cli("report", "out", "--reference=second.csv")
    assert "500" in done.stdout
    assert "stray" in done.stderr
    assert records()[0]["best_known"] == 2


def test_a_long_wait_is_announced_once_unless_a_time_limit_ends_it(caplog):
    large = orbench.Instance.from_matrix(sparse.eye_array(100_000), name="large")
    Comparison(RunOptions([TINY, large], solvers=["greedy", "newc"], seeds=3)).trials()
    SingleTrial(SolveOptions(large, solver="newp"))
    SingleTrial(SolveOptions(large, solver="newp", time_limit=5))
    assert [note.split()[0] for note in caplog.messages if "on large" in note] == ["newc", "newp"]


def test_a_result_that_the_release_pickled_gets_the_new_fields():
    released = (
        b"ccopy_reg\n_reconstructor\n(corbench.experiment.stored.result\nResult\nc__builtin__\n"
        b"object\nNtR(dVinstance\nVa\nsVproblem\nVcover\nsVsolver\nVb\nsVseed\nI0\nsVstatus\n"
        b"Vtimeout\nsb."
    )
    result = pickle.loads(released)
    assert result.alternatives == [] and "timeout" in result._repr_html_()
    assert replace(result, seed=0) == result == pickle.loads(pickle.dumps(result, 0))


def test_the_released_columns_of_results_csv_keep_their_places():
    store.write_csv(Path(), [])
    names = Path("results.csv").read_text().split()[0].split(",")
    assert (names[20], names[21], names[29]) == ("nonzeros", "family", "memory_limit_mb")


def test_the_default_folder_names_the_changes_to_the_instance():
    assert Comparison(RunOptions(TINY, budget=2.5)).folder().name == "tiny-budget2.5"
    assert Comparison(RunOptions(TINY, demand=[1, 2, 1, 1])).folder().name == "tiny-demand"


def test_advice_names_a_keyword_to_a_caller_and_a_flag_to_a_user_of_the_command(cli, caplog):
    Path("fees.csv").write_text("set,element,fee\na,x,3\nb,y,1\n")
    assert orbench.solve("fees.csv").objective == 2
    (offer, *_) = re.findall(r"format=('\S+')", caplog.text)
    assert orbench.solve("fees.csv", format=ast.literal_eval(offer)).objective == 4
    assert "--" not in caplog.text
    (offer, *_) = re.findall(r"--format ('\S+')", cli("solve", "fees.csv").stderr)
    assert "objective 4" in cli("solve", "fees.csv", "--format", *shlex.split(offer)).stdout

"""A start, the cost of a change, reusable sets and penalties, on worked examples."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import in_process, needs, set_default_limit

import orbench
from orbench import Instance, OrbenchError, random_instance

pytestmark = pytest.mark.usefixtures("patient")

SETS = {"a": [1, 2], "b": [3, 4], "c": [1, 3], "d": [2, 4], "all": [1, 2, 3, 4]}
SQUARE = Instance.from_sets(SETS, [2, 2, 2, 2, 5])


@pytest.mark.parametrize("solver", ["search", "greedy", "newc", "highs", "maxsat"])
def test_the_start_is_kept_on_a_tie_and_left_for_a_gain(solver):
    for start in ["a", "b"], ["c", "d"]:
        assert orbench.solve(SQUARE, solver=solver, start=start).labels == start
    assert orbench.solve(SQUARE, solver=solver, start="all").objective == 4


def test_a_difference_of_rounding_is_no_gain():
    instance = Instance.from_sets([[1], [2], [1, 2]], [0.1, 0.2, 0.3])
    assert [orbench.solve(instance, start=s).labels for s in ([0, 1], [2])] == [[0, 1], [2]]


def test_a_poor_solver_gives_the_repaired_start():
    def every_set(task):
        return range(len(task.costs))

    assert orbench.solve(SQUARE, solver=every_set, start=["a"]).labels == ["a", "b"]


@pytest.mark.parametrize("solver", ["search[iterations=1]", "highs", "cbc", "cpsat"])
def test_a_solver_begins_from_the_start(solver):
    """The start is a hidden partition. A solver that is given it meets the bound at once."""
    needs(solver.partition("[")[0])
    rng = np.random.default_rng(0)
    hidden = rng.permutation(600).reshape(-1, 10)
    others = [rng.choice(600, 10, replace=False) for _ in range(900)]
    instance = Instance.from_sets([*hidden, *others], [10] * 60 + [10] * 900)
    result = orbench.solve(instance, "cover", solver, 100, start=range(60))
    assert (result.objective, result.labels) == (600, [*range(60)])
    assert result.status == "optimal"


@pytest.mark.parametrize(("change_cost", "labels"), [(0.2, ["a", "b"]), (0.5, ["all"])])
def test_a_change_must_pay_for_itself(change_cost, labels):
    result = orbench.solve(SQUARE, start=["all"], change_cost=change_cost, forbid="c")
    assert (result.labels, result.status) == (labels, "optimal")
    assert result.objective == result.bound == result.trace[-1][1] == {"a": 4, "all": 5}[labels[0]]


def test_yesterdays_result_is_a_start_even_if_a_set_has_gone(caplog):
    yesterday = orbench.solve(SQUARE, forbid="c")
    today = Instance.from_sets({name: SETS[name] for name in "dca"} | {"e": [3, 4]}, [2, 2, 2, 3])
    assert orbench.solve(today, start=yesterday, change_cost=1).labels == ["a", "e"]
    assert "1 set that the instance lacks, and goes on without: b" in caplog.text


@pytest.mark.parametrize("form", ["plan.txt", "plan.json", "record"])
def test_the_command_starts_from_what_it_has_written(form, capsys):
    Path("old.csv").write_text("set,element\nvan 1,x\nvan 2,y\nvan 3,x\nvan 4,z\n")
    Path("new.csv").write_text("set,element\nvan 1,x\nvan 3,x\nvan 2,y\n")
    in_process(
        "solve",
        "old.csv",
        "--forbid=van 1",
        *(["--json"] if form == "record" else ["--output", form]),
    )
    if form == "record":
        Path(form).write_text(capsys.readouterr().out)
    in_process("solve", "new.csv", "--start", form, "--change-cost=1", "--json")
    assert json.loads(capsys.readouterr().out.splitlines()[-1])["labels"] == ["van 3", "van 2"]


def test_the_command_says_how_often_a_set_is_used_and_what_is_uncovered(capsys):
    Path("cuts.csv").write_text("set,element,cost,demand\np,short,2,3\nq,long,9,2\n")
    options = "--format=csv[demand=demand]", "--reusable", "--penalty=5", "--explain"
    in_process("solve", "cuts.csv", *options, "--output=plan.txt")
    assert "objective 16" in (text := capsys.readouterr().out)
    assert "sets: p, p, p\nuncovered: long\n" in text and "60.0%" in text
    in_process("solve", "cuts.csv", *options, "--start=plan.txt", "--change-cost=9")
    assert "sets: p, p, p\n" in capsys.readouterr().out


@pytest.mark.parametrize(
    "penalty", [{"y": 1}, pd.Series({"y": 1, "x": 9}), [np.inf, 1], {"y": 1, "x": np.inf}]
)
def test_a_penalty_is_given_by_element(penalty):
    result = orbench.solve(Instance.from_sets([["x"], ["y"]], [3, 3]), penalty=penalty)
    assert (result.objective, result.labels, result.uncovered) == (4, [0], ["y"])


def test_a_constraint_may_need_more_uses_than_any_demand():
    ratio = orbench.Constraint({"a": 2, "b": -3}, lower=0, upper=0)
    instance = Instance.from_sets({"a": [1], "b": []}).replace(constraints=[ratio])
    assert orbench.solve(instance, reusable=True).labels == [*"aaabb"]


def test_free_uses_without_end_leave_the_alternatives_open():
    free = Instance.from_sets([[1]], [0])
    assert not orbench.solve(free, reusable=True, alternatives=9).alternatives_complete


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"change_cost": 1}, "change_cost= needs start="),
        ({"change_cost": -1, "start": []}, "change_cost= must be a number of 0 or more"),
        ({"change_cost": 1, "start": [], "budget": 3}, "change_cost= has no meaning with a budget"),
        ({"reusable": True, "share": 0.5}, "reusable= has no meaning with a share"),
        ({"penalty": 1, "problem": "packing"}, "penalty= has no meaning with a packing"),
        ({"penalty": 1, "budget": 3}, "penalty= has no meaning with a budget"),
        ({"penalty": np.nan}, "penalty= must be a number of 0 or more, not nan"),
        ({"penalty": {1: np.nan}}, "element 1 has a penalty of nan"),
        ({"penalty": {7: 1}}, "unknown element 7"),
        ({"penalty": [1, 2]}, "2 penalty values were given for 4 elements"),
        ({"penalty": 1, "demand": 10**9}, "demands too high for penalty="),
        ({"start": [True, False, False, False, True]}, "start= takes a list of labels"),
        ({"start": [1, 0, 0, 0, 1]}, "start= takes a list of labels"),
        ({"gap": -1}, "gap= must be a number of 0 or more"),
        ({"max_sets": 1.5}, "max_sets= must be a whole number of 0 or more"),
        ({"callback": 3}, "callback= must be a function"),
    ],
)
def test_a_wrong_option_or_a_mix_without_meaning_is_refused_by_name(options, message):
    with pytest.raises(OrbenchError, match=message):
        orbench.solve(SQUARE, **options)


def test_a_set_that_gains_without_end_is_refused():
    with pytest.raises(OrbenchError, match="set empty could be used without end"):
        orbench.solve(Instance.from_sets({"a": [1], "empty": []}), "packing", reusable=True)


@pytest.mark.parametrize("problem", ["cover", "packing"])
def test_a_start_passes_through_presolve(problem, monkeypatch):
    set_default_limit(monkeypatch, "search", 60)
    sparse = random_instance(3000, 2000, 0.002, "discrete(1,50)")
    good = orbench.solve(sparse, problem, "search[iterations=300000]")
    short = "search[iterations=3000]"
    nearly = orbench.solve(sparse, problem, short, start=good.labels[1:], seed=1).objective
    assert (
        abs(nearly - good.objective)
        <= 50
        < abs(orbench.solve(sparse, problem, short).objective - good.objective)
    )


def test_a_start_may_be_the_name_of_a_file():
    Path("plan.txt").write_text("c\nd\n")
    assert orbench.solve(SQUARE, start="plan.txt").labels == ["c", "d"]

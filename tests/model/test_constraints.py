"""Side constraints: from Python, from options and from files, through every command."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mixes import random_question
from scipy.optimize import LinearConstraint, milp
from support import ROOT, in_process, records, run_here

import orbench
from orbench import Constraint, Instance, OrbenchError

pytestmark = pytest.mark.usefixtures("patient")

QUESTIONS = ROOT / "tests" / "cases" / "questions"
VANS = Instance.from_sets(
    {"a": [1], "b": [2], "c": [3], "ab": [1, 2], "all": [1, 2, 3]}, [2, 2, 2, 5, 9]
)


def limited(*constraints):
    return VANS.replace(constraints=constraints)


@pytest.mark.parametrize("solver", ["search", "highs"])
@pytest.mark.parametrize(
    ("name", "problem", "best"),
    [("fleet", "partition", 7), ("exactly_two", "coverage", 18), ("implied", "cover", 1)],
)
def test_the_further_rows_of_a_program_are_side_constraints(name, problem, best, solver):
    result = orbench.solve(QUESTIONS / f"{name}.lp", solver=solver)
    assert (result.problem, result.status, result.objective) == (problem, "optimal", best)


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_a_saved_program_has_the_same_solutions(format):
    for question in filter(lambda question: question.rows, map(random_question, range(150))):
        question.options = {"require": [], "forbid": []}
        rows = [Constraint(dict(enumerate(t)), lower=a, upper=b) for t, a, b in question.rows]
        instance = Instance.from_matrix(question.matrix, question.costs)
        counts = question.matrix.any(axis=1) * question.changes.get("profits", 1)
        if not (scores := question.scores()) or not counts.any():
            continue
        orbench.save(
            instance.replace(constraints=rows, **question.changes),
            f"saved.{format}",
            problem=question.problem,
        )
        result = orbench.solve(f"saved.{format}")
        chosen = [int(label[1:]) for label in result.labels if label.startswith("x")]
        assert scores[question.uses(chosen)] == min(scores.values())


def test_constraints_keep_their_names_and_numbers():
    given = [Constraint({"a": 0.5, "c": -2}, upper=1, name="hours"), Constraint("b", lower=1)]
    instance = pickle.loads(pickle.dumps(limited(*given)))
    assert instance.constraints == (given[0], Constraint(["b"], lower=1, name="2"))
    assert instance.summary().endswith("2 constraints")
    assert len({VANS.digest, instance.digest, limited(given[0]).digest}) == 3
    assert instance.replace(constraints=None).digest == limited().digest == VANS.digest
    orbench.save(limited(given[0]), "named.lp")
    assert orbench.load("named.lp").constraints == (given[0],)
    with pytest.raises(OrbenchError, match="csv cannot store the constraints"):
        orbench.save(instance, "lost.csv")


def test_replace_takes_costs():
    assert orbench.solve(VANS.replace(costs=[2, 2, 2, 5, 1])).labels == ["all"]


@pytest.mark.parametrize("required", [[], ["a"]])
@pytest.mark.parametrize(("upper", "best"), [(1000.3, 6), (1000.29999999, 7)])
def test_decimals_are_taken_at_their_word(upper, best, required):
    instance = limited(Constraint({"a": 1000.1, "b": 0.2}, upper=upper))
    assert orbench.solve(instance, require=required).objective == best + 2 * (
        best > 6 and bool(required)
    )


@pytest.mark.parametrize(
    ("sets", "limits", "message"),
    [
        (["a"], {}, "needs a limit"),
        (["a"], {"lower": 2, "upper": 1}, "lower limit 2, which is above its upper limit 1"),
        (["a"], {"upper": np.nan}, "cannot have the upper limit nan"),
        (["a"], {"lower": "1"}, "cannot have the lower limit '1'"),
        ({"a": np.nan}, {"upper": 1}, "cannot give set a the coefficient nan"),
        (["a", "a"], {"upper": 1}, "lists set a twice"),
        ([True, False], {"upper": 1}, "takes the labels of sets"),
        (pd.Series([3, 4]), {"upper": 1}, "may hold labels or coefficients"),
        (
            ["al"],
            {"upper": 1, "name": "vans"},
            "constraint vans: unknown set 'al'; did you mean 'all'",
        ),
    ],
)
def test_a_wrong_constraint_is_refused(sets, limits, message):
    with pytest.raises(OrbenchError, match=message):
        limited(Constraint(sets, **limits))


SLACK = Constraint(["a", "b"], upper=2, name="slack")
NO_THREE = Constraint(["c", "all"], upper=0, name="fuel")
WITH_A, WITHOUT_A = Constraint(["a"], lower=1, name="in"), Constraint(["a"], upper=0, name="out")


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ([SLACK, WITH_A, NO_THREE], "no cover exists that meets constraint fuel (at most 0)"),
        (
            [Constraint(["a"], lower=2)],
            "no cover exists: no choice of sets meets constraint 1 (at least 2)",
        ),
        (
            [WITH_A, WITHOUT_A],
            "no cover exists that meets constraints in, out together, though each alone can be met",
        ),
    ],
)
def test_a_constraint_that_alone_leaves_no_solution_is_named(constraints, message):
    result = orbench.solve(limited(*constraints))
    assert (result.status, result.message) == ("infeasible", message)


def test_no_constraint_is_blamed_for_a_partition_that_does_not_exist():
    triangle = Instance.from_sets([[1, 2], [2, 3], [1, 3], [4]])
    assert "even without" in orbench.solve(triangle, "partition", max_sets=3).message


def test_a_solver_gets_the_constraints_only_if_it_asks_and_its_answer_is_checked():
    def by_milp(task):
        assert isinstance(task.constraints, LinearConstraint)
        rows = [LinearConstraint(task.matrix, 1), task.constraints]
        return np.flatnonzero(
            milp(task.costs, integrality=1, bounds=(0, 1), constraints=rows).x > 0.5
        )

    def careless(task):
        return [0, 1, 2]

    with pytest.raises(
        OrbenchError, match=r"does not take side constraints.*features = \['constraints'"
    ):
        orbench.solve(VANS, solver=by_milp, max_sets=2)
    by_milp.features = careless.features = ["constraints"]
    assert orbench.solve(VANS, solver=by_milp, max_sets=2).labels == ["c", "ab"]
    result = orbench.solve(VANS, solver=careless, max_sets=2)
    assert (result.status, result.message) == (
        "invalid",
        "the sum in constraint max_sets (at most 2) is 3",
    )


def test_run_stores_the_constraints_and_verify_checks_them(cli):
    in_process(
        "run",
        QUESTIONS / "implied.lp",
        "demo-hypercube",
        "--max-sets=9",
        "--problem=cover",
        "--solver=search",
        "--out=out",
    )
    assert {(r["variant"], r["objective"]) for r in records()} == {
        ("2 constraints", 1),
        ("at most 9 sets", 8),
    }
    in_process("verify", "out")
    Path("plan.txt").write_text("r1 r2 r3")
    assert (
        "constraint vans (at most 2) is 3"
        in cli("verify", QUESTIONS / "fleet.lp", "plan.txt", status=1).stdout
    )


def test_prices_alone_lead_the_local_search_to_the_constraint():
    instance = orbench.random_instance(600, 120, 0.04, "discrete(1,100)")
    most = len(orbench.solve(instance).solution) - 4
    rows = [LinearConstraint(instance.matrix, 1), LinearConstraint(np.ones(600), ub=most)]
    best = milp(instance.costs, integrality=1, bounds=(0, 1), constraints=rows).fun
    first, second = (
        orbench.solve(instance, "cover", "search[iterations=60000]", max_sets=most) for _ in "12"
    )
    assert first.solution == second.solution
    assert first.bound <= round(best) <= first.objective < 1.06 * best


def test_ctrl_c_during_the_blame_gives_no_solution_that_breaks_a_constraint(monkeypatch):
    def interrupted(trial, observer):
        result = run_here(trial, observer)
        if not trial.instance.constraints:
            raise orbench.Interrupted(result)
        return result

    monkeypatch.setattr("orbench.api.solving.run_here", interrupted)
    with pytest.raises(orbench.Interrupted) as stop:
        orbench.solve(limited(NO_THREE))
    assert (stop.value.result.status, stop.value.result.labels) == ("infeasible", None)

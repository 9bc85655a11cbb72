"""Conditions, alternatives and explanations, against brute force and on worked examples."""

import json
import pickle
import re
import time
from dataclasses import replace
from fractions import Fraction
from itertools import compress, product
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, TINY, in_process, set_default_limit
from variants import MIXES, falsehood, random_variant, value_of

import orbench
from orbench import Instance, OrbenchError
from orbench.api import solving
from orbench.experiment.solving.conditions import Conditions
from orbench.instances.published import catalog
from orbench.model.problem import Problem

pytestmark = pytest.mark.usefixtures("patient")

QUESTIONS = ROOT / "tests" / "cases" / "questions"
CREWS = ROOT / "data" / "examples" / "crews.csv"
PROBLEMS = MIXES | {"cover": "cover", "packing": "packing"}
KINDS = ["unit", "signed", "cents", "equal", "zeros", "small"]


def random_question(seed, mix, kind):
    """Return an instance, its conditions, the instance that counts, and every allowed solution."""
    matrix, costs, changes = random_variant(seed, mix, kind, profits=kind)
    matrix, costs, rng = matrix[:, :7], costs[:7], np.random.default_rng(seed)
    states = rng.choice(3, len(costs), p=[0.7, 0.15, 0.15])
    options = {"skip_uncoverable": bool(seed & 1)}
    required, forbidden = (states == 1) & bool(seed & 2), (states == 2) & bool(seed & 4)
    options |= {"require": np.flatnonzero(required), "forbid": np.flatnonzero(forbidden)}
    counts = np.ones(len(matrix), bool)
    if seed & 8:
        counts = rng.random(len(matrix)) < 0.7
        options["only"] = [str(element) for element in np.flatnonzero(counts)]
    if options["skip_uncoverable"]:
        counts &= matrix[:, ~forbidden].any(axis=1)
    kept = {name: value[counts] if np.ndim(value) else value for name, value in changes.items()}
    scope = Instance.from_matrix(matrix[counts], costs).replace(**kept)
    choices = [[1] if r else [0] if f else [0, 1] for r, f in zip(required, forbidden, strict=True)]
    subsets = [tuple(compress(range(len(costs)), bits)) for bits in product(*choices)]
    values = {s: v for s in subsets if (v := value_of(PROBLEMS[mix], scope, s)) is not None}
    return Instance.from_matrix(matrix, costs).replace(**changes), options, scope, values


def check_question(seed, mix, kind, solver="search"):
    instance, options, scope, values = random_question(seed, mix, kind)
    problem = PROBLEMS[mix]
    best = (min if problem in {"cover", "partition"} else max)(values.values(), default=None)
    optima = {s for s, value in values.items() if abs(value - best) < Fraction(1, 10**11)}
    result = orbench.solve(instance, problem, solver, 60, **options)
    assert falsehood(result, scope, best) is None
    assert result.status == ("infeasible" if best is None else "optimal")
    assert best is None or (
        tuple(result.solution) in optima and result.trace[-1][1] == result.bound
    )
    result = orbench.solve(instance, problem, solver, 60, alternatives=8, **options)
    listed = [tuple(labels) for labels in result.alternatives]
    assert len(listed) == len({*listed} & optima) == min(len(optima), 8)
    assert result.alternatives_complete == (len(optima) <= 8)


@pytest.mark.parametrize("mix", PROBLEMS)
def test_every_mix_of_options_gives_the_optima_of_brute_force(mix):
    for seed in range(16):
        check_question(seed, mix, KINDS[(seed + len(mix)) % len(KINDS)])


@pytest.mark.parametrize(("solver", "problem"), [("newc", "cover"), ("mis", "packing")])
def test_a_heuristic_meets_the_conditions_and_claims_only_what_is_true(solver, problem):
    for seed in range(16):
        instance, options, _, values = random_question(seed, problem, "unit")
        result = orbench.solve(instance, problem, solver, alternatives=99, **options)
        assert result.solved == bool(values)
        assert all(values[tuple(sets)] == result.objective for sets in result.alternatives)
        if result.solved and result.alternatives_complete:
            best = (min if problem == "cover" else max)(values.values())
            assert len(result.alternatives) == [*values.values()].count(best)


def test_a_users_solver_sees_the_reduced_instance_in_its_worker():
    def first_sets(task):
        assert task.demands is None and task.matrix.shape[0] <= 2
        return np.unique(task.matrix.indices[task.matrix.indptr[:-1]])

    sets = {"a": [1, 2], "b": [3], "c": [3, 4], "d": [4], "e": [4]}
    instance = Instance.from_sets(sets, [5, 1, 1, 1, 1])
    result = orbench.solve(instance, solver=first_sets, require="a", forbid="c", alternatives=3)
    assert (result.objective, result.alternatives) == (7, [["a", "b", "d"], ["a", "b", "e"]])


def test_a_better_solution_among_the_alternatives_replaces_the_first():
    hard = Instance.from_sets([[1, 2, 3], [4, 5, 6], [1, 2, 4, 5], [3], [6]], [4, 4, 4, 3, 3])
    plain = "greedy[minimize=none,preprocess=none]"
    assert orbench.solve(hard, solver=plain).objective == 10
    result = orbench.solve(hard, solver=plain, alternatives=5)
    assert (result.objective, result.labels, result.alternatives) == (8, [0, 1], [[0, 1]])
    assert result.trace[0][1] == 10 and result.trace[-1][1] == 8


@pytest.mark.parametrize(("limit", "first", "rest"), [(None, 7, 1), (50, 45, 5)])
def test_alternatives_take_little_or_no_time_from_the_first_solution(
    monkeypatch, limit, first, rest
):
    def slow(trial, observer, run=solving.run_here):  # The first solve uses all of its time.
        limits.append(trial.job.time_limit)
        return replace(run(trial, observer), seconds=limits[0] * (len(limits) == 1))

    limits = []
    set_default_limit(monkeypatch, "search", 7)
    monkeypatch.setattr(solving, "run_here", slow)
    result = orbench.solve(CREWS, time_limit=limit, unicost=True, alternatives=2)
    assert limits[0] == first and 0 < max(limits[1:]) < rest
    assert len(result.alternatives) == 2


def test_a_solver_that_gives_up_is_not_asked_again_and_again(monkeypatch):
    def once(trial, observer, run=solving.run_here):
        calls.append(trial)
        assert len(calls) < 20
        return replace(trial.planned, status="timeout") if calls[1:] else run(trial, observer)

    calls = []
    monkeypatch.setattr(solving, "run_here", once)
    result = orbench.solve(TINY, time_limit=60, alternatives=3)
    assert result.alternatives == [result.labels] and not result.alternatives_complete


def test_building_a_model_for_each_part_counts_towards_the_limit():
    def builds(task):
        with task.setup():
            time.sleep(0.05)
        return [0]

    result = orbench.solve(Instance.from_sets([[1]] * 99), "cover", builds, 0.5, alternatives=99)
    assert 0 < len(result.alternatives) <= 12


def test_ctrl_c_keeps_the_alternatives_so_far(monkeypatch):
    def once(trial, observer, run=solving.run_here):
        if trial.job.target is not None:
            raise KeyboardInterrupt
        return run(trial, observer)

    monkeypatch.setattr(solving, "run_here", once)
    with pytest.raises(orbench.Interrupted) as stop:
        orbench.solve(TINY, alternatives=3)
    assert stop.value.result.alternatives == [stop.value.result.labels]
    assert not stop.value.result.alternatives_complete


def test_a_conditioned_result_has_no_reference_value(monkeypatch):
    monkeypatch.setattr(catalog, "reference", lambda *_: catalog.Reference(3, True, "a table"))
    assert orbench.solve(TINY, skip_uncoverable=True, alternatives=2).best_known == 3
    for options in [{"require": 0}, {"forbid": 1}, {"only": [4]}]:
        result = orbench.solve(TINY, **options)
        assert (result.best_known, result.gap_percent, result.flags) == (None, None, [])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"forbid": ["early", "late"]}, "element Leeds .* forbidden sets early, late; skip_unc"),
        ({"problem": "packing", "require": ["early", "late"]}, "Hull .* required sets early, late"),
        (
            {"problem": "partition", "require": "night"},
            "Leeds .* early, late, .* required set night",
        ),
        ({"budget": 2, "require": "early"}, "required set early is 3, .* budget of 2"),
        ({"share": 1, "forbid": ["early", "late"]}, "forbidden sets early, late, only 3 of 4"),
        ({"demand": 3}, "Leeds has a demand of 3.* only="),
    ],
)
def test_conditions_that_leave_no_solution_name_the_cause(options, cause):
    result = orbench.solve(CREWS, **options)
    assert result.status == "infeasible"
    assert re.search(cause, result.message), result.message


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (CREWS, {"require": "Erly"}, "require=: there is no set 'Erly'; the nearest is 'early'"),
        (CREWS, {"only": "@towns"}, "towns, line 3: there is no element 'Hul'; .* 'Hull'"),
        (CREWS, {"forbid": "early,late"}, "each label separately"),
        (CREWS, {"forbid": "@missing"}, "missing"),
        (CREWS, {"require": "late", "forbid": "late"}, "both required and forbidden: late"),
        (CREWS, {"alternatives": 0}, "1 or more"),
        (TINY, {"require": 5}, "numbered 0 to 4"),
        (TINY, {"require": [True, False]}, "no set 'True'"),
        (TINY, {"require": np.array([0, 1, 0, 0, 1])}, "not a value for each set"),
        (CREWS, {"forbid": {"early": False, "late": True}}, "not a value for each set"),
        (CREWS, {"only": "7"}, "no element '7'; the elements are Hull, Leeds"),
        (CREWS, {"budget": 10**400}, "the budget must be a number from 0"),
        (CREWS, {"demand": "2"}, "the demands must be numbers"),
        (CREWS, {"share": 0.5, "problem": "coverage"}, "a coverage cannot have a share"),
    ],
)
def test_a_wrong_option_is_named(source, options, message):
    Path("towns").write_text("York\n\nHul\n")
    with pytest.raises(OrbenchError, match=message):
        orbench.solve(source, **options)


def test_labels_may_be_numbers_tuples_or_the_lines_of_a_file():
    odd = Instance.from_sets({(1, 2): ["x"], 1: ["x"], 2: ["y"], "@b": ["y"]})
    assert orbench.solve(odd, require=(1, 2), forbid="@b").labels == [(1, 2), 2]
    assert orbench.solve(odd, require=["1", "2"]).labels == [1, 2]
    Path("none").write_text("")
    assert orbench.solve(odd, only="@none").labels == []
    for name in ["best", "best.json"]:
        in_process("solve", CREWS, "--require", "night", "--output", name)
        assert "night" in orbench.solve(CREWS, require=f"@{name}").labels


def test_the_questions_of_users(capsys, caplog):
    assert orbench.solve(QUESTIONS / "fixed.lp").objective == 4
    assert "skip_uncoverable=True" in orbench.solve(QUESTIONS / "uncoverable.csv").message
    in_process("solve", QUESTIONS / "uncoverable.csv", "--skip-uncoverable", "--json", "--explain")
    record = json.loads(capsys.readouterr().out)
    assert (record["objective"], record["labels"]) == (2, ["A", "C"])
    assert "no set holds: t3" in record["message"] and "no set holds: t3" in caplog.text
    assert [row["added_elements"] for row in record["explanation"]] == [["t2", "t4"], ["t1"]]


def test_an_explanation_counts_profits_and_demands():
    sets, profits = {"a": "wx", "b": "xy", "c": "z"}, {"w": 1, "x": 2, "y": 4, "z": 3}
    towns = Instance.from_sets({name: list(members) for name, members in sets.items()})
    result = orbench.solve(towns.replace(profits=profits, budget=3))
    assert pickle.loads(pickle.dumps(result)).to_dataframe().to_numpy().tolist() == [
        ["b", 1, 2, 1, 0.6, ["x", "y"], ["y"]],
        ["c", 1, 1, 1, 0.9, ["z"], ["z"]],
        ["a", 1, 1, 1, 1.0, ["w"], ["w"]],
    ]
    table = orbench.solve(towns.replace(demands={"w": 1, "x": 2, "y": 1, "z": 0})).to_dataframe()
    assert table[["adds", "alone", "share"]].to_numpy().tolist() == [[2, 2, 0.5], [2, 2, 1]]
    stored = orbench.Result.from_json(result.to_json())
    assert stored == result
    with pytest.raises(OrbenchError, match="only a result of `solve`"):
        stored.to_dataframe()


def test_a_notebook_shows_labels_as_text():
    instance = Instance.from_sets({f"<i>{n}": [f"<i>e{n}"] for n in range(12)}, name="<i>")
    result = orbench.solve(instance, solver="greedy")
    for shown in instance, result, orbench.Result.from_json(result.to_json()):
        html = shown._repr_html_()
        assert "<i>" not in html and "&lt;i&gt;9<" in html and "first 10 of 12 sets" in html


@pytest.mark.parametrize("solver", ["search", "greedy", "highs", lambda task: range(4)])
def test_with_a_budget_no_set_could_be_dropped(solver):
    if callable(solver):
        solver.problems = ["coverage"]
    spare = ROOT / "tests" / "cases" / "faults" / "spare.csv"
    result = orbench.solve(spare, solver=solver, budget=20)
    assert result.objective == 4
    assert result.labels in (["wide"], ["left", "right"])
    assert orbench.solve(spare, solver="highs", budget=20, require="gold").labels[-1] == "gold"


def test_the_guides_clinics_need_only_six_of_seven_sites():
    clinics = ROOT / "data" / "examples" / "clinics.csv"
    format = "csv[set=site,element=town,distance=km,radius=8,profit=people]"
    assert len(orbench.solve(clinics, budget=7, format=format).labels) == 6


def test_a_grant_stays_only_if_the_budget_needs_it():
    sites = Instance.from_sets({"site": [1], "grant": [], "loan": []}, [5, -3, -1])
    assert orbench.solve(sites, budget=2).labels == ["site", "grant"]
    assert orbench.solve(sites, budget=5).labels == ["site"]


@pytest.mark.parametrize("solver", ["search", "highs"])
def test_alternatives_tie_only_up_to_the_rounding_of_decimals(solver):
    depot = Instance.from_sets({"depot": [1], "a": [2], "b": [2]}, [1e9, 0.5, 1.25])
    result = orbench.solve(depot, solver=solver, alternatives=5, time_limit=60)
    assert (result.alternatives, result.alternatives_complete) == ([["depot", "a"]], True)
    cents = Instance.from_sets([[1], [2], [1, 2]], [0.1, 0.2, 0.3])
    result = orbench.solve(cents, solver=solver, alternatives=5, time_limit=60)
    assert sorted(result.alternatives) == [[0, 1], [2]]


def test_ctrl_c_before_the_solver_starts_carries_a_result(monkeypatch):
    def press(conditions):
        raise KeyboardInterrupt

    monkeypatch.setattr(Conditions, "infeasibility", press)
    with pytest.raises(orbench.Interrupted) as stop:
        orbench.solve(TINY, require=0)
    assert (stop.value.result.solved, stop.value.result.message) == (False, "interrupted")


def test_the_offset_of_required_sets_is_exact():
    costs = [1e100, 0.1, -1e100, 1e-300, 3.0]
    instance, every = Instance.from_sets([[s] for s in range(5)], costs), np.ones(5, bool)
    assert Conditions(instance, Problem.COVER, every, ~every).offset == sum(map(Fraction, costs))

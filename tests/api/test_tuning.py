"""`tune` finds a planted setting, drops poor ones early, resumes, and qualifies its figure."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import in_process, records, result, wait_until

import orbench
from orbench import Instance, OrbenchError
from orbench.experiment import ranges
from orbench.experiment.ranges import Range
from orbench.model import spec

pytest.importorskip("optuna", reason="needs the `tune` extra")
from orbench.experiment.racing import Race, cases_for

pytestmark = pytest.mark.slow

# Set i costs about 1000 + i and covers the only element, so a solver can choose its objective.
PLANTED = """
def solve(task, x=0.0, rule="a"):
    return [int(200 * abs(x - 0.62) + 40 * (rule != "b") + 5 * task.rng.random())]
"""
SPEC = "planted.py:solve[x=0.0..1.0,rule=[a,b,c]]"


def ladder(number):
    return Instance.from_sets([[0]] * 300, 1000 + number + np.arange(300), name=f"ladder{number}")


@pytest.fixture
def files():
    Path("planted.py").write_text(PLANTED)
    for number in range(3):
        orbench.save(ladder(number), f"ladder{number}.txt")
    return ["ladder0.txt", "ladder1.txt"]


def raced(domains, loss, runs=400, seed=0):
    """Run a search on invented results. A loss of None is a failed trial."""
    rng = np.random.default_rng(seed)

    def one(params, case):
        trace = (
            [] if loss(**params) is None else [[1, round(1000 + loss(**params) + 5 * rng.random())]]
        )
        return result("p", "s", trace, None, digest=str(case % 5))

    def evaluate(settings, cases):
        return [[one(params, case) for case in cases] for params in settings]

    race = Race(domains, evaluate, cases_for(5, runs), runs, seed)
    race.run(with_defaults=True)
    return race


@pytest.mark.parametrize(("seed", "planted"), list(enumerate([0.08, 0.37, 0.62, 0.9])))
def test_400_runs_find_a_planted_number_and_choice(seed, planted):
    def loss(x=0.0, rule="a"):
        return 200 * abs(x - planted) + 40 * (rule != "b")

    race = raced({"x": Range(0.0, 1.0, False), "rule": list("abc")}, loss, seed=seed)
    best = race.winner().params
    assert abs(best["x"] - planted) <= 0.05 and best["rule"] == "b"
    assert 380 <= race.spent <= 400
    assert len(race.entrants) > 1.5 * 400 / race.cases  # because most were dropped early


@pytest.mark.parametrize("runs", [10, 11, 37, 100])
def test_the_number_of_runs_is_never_exceeded(runs):
    assert raced({"x": Range(0.0, 1.0, False)}, lambda x=0: 0, runs).spent <= runs


def test_a_few_choices_are_each_tried_once():
    race = raced({"n": Range(1, 6, False)}, lambda n=1: 30 * abs(n - 4))
    assert sorted(entrant.params.get("n", 0) for entrant in race.entrants.values()) == [*range(7)]
    assert race.winner().params == {"n": 4}


def test_a_setting_that_fails_loses_and_a_solver_that_always_fails_is_reported():
    domains = {"r": Range(0.001, 1.0, True)}
    race = raced(domains, lambda r=1: None if r < 0.01 else 100 * r**0.5)
    assert 0.01 <= race.winner().params["r"] < 0.03
    race = raced(domains, lambda r=1: None)
    assert race.spent < 200
    with pytest.raises(OrbenchError, match="no setting gave a solution; p, cover, s: timeout"):
        race.winner()


def test_the_ranges_of_a_spec():
    text = "s[a=0.0..0.5,n=1..20,r=log(0.001..1),k=-3..1e2,c=[x,2],f=../data,g=7]"
    tuned, fixed = ranges.split(spec.listed_values(text)[1])
    assert fixed == {"f": "../data", "g": 7} and tuned.pop("c") == ["x", 2]
    wanted = [(0, 0.5, False), (1, 20, False), (0.001, 1, True), (-3, 100, False)]
    assert list(tuned.values()) == [Range(*each) for each in wanted]
    assert [name for name, own in tuned.items() if own.is_whole] == ["n"]


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("newc[gamma=-2]", {}, "nothing to tune"),
        ("newc[gamma=1..-2]", {}, "must rise"),
        ("newc[gamma=log(0..1)]", {}, "must rise from above 0"),
        ("newc[gamma=0...5]", {}, "is no range"),
        ("newc[gamma=[1..2,3]]", {}, "a range or a list, but not both"),
        ("newc[gama=-3.0..0]", {}, "did you mean 'gamma'"),
        ("greedy[runs=0..9]", {}, "runs must be a whole number from 1, not 0"),
        ("greedy[runs=1..9]", {"trials": 3}, "at least 10 trials"),
        ("greedy[runs=1..9]", {"test": "demo-hypercube"}, "must not be trained on"),
        ("greedy[runs=1..9]", {"suite": ()}, "name the instances to train on"),
        ("greedy[runs=1..9]", {"problem": "packing"}, "is for cover"),
    ],
)
def test_a_wrong_request_is_refused_before_any_trial(solver, options, message):
    with pytest.raises(OrbenchError, match=message):
        orbench.tune(solver, **{"suite": "demo"} | options)
    assert not Path("reports").exists()


def test_a_killed_tuning_resumes_and_a_second_call_runs_nothing(files, cli):
    command = ["tune", SPEC, *files, "--test=ladder2.txt", "--trials=48", "--seeds=2", "--out=out"]
    with subprocess.Popen([sys.executable, "-m", "orbench", *command]) as process:
        stored = Path("out/results.jsonl")
        wait_until(lambda: stored.exists() and stored.read_text().count("\n") > 10)
        process.kill()
    output = cli(*command).stdout
    before = stored.read_bytes()
    assert cli(*command, "--jobs=1").stdout.splitlines()[-1] == output.splitlines()[-1]
    assert stored.read_bytes() == before and "optimistic" not in output

    keys = [(r["instance"], r["solver"], r["seed"]) for r in records()]
    tested = {key for key in keys if key[0] == "ladder2"}
    best = output.splitlines()[-1]
    assert len(keys) == len(set(keys)) <= 48 + 4
    assert {(spec.parse(s)[1][0] == spec.parse(best)[1][0], seed) for _, s, seed in tested} == {
        (True, 0), (True, 1), (False, 0), (False, 1),
    }  # fmt: skip
    assert min(seed for *_, seed in set(keys) - tested) >= 1000
    assert orbench.solve(ladder(2), solver=best).solved and orbench.verify("out")
    report = orbench.open_run("out")
    assert {"tuning-x", "tuning-rule"} <= {*report.plots} and len(report.results) == 4
    assert sorted(report.table("objectives")) == ["defaults", "tuned"]


def test_without_a_test_the_figure_is_called_too_optimistic(files, capsys):
    in_process("tune", "mine=" + SPEC, *files, "--trials=12")
    output = capsys.readouterr().out
    assert "too optimistic" in output and output.splitlines()[-1].startswith(
        "mine=planted.py:solve["
    )
    assert "too optimistic" in Path("reports/tune-mine/index.html").read_text("utf-8")


def test_a_function_without_defaults_is_tuned():
    def solve(task, n):
        return [10 * abs(n - 2)]

    tuning = orbench.tune(solve, ladder(0), parameters="n=1..3", test=ladder(1), trials=40, seeds=1)
    assert tuning.params == {"n": 2}
    assert orbench.open_run(tuning.folder).table("objectives").to_dict("list") == {"tuned": [1001]}

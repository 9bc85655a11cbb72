"""Partitions, demands, budgets and shares, from the instance to the checked result."""

import math
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from oracle import COSTS
from support import TINY, needs, solve_here
from variants import MIXES, falsehood, optimum, random_variant, value_of

import orbench
from orbench import Instance, OrbenchError
from orbench.algorithms.exact.certification import certified
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.subproblem import Subproblem
from orbench.api.options import RunOptions
from orbench.api.running import Comparison
from orbench.cli.data import verify
from orbench.cli.flags import as_command
from orbench.model.problem import Problem
from orbench.model.task import Bound, Infeasible, Task

pytestmark = pytest.mark.usefixtures("engine")

TRIANGLE = Instance.from_sets([[1, 2], [2, 3], [1, 3]])  # it has no partition
CLEAR_COSTS = ("small", "signed", "cents")
HARD_COSTS = ("tied wholes", "mixed", "tied fractions")


def variants(mix, kinds, seeds):
    for seed, kind in enumerate(kinds * seeds):
        matrix, costs, changes = random_variant(seed + seed // 3, mix, kind, profits=kind)
        yield Instance.from_matrix(matrix, costs).replace(**changes), kind


@pytest.mark.slow
@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("solver", ["highs", "cbc", "cpsat", "search"])
def test_an_exact_solver_agrees_with_brute_force(solver, mix):
    needs(solver)
    is_exact = solver == "cpsat" or mix not in {"budget", "share"}
    imprecise = HARD_COSTS if is_exact else (*HARD_COSTS, "cents")
    for instance, kind in variants(mix, CLEAR_COSTS + HARD_COSTS, 1):
        result = solve_here(instance, MIXES[mix], solver, 30)
        assert falsehood(result, instance, optimum(MIXES[mix], instance)) is None
        assert result.status in {"optimal", "infeasible"} or kind in imprecise


@pytest.mark.parametrize("mix", ["cover with demands", "budget", "share"])
def test_greedy_gives_feasible_solutions(mix):
    options = "[runs=3,preprocess=all,minimize=recursive]" if "demands" in mix else ""
    for instance, _ in variants(mix, CLEAR_COSTS + HARD_COSTS, 2):
        result = solve_here(instance, MIXES[mix], f"greedy{options}")
        assert falsehood(result, instance, optimum(MIXES[mix], instance)) is None


def test_greedy_counts_an_element_until_its_demand_is_met():
    # a and b come first at 2 elements per cost; with demands of 1, a and d would do.
    sets = {"a": ["x", "y"], "b": ["x", "y"], "c": ["x"], "d": ["z"], "e": ["y", "z"]}
    instance = Instance.from_sets(sets, [1, 1, 1, 1, 3], demands={"x": 2, "y": 2, "z": 1})
    assert solve_here(instance, "cover", "greedy").labels == ["a", "b", "d"]


@pytest.mark.parametrize("mix", list(MIXES)[:4])
def test_the_basic_reductions_keep_the_optimum(mix):
    problem = Problem(MIXES[mix])
    for instance, _ in variants(mix, ("small", "signed"), 10):
        part = basic(Subproblem.of(problem, instance.matrix, instance.costs, instance.demands))
        best = None
        if part.is_feasible():
            rest = Instance.from_matrix(part.incidence.matrix(), part.costs, demands=part.demands)
            best = optimum(problem, rest)
        assert optimum(problem, instance) == (None if best is None else best + part.offset)


@pytest.mark.parametrize("solver", ["highs", "cbc", "cpsat", "search"])
def test_no_tolerance_stretches_a_budget_or_a_share(solver):
    needs(solver)
    singles = Instance.from_matrix(np.eye(3), [0.5, 0.5 + 1e-12, 0.4], profits=[5, 5, 1])
    assert solve_here(singles.replace(budget=1), "coverage", solver, 30).objective == 6
    halves = Instance.from_matrix(np.eye(2), [1, 2], profits=[1, 1 + 1e-12]).replace(share=0.5)
    assert solve_here(halves, "cover", solver, 30).solution == [1]


def test_a_solution_at_the_very_limit_of_the_budget_is_not_lost():
    rng = np.random.default_rng(202)  # HiGHS's presolve loses the optimum of this instance
    matrix = rng.random((rng.integers(10, 25), rng.integers(20, 50))) < 0.17
    costs = COSTS["tied wholes"](rng, matrix.sum(axis=0) + 1.0)
    budget = math.fsum(costs[rng.random(len(costs)) < 0.15])
    rng.integers(4), rng.integers(9)
    profits = COSTS["tied fractions"](rng, matrix.sum(axis=1) + 1.0)
    instance = Instance.from_matrix(matrix, costs, profits=profits).replace(budget=budget)
    known = value_of("coverage", instance, [26, 28])
    assert falsehood(solve_here(instance, "coverage", "highs", 30), instance, known) is None


def test_decimals_are_taken_at_their_word_and_a_share_is_rounded_up():
    tenths = Instance.from_matrix(np.eye(2), [0.1, 0.2]).replace(budget=0.3)
    assert Problem.COVERAGE.fault(tenths, [0, 1]) is None
    hundred = Instance.from_matrix(np.eye(100))
    assert Problem.COVER.fault(hundred.replace(share=0.07), [*range(7)]) is None
    assert "only 7 of 100" in Problem.COVER.fault(hundred.replace(share=0.071), [*range(7)])


def test_no_partition_and_none_in_time_are_different():
    def gives_up(task):
        raise TimeoutError

    gives_up.problems = ["partition"]
    odd = Instance.from_sets([[1, 2], [2, 3], [1, 3], [4]])
    proved, late = (solve_here(odd, "partition", s) for s in ("highs", gives_up))
    assert (proved.status, late.status) == ("infeasible", "timeout")
    assert "problem='cover'" in proved.message
    assert "time_limit=" in late.message


@pytest.mark.parametrize(
    ("solver", "limit", "words"), [("search", 0.3, "0.3 s"), ("search[iterations=9]", None, "9 it")]
)
def test_search_says_that_it_found_no_partition_in_time(solver, limit, words):
    """Triples cannot partition 100 elements. With one more element apart, no bound shows this."""
    rng = np.random.default_rng(0)
    triples = Instance.from_sets([[100], *(rng.permutation(100)[:3].tolist() for _ in range(900))])
    result = solve_here(triples, "partition", solver, limit)
    assert result.status == "timeout"
    assert f"no solution within {words}" in result.message


def test_the_sizes_of_the_sets_must_divide_the_total_demand():
    assert "multiple of 2, but the number of elements is 3" in Problem.PARTITION.infeasibility(
        TRIANGLE
    )
    assert Problem.PARTITION.infeasibility(TRIANGLE.replace(demands=2)) is None


@pytest.mark.parametrize("length", [60, 61, 100, 101, 400, 401])
def test_a_path_has_a_partition_into_its_edges_only_if_its_length_is_even(length):
    """Each forced edge forces the next one, in a chain that outlasts the basic reductions."""
    path = Instance.from_sets([[i, i + 1] for i in range(length - 1)])
    result = solve_here(path, "partition", "search", 300)
    expected = ("infeasible", None) if length % 2 else ("optimal", length / 2)
    assert (result.status, result.objective) == expected


def test_an_infinite_bound_proves_infeasibility_only_of_a_partition():
    def denies(part):
        yield Bound(np.inf)

    task = Task(TRIANGLE.matrix, TRIANGLE.costs, Problem.PARTITION, np.random.default_rng(0))
    assert list(certified(task, denies)) == [Infeasible()]
    with pytest.raises(RuntimeError, match="but one exists"):
        list(certified(replace(task, problem=Problem.COVER), denies))


def test_a_demand_that_cannot_be_met_is_named():
    result = solve_here(TINY.replace(demands={1: 1, 2: 3, 3: 1, 4: 1}), "cover", "greedy")
    assert result.status == "infeasible"
    assert "element 2 has a demand of 3, but is in 2 sets" in result.message


@pytest.mark.parametrize(
    ("changes", "problem", "fault"),
    [
        ({}, "partition", "elements 1, 2, 3 are shared"),
        ({"demands": 2}, "cover", "element 4 is covered less often than demanded"),
        ({"budget": 5}, "coverage", "cost 6, which is more than the budget of 5"),
    ],
)
def test_a_wrong_answer_is_caught(changes, problem, fault):
    def three_sets(task):
        return [0, 1, 2]

    three_sets.problems, three_sets.features = [problem], "demands"
    result = solve_here(TINY.replace(**changes), problem, three_sets)
    assert result.status == "invalid"
    assert fault in result.message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"demand": 2, "budget": 3}, "demands cannot be combined with a budget"),
        ({"share": 0.5, "budget": 3}, "a budget cannot be combined with a share"),
        ({"share": 0.5, "problem": "packing"}, "a packing cannot have a share"),
        ({"budget": 3, "problem": "cover"}, "a cover cannot have a budget"),
        ({"problem": "coverage"}, "coverage needs a budget"),
        ({"share": 90}, "such as 0.9 for 90%"),
        ({"demand": 1.5}, "a demand must be a whole number"),
        ({"budget": float("nan")}, "the budget must be a number"),
        ({"demand": 2, "solver": "newc"}, "newc does not take demands; choose from greedy"),
        ({"problem": "partition", "solver": lambda task: []}, r"solve.problems = \['partition'\]"),
        ({"share": 0.5, "solver": lambda task: []}, r"solve.features = \['share'\]"),
        ({"budget": 3, "solver": lambda task: []}, "tiny is for coverage"),
    ],
)
def test_other_mixes_are_refused_by_name(options, message):
    with pytest.raises(OrbenchError, match=message):
        orbench.solve(TINY, **options)


def test_default_solvers_without_demands_are_left_out_with_a_note(caplog):
    comparison = Comparison(RunOptions(TINY, demand=2))
    planned = {(trial.planned.problem, trial.planned.solver) for trial in comparison.trials()}
    assert {problem for problem, _ in planned} == {"cover", "packing"}
    assert ("cover", "greedy[runs=50]") in planned
    assert ("cover", "newc") not in planned
    assert "newc" in caplog.text
    assert comparison.folder() == Path("reports/tiny-demand2")


@pytest.mark.skipif(not shutil.which("echo"), reason="the program is `echo`")
def test_a_program_gets_the_new_problems_only_as_a_program():
    trials = Comparison(RunOptions(TINY, budget=3, commands={"a": "echo {lp}"})).trials()
    assert [trial.planned.problem for trial in trials] == ["coverage"]
    with pytest.raises(OrbenchError, match=r"must read \{mps\} or \{lp\}"):
        Comparison(RunOptions(TINY, demand=2, commands={"a": "echo {orlib}"})).trials()


def test_each_variant_has_its_own_digest_and_survives_pickling():
    changes = [{}, {"demands": 2}, {"profits": 2}, {"budget": 1}, {"budget": 2}, {"share": 1}]
    instances = [TINY.replace(**change) for change in changes]
    digests = [instance.digest for instance in instances]
    assert len(set(digests)) == len(changes)
    assert [pickle.loads(pickle.dumps(instance)).digest for instance in instances] == digests
    assert TINY.replace(demands=1).digest == instances[3].replace(budget=None).digest == TINY.digest
    assert [instance.problem for instance in instances[2:]] == [None, *["coverage"] * 2, "cover"]


def test_demands_and_profits_are_matched_by_label():
    rows = [("a", "y", 2), ("a", "x", 1), ("b", "y", 2)]
    frame = pd.DataFrame(rows, columns=["set", "element", "staff"])
    assert Instance.from_frame(frame, demands="staff").demands.tolist() == [1, 2]
    towns = Instance.from_sets([["y"]], profits=pd.Series({"y": 5, "x": 7}))
    assert (towns.element_labels, towns.profits.tolist()) == (("x", "y"), [7, 5])
    with pytest.raises(OrbenchError, match="element 'y' has a demand of both 2 and 3"):
        Instance.from_frame(frame.assign(staff=[2, 1, 3]), demands="staff")
    with pytest.raises(OrbenchError, match="row 1 gives a demand, but names no element"):
        Instance.from_frame(frame.assign(element=frame.element.drop(1)), demands="staff")
    with pytest.raises(OrbenchError, match="no demand was given for 'x'"):
        Instance.from_sets([["x", "y"]], demands={"y": 2})


def test_verify_reports_the_profit_of_a_coverage():
    orbench.save(Instance.from_sets({"a": [1, 2, 3], "b": [4]}, [5, 1]), "two.csv")
    Path("a.txt").write_text("a\n")
    fits, exceeds = (
        CliRunner().invoke(as_command(verify), ["two.csv", "a.txt", "--budget", budget])
        for budget in ("5", "4")
    )
    assert (fits.exit_code, exceeds.exit_code) == (0, 1)
    assert "feasible coverage of 1 set, objective 3" in fits.output

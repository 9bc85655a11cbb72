"""Each statistic is compared with a value that is worked out on paper or by enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import result

from orbench.report import significance, statistics
from orbench.report.frame import tidy
from orbench.reproduce.random_instances import estimate_mean, estimate_share

# The solver `fast` has gaps of 10% and 30% on p, and a gap of 0% and a timeout on q.
# The solver `slow` has a gap of 0% on p and of 5% on q.
TRIALS = tidy(
    [
        result("p", "fast", [[1, 110]], 100, seconds=1),
        result("p", "fast", [[1, 130]], 100, seconds=1, seed=1),
        result("q", "fast", [[1, 200]], 200, seconds=1),
        result("q", "fast", [], 200, seconds=5, seed=1),
        result("p", "slow", [[2, 125], [6, 100]], 100, seconds=10),
        result("q", "slow", [[4, 210]], 200, seconds=10),
    ]
)


def ranking(trials):
    return statistics.ranking(statistics.outcomes(trials))


def test_the_ranking_charges_a_timeout_and_counts_each_instance_once():
    ranks = ranking(TRIALS)
    assert list(ranks.index) == ["slow", "fast"]
    columns = ["gap", "wins", "hits", "trials", "failures", "seconds"]
    assert ranks[columns].to_numpy().tolist() == [[2.5, 2, 1, 2, 0, 10], [35, 0, 1, 4, 1, 2]]


def test_the_primal_integral():
    expected = [1 + 9 * 10 / 110, 1 + 9 * 30 / 130, 2 + 4 * 25 / 125, 1, 10, 4 + 6 * 10 / 210]
    assert statistics.primal_integrals(TRIALS) == pytest.approx(expected)


def test_the_performance_profile():
    curves = statistics.cumulative_shares(TRIALS, statistics.performance_ratios(TRIALS))
    assert np.array(curves["fast"]) == pytest.approx(np.array([[1, 1.1, 1.3], [0.25, 0.5, 0.75]]))
    assert np.array(curves["slow"]) == pytest.approx(np.array([[1, 1.05], [0.5, 1]]))


def test_the_share_within_a_target_against_time():
    curves = statistics.cumulative_shares(TRIALS, statistics.times_to_target(TRIALS, 10))
    assert np.array(curves["fast"]).tolist() == [[1], [0.5]]
    assert np.array(curves["slow"]).tolist() == [[4, 6], [0.5, 1]]


def test_packing_gaps_and_ratios_point_the_same_way():
    trials = tidy(
        [result("p", s, [[1, v]], 100, problem="packing") for s, v in {"a": 80, "b": 100}.items()]
    )
    assert trials["gap"].tolist() == [20, 0]
    assert statistics.performance_ratios(trials).tolist() == [1.25, 1]


def test_a_failure_never_ranks_above_a_bad_solution():
    trials = tidy([result("p", "bad", [[1, 400]], 100), result("p", "none", [], 100)])
    assert trials["gap"].tolist() == [300, 300]


def test_a_zero_optimum_and_a_missing_reference():
    trials = tidy([result("p", s, [[1, v]], None) for s, v in {"a": 0, "b": 3}.items()])
    assert trials["gap"].tolist() == [0, 100]
    assert set(trials["source"]) == {"best in this run"}


def test_another_trials_solution_refutes_a_proof():
    trials = tidy(
        [
            result("p", "a", [[1, 5]], None, bound=5, status="optimal"),
            result("p", "b", [[1, 4]], None),
        ]
    )
    assert trials["status"].tolist() == ["feasible", "feasible"]
    assert not trials["proven"].any()
    assert "contradicted by another trial" in trials["flags"][0][0]


def test_another_trials_solution_refutes_a_claim_of_infeasibility():
    denial = result("p", "a", [], None, problem="partition", status="infeasible")
    trials = tidy([denial, result("p", "b", [[1, 7]], None, problem="partition")])
    assert list(trials["status"]) == ["invalid", "feasible"]
    assert "contradicted by another trial's solution, 7" in trials["flags"][0][0]
    assert not trials[["infeasible", "proved"]].any(axis=None)


def test_different_settings_and_instances_never_share_a_label():
    settings = [{"time_limit": 1}, {"time_limit": 2}, {"time_limit": 2, "code": "new"}]
    results = [result("p", "a", [[1, 1]], None, digest=d, **s) for d in "xy" for s in settings]
    assert tidy(results)[["instance", "solver"]].nunique().tolist() == [2, 3]


def test_proofs_are_counted_and_timed_on_the_instances_that_all_provers_prove():
    optimal = {"status": "optimal", "bound": 100}
    trials = tidy(
        [
            result("p", "quick", [[1, 100]], None, seconds=2, **optimal),
            result("q", "quick", [[1, 125]], None, bound=100),
            result("p", "steady", [[1, 100]], None, seconds=6, **optimal),
            result("q", "steady", [[1, 100]], None, seconds=50, **optimal),
            result("p", "weak", [[1, 100]], None, bound=50),
            result("q", "weak", [], None, bound=50),
        ]
    )
    counts = statistics.proofs(trials)
    assert list(counts.index) == ["steady", "quick", "weak"]
    assert list(counts["optimal"]) == [2, 1, 0]
    assert list(counts["gap"]) == [0, (0 + 20) / 2, (50 + 100) / 2]
    assert list(counts["seconds"].dropna()) == [6, 2]


@pytest.mark.parametrize(
    ("problem", "objective", "bound", "gap"),
    [("cover", 50, 40, 20), ("packing", 40, 50, 20), ("packing", 0, 9, 100), ("cover", 5, -5, 100)],
)
def test_the_optimality_gap_is_a_share_of_the_larger_value(problem, objective, bound, gap):
    trial = result("p", "s", [[1, objective]], None, problem=problem, bound=bound)
    assert list(tidy([trial])["optimality_gap"]) == [gap]


def test_the_pareto_front():
    ranks = pd.DataFrame({"seconds": [1, 2, 3, 3, 4], "gap": [5, 6, 2, 1, 1]}, index=list("abcde"))
    assert statistics.pareto_front(ranks.assign(comparable=True)) == ["a", "d"]
    assert statistics.pareto_front(ranks.assign(comparable=ranks.index != "a")) == ["b", "d"]


def test_a_solver_without_a_solution_wins_nothing():
    bad, none = result("p", "bad", [[1, 400]], 100, seconds=9), result("p", "none", [], 100)
    ranks = ranking(tidy([bad, none, result("q", "bad", [], 9), replace(none, instance="q")]))
    assert list(ranks.index) == ["bad", "none"]
    assert ranks[["wins", "leads"]].to_numpy().tolist() == [[1, True], [0, False]]
    assert statistics.pareto_front(ranks) == ["bad"]


def test_copies_of_an_instance_are_one_pair_in_a_test():
    cases = product(range(8), {"a": 100, "b": 101}.items())
    trials = tidy([result(f"p{i}", s, [[1, v]], 100, digest="x", copy=i) for i, (s, v) in cases])
    assert significance.paired_tests(statistics.outcomes(trials), ["a", "b"])["pairs"].tolist() == [
        1
    ]


def test_a_solution_in_the_grace_period_after_the_limit_counts_in_the_integral():
    trials = tidy([result("p", "late", [[1.5, 200]], 100, seconds=1, overrun_seconds=0.5)])
    assert statistics.primal_integrals(trials) == [1.5]


def test_wilcoxon_with_ties_matches_enumeration_and_without_ties_matches_scipy():
    differences = np.array([1, -1, 2, 2, 2, -3, 4, 5])
    ranks = np.array([1.5, 1.5, 4, 4, 4, 6, 7, 8])
    sums = np.array(list(product([0, 1], repeat=8))) @ ranks
    assert significance.wilcoxon(differences) == pytest.approx(2 * (sums <= 7.5).mean())
    for size, method in ((30, "exact"), (300, "asymptotic")):
        sample = np.random.default_rng(0).normal(0.2, 1, size)
        assert significance.wilcoxon(sample) == pytest.approx(
            stats.wilcoxon(sample, method=method).pvalue
        )


def test_holms_correction():
    adjusted = significance.holm(pd.Series([0.04, 0.01, np.nan, 0.03, 0.6]))
    assert adjusted.tolist() == pytest.approx([0.09, 0.04, np.nan, 0.09, 0.6], nan_ok=True)


@pytest.mark.parametrize(("instances", "p"), [(5, np.nan), (7, 2 / 2**7)])
def test_tests_pair_by_instance_however_many_seeds_there_are(instances, p):
    cases = product(range(instances), range(10), {"a": 0, "b": 1}.items())
    trials = tidy(
        [result(f"p{i}", s, [[1, 100 + v * (i + 1)]], 100, seed=seed) for i, seed, (s, v) in cases]
    )
    (test,) = significance.paired_tests(statistics.outcomes(trials), ["a", "b"]).itertuples()
    assert (test.pairs, test.wins, test.p) == (instances, instances, pytest.approx(p, nan_ok=True))


def test_the_confidence_intervals_of_textbook_cases():
    share = estimate_share([True] * 8 + [False] * 2, 0.8)
    assert (share.low, share.high, share.p) == pytest.approx((0.4902, 0.9433, 1), abs=1e-4)
    mean = estimate_mean([1, 2, 3, 4, 5], 3)
    assert (mean.low, mean.high, mean.p) == pytest.approx((1.0368, 4.9632, 1), abs=1e-4)
    assert estimate_mean([1, 2, 3, 4, 5], 9).p < 0.01


def test_a_whole_objective_that_is_worse_by_two_is_no_hit_and_no_win():
    best = 1200000000000016
    results = [
        result("p", "near", [[1, best + 2]], best),
        result("p", "best", [[2, best]], best, seconds=2),
    ]
    ranks = ranking(tidy(results))
    assert list(ranks.index) == ["best", "near"]
    assert ranks[["hits", "wins", "leads"]].to_numpy().tolist() == [[1, 1, True], [0, 0, False]]

"""Statistics of one problem's trials. Seeds are averaged first, so each instance counts once."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orbench.model.problem import Problem
from orbench.report.frame import gap

ALPHA = 0.05
MIN_PAIRS = 6  # with five, no two-sided p-value can be below 2 / 2⁵ = 0.0625
EQUAL = 1e-9  # the relative error of a gap. An objective that meets its reference has exactly 0


def with_tolerance(gap: Any) -> Any:
    """The largest gap that counts as equal to this one, or to each of these."""
    return gap + EQUAL * abs(gap)


def by_instance(trials: pd.DataFrame, column: str) -> pd.DataFrame:
    """The mean over seeds, instances by solvers."""
    return trials.groupby(["instance", "solver"], sort=False)[column].mean().unstack(sort=False)


def ranking(trials: pd.DataFrame) -> pd.DataFrame:
    """A row for each solver, best first. Those that skipped instances come last.

    A solver is `comparable` if it ran on every instance and solved some. Only those can lead.
    """
    trials = trials.assign(
        integral=primal_integrals(trials),
        hit=trials["gap"] <= 0,
        proved=trials["status"] == "optimal",
    )
    gaps, solvers = by_instance(trials, "gap"), trials.groupby("solver")
    candidates = gaps.where(by_instance(trials, "solved") > 0)
    table = pd.DataFrame(
        {
            "instances": gaps.count(),
            "gap": gaps.mean(),
            "wins": candidates.le(with_tolerance(candidates.min(axis=1)), axis=0).sum(),
            "seconds": by_instance(trials, "seconds").mean(),
            "integral": by_instance(trials, "integral").mean(),
            "trials": solvers.size(),
            "hits": solvers["hit"].sum(),
            "proved": solvers["proved"].sum(),
            "failures": solvers.size() - solvers["solved"].sum(),
            "threads": solvers["threads"].max(),
            "peak_mb": solvers["peak_mb"].max(),
            "overrun": solvers["overrun_seconds"].max(),
        }
    )
    table["no_trace"] = table.index.isin(without_trace(trials))
    failed = table["failures"] / table["trials"]
    table["complete"] = table["instances"] == len(gaps)
    table["comparable"] = table["complete"] & (failed < 1)
    least = table["gap"][table["comparable"]].min()
    best = table["comparable"] & (table["gap"] <= with_tolerance(least))
    table["leads"] = best & (failed == failed[best].min())
    order = table["seconds"], failed, table["gap"].round(9), failed == 1, -table["instances"]
    return table.iloc[np.lexsort([*order, ~table["leads"]])]


def without_trace(trials: pd.DataFrame) -> list[str]:
    """The solvers that answered only at the end, in every trial that they solved."""
    always = trials[trials["solved"]].groupby("solver")["answered_at_end"].all()
    return list(always.index[always])


def pareto_front(ranks: pd.DataFrame) -> list[str]:
    """The comparable solvers that no other beats on both time and gap, fastest first."""
    ordered = ranks[ranks["comparable"]].sort_values(["seconds", "gap"])["gap"].astype(float)
    return list(ordered.index[with_tolerance(ordered) < ordered.cummin().shift(fill_value=np.inf)])


def horizon(trials: pd.DataFrame) -> float:
    """When the longest trial ended, or its last solution came."""
    return max([trials["seconds"].max(), *(trace[-1][0] for trace in trials["trace"] if trace)])


def primal_integrals(trials: pd.DataFrame) -> list[float]:
    """Berthold's primal integral, in seconds, up to the end of the longest trial.

    The primal gap is |objective − reference| / max(|objective|, |reference|), at most 1; it is 1
    before the first solution, and throughout a trial that failed.
    """
    end, sign, integrals = horizon(trials), _problem(trials).sign, []
    for trace, reference, solved in trials[["trace", "reference", "solved"]].to_numpy():
        times, objectives = np.array(trace if solved else []).reshape(-1, 2).T
        sizes = np.maximum(np.abs(objectives), max(abs(reference), 1e-300))
        gaps = np.clip(sign * (objectives - reference) / sizes, 0, 1)
        integrals.append(float(np.diff([0, *times, end]) @ np.append(1, gaps)))
    return integrals


def times_to_target(trials: pd.DataFrame, target: float) -> pd.Series:
    """When each trial first came within `target` percent of the reference; infinity if never."""
    problem, most, times = _problem(trials), with_tolerance(target), []
    for row in trials[["trace", "reference", "gap", "solved"]].itertuples():
        steps = row.trace if row.solved and row.gap <= most else []
        reached = (t for t, objective in steps if gap(problem, objective, row.reference) <= most)
        times.append(next(reached, np.inf))
    return pd.Series(times, trials.index)


def performance_ratios(trials: pd.DataFrame) -> pd.Series:
    """Dolan and Moré's ratio of each objective to the run's best on that instance, from 1 up.

    It is infinite without a solution, and for a worse objective when either is not positive.
    """
    sign, objectives = _problem(trials).sign, trials["objective"]
    best = sign * (sign * objectives).groupby(trials["instance"]).transform("min")
    ratios = ((objectives / best) ** sign).where((objectives > 0) & (best > 0), np.inf)
    return ratios.mask(objectives == best, 1.0)


def cumulative_shares(
    trials: pd.DataFrame, values: pd.Series
) -> dict[str, tuple[NDArray, NDArray]]:
    """For each solver, its finite values in order and the share of instances at or below each."""
    seeds = trials.groupby(["solver", "instance"])["seed"].transform("size")
    table = trials.assign(value=values, weight=1 / seeds / trials["instance"].nunique())
    curves = {}
    for solver, rows in table.groupby("solver"):
        steps = rows[np.isfinite(rows["value"])].groupby("value")["weight"].sum().cumsum()
        curves[solver] = steps.index.to_numpy(), steps.to_numpy()
    return curves


def paired_tests(trials: pd.DataFrame, solvers: Sequence[str]) -> pd.DataFrame:
    """Wilcoxon's signed-rank test on the instances' mean gaps, for each pair of solvers.

    Neither seeds nor copies of one instance add pairs. `p` and `holm` are NaN for a pair of
    solvers that differs on too few instances.
    """
    contents = trials["digest"].where(trials["digest"] != "", trials["instance"])
    gaps, rows = by_instance(trials.assign(instance=contents), "gap"), []
    for first, second in combinations(solvers, 2):
        paired = (gaps[second] - gaps[first]).dropna().round(9)
        leads = paired[paired != 0]
        p = wilcoxon(leads.to_numpy()) if len(leads) >= MIN_PAIRS else np.nan
        ahead = (np.sign(leads) * leads.abs().rank()).sum() > 0
        rows.append((first, second, len(paired), (leads > 0).sum(), (leads < 0).sum(), ahead, p))
    tests = pd.DataFrame(rows, columns=["first", "second", "pairs", "wins", "losses", "ahead", "p"])
    return tests.assign(holm=holm(tests["p"].astype(float)))


def wilcoxon(differences: NDArray) -> float:
    """The two-sided p-value: exact, ties included, up to 200 pairs; beyond, by the normal law.

    SciPy's exact test does not allow for ties, which gaps are full of.
    """
    doubled = (2 * pd.Series(np.abs(differences)).rank()).to_numpy(int)  # whole, even with ties
    smaller = min(doubled[differences > 0].sum(), doubled[differences < 0].sum())
    if len(doubled) > 200:
        return math.erfc((doubled.sum() / 2 - smaller) / math.sqrt((doubled**2.0).sum() / 2))
    chances = np.append(1.0, np.zeros(doubled.sum()))
    for rank in doubled:
        chances = (chances + np.roll(chances, rank)) / 2
    return min(1.0, 2 * float(chances[: smaller + 1].sum()))


def holm(p_values: pd.Series) -> pd.Series:
    """Holm's step-down adjustment, over the tests that were made."""
    ordered = p_values.dropna().sort_values()
    adjusted = (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1)
    return adjusted.reindex(p_values.index)


def _problem(trials: pd.DataFrame) -> Problem:
    return Problem(trials["problem"].iloc[0])

"""Statistics of one problem's trials.

Values are averaged over the seeds first, so that each instance counts once.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orbench.model.problem import Problem
from orbench.report.frame import FAILURE_GAP, gap

ALPHA = 0.05  # the significance level
MIN_PAIRS = 6  # with five pairs, the smallest two-sided p-value is 2 / 2⁵ = 0.0625
# Two gaps are equal if they differ by at most this relative error. An objective that equals its
# reference value has a gap of exactly 0.
GAP_TOLERANCE = 1e-9


def with_tolerance(gap: Any) -> Any:
    """Return the largest gap that counts as equal to `gap`, which may be a number or a series."""
    return gap + GAP_TOLERANCE * abs(gap)


def by_instance(trials: pd.DataFrame, column: str) -> pd.DataFrame:
    """Average a column over the seeds. The result has instances as rows and solvers as columns."""
    return trials.groupby(["instance", "solver"], sort=False)[column].mean().unstack(sort=False)


def ranking(trials: pd.DataFrame) -> pd.DataFrame:
    """Summarise each solver in one row, with the best solver first.

    A solver is `complete` if it ran on every instance, and solvers that are not complete come last.
    A solver is `comparable` if it is complete and solved at least one instance. Among the
    comparable solvers, `leads` marks the best solver and any that tie with it.
    """
    trials = trials.assign(integral=primal_integrals(trials), hit=trials["gap"] <= 0)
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


def proofs(trials: pd.DataFrame) -> pd.DataFrame:
    """Summarise each solver's proofs in one row, with the most proofs first.

    `seconds` is the mean time on the `common` instances. These are the instances that were proved
    in every trial of every solver that has a proof at all.
    """
    trials = trials.assign(
        optimal=trials["status"] == "optimal",
        infeasible=trials["status"] == "infeasible",
        open=trials["optimality_gap"].fillna(FAILURE_GAP),
    )
    solvers, proved = trials.groupby("solver"), by_instance(trials, "proved")
    provers = proved.columns[proved.sum() > 0]
    common = proved.index[(proved[provers] == 1).all(axis=1) & bool(len(provers))]
    table = solvers[["optimal", "infeasible"]].sum()
    table = table.assign(
        trials=solvers.size(),
        share=proved.sum(),
        gap=by_instance(trials, "open").mean(),
        seconds=by_instance(trials, "seconds").loc[common, provers].mean(),
        common=len(common),
    )
    return table.sort_values(["share", "gap", "seconds"], ascending=[False, True, True])


def without_trace(trials: pd.DataFrame) -> list[str]:
    """List the solvers that answered only at the end, in every trial that they solved."""
    always = trials[trials["solved"]].groupby("solver")["answered_at_end"].all()
    return list(always.index[always])


def pareto_front(ranks: pd.DataFrame) -> list[str]:
    """List the comparable solvers that are not dominated in time and gap, fastest first."""
    ordered = ranks[ranks["comparable"]].sort_values(["seconds", "gap"])["gap"].astype(float)
    return list(ordered.index[with_tolerance(ordered) < ordered.cummin().shift(fill_value=np.inf)])


def horizon(trials: pd.DataFrame) -> float:
    """Return the duration of the longest trial, or the time of the last solution if it is later."""
    return max([trials["seconds"].max(), *(trace[-1][0] for trace in trials["trace"] if trace)])


def primal_integrals(trials: pd.DataFrame) -> list[float]:
    """Compute Berthold's primal integral of each trial, in seconds.

    The integral of the primal gap runs up to the end of the longest trial. The primal gap is
    |objective − reference| / max(|objective|, |reference|), limited to at most 1. It is 1 before
    the first solution, and during the whole of a trial that failed.
    """
    end, sign, integrals = horizon(trials), problem_of(trials).sign, []
    for trace, reference, solved in trials[["trace", "reference", "solved"]].to_numpy():
        times, objectives = np.array(trace if solved else []).reshape(-1, 2).T
        sizes = np.maximum(np.abs(objectives), max(abs(reference), 1e-300))
        gaps = np.clip(sign * (objectives - reference) / sizes, 0, 1)
        integrals.append(float(np.diff([0, *times, end]) @ np.append(1, gaps)))
    return integrals


def times_to_target(trials: pd.DataFrame, target: float) -> pd.Series:
    """Return the time at which each trial first had a gap of at most `target` percent.

    The time is infinite for a trial that never reached the target.
    """
    problem, most, times = problem_of(trials), with_tolerance(target), []
    for row in trials[["trace", "reference", "gap", "solved"]].itertuples():
        steps = row.trace if row.solved and row.gap <= most else []
        reached = (t for t, objective in steps if gap(problem, objective, row.reference) <= most)
        times.append(next(reached, np.inf))
    return pd.Series(times, trials.index)


def performance_ratios(trials: pd.DataFrame) -> pd.Series:
    """Compute Dolan and Moré's performance ratio for each trial.

    The ratio compares the trial's objective with the best objective of the run on the same
    instance, and it is at least 1. A trial without a solution has no finite ratio. The ratio of a
    worse objective is infinite if either objective is zero or negative.
    """
    sign, objectives = problem_of(trials).sign, trials["objective"]
    best = sign * (sign * objectives).groupby(trials["instance"]).transform("min")
    ratios = ((objectives / best) ** sign).where((objectives > 0) & (best > 0), np.inf)
    return ratios.mask(objectives == best, 1.0)


def cumulative_shares(
    trials: pd.DataFrame, values: pd.Series
) -> dict[str, tuple[NDArray, NDArray]]:
    """Compute each solver's cumulative distribution of `values`, which has one value per trial.

    A solver's curve consists of its finite values in ascending order and, for each value, the share
    of instances with at most that value. The seeds of an instance divide its weight equally.
    """
    seeds = trials.groupby(["solver", "instance"])["seed"].transform("size")
    table = trials.assign(value=values, weight=1 / seeds / trials["instance"].nunique())
    curves = {}
    for solver, rows in table.groupby("solver"):
        steps = rows[np.isfinite(rows["value"])].groupby("value")["weight"].sum().cumsum()
        curves[solver] = steps.index.to_numpy(), steps.to_numpy()
    return curves


def counted_unit(trials: pd.DataFrame) -> str:
    """Say what `cumulative_shares` counts: the instances, or else the trials of several seeds."""
    return "trials" if trials.duplicated(["solver", "instance"]).any() else "instances"


def paired_tests(trials: pd.DataFrame, solvers: Sequence[str]) -> pd.DataFrame:
    """Run Wilcoxon's signed-rank test on the instances' mean gaps, for each pair of solvers.

    An instance is one observation, however many seeds or copies of it were run. The columns `p` and
    `holm` are NaN if the two solvers differ on too few instances. The column `ahead` is true if the
    signed ranks favour the first solver.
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
    """Return the two-sided p-value of Wilcoxon's signed-rank test.

    Up to 200 pairs, the value is exact, even with ties. For more pairs, the normal approximation is
    used. SciPy's exact test is not used, because it does not handle ties, and gaps often tie.
    """
    # Tied values can have ranks such as 1.5, so the ranks are doubled to make them integers.
    doubled = (2 * pd.Series(np.abs(differences)).rank()).to_numpy(int)
    smaller = min(doubled[differences > 0].sum(), doubled[differences < 0].sum())
    if len(doubled) > 200:
        return math.erfc((doubled.sum() / 2 - smaller) / math.sqrt((doubled**2.0).sum() / 2))
    probabilities = np.append(1.0, np.zeros(doubled.sum()))
    for rank in doubled:
        probabilities = (probabilities + np.roll(probabilities, rank)) / 2
    return min(1.0, 2 * float(probabilities[: smaller + 1].sum()))


def holm(p_values: pd.Series) -> pd.Series:
    """Adjust p-values by Holm's step-down method. A NaN does not count as a test."""
    ordered = p_values.dropna().sort_values()
    adjusted = (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1)
    return adjusted.reindex(p_values.index)


def problem_of(trials: pd.DataFrame) -> Problem:
    return Problem(trials["problem"].iloc[0])

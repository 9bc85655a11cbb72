"""Statistics of one problem's trials.

Values are averaged over the seeds first, so that each instance counts once.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orbench.experiment.references import FAILURE_GAP
from orbench.model.problem import Problem
from orbench.report.frame import gap

# Two gaps are equal if they differ by at most this relative error. An objective that equals its
# reference value has a gap of exactly 0.
GAP_TOLERANCE = 1e-9
SHIFT_SECONDS = 1.0  # the shift of a geometric mean of times, which keeps tiny times from ruling it
INSTANCE_FACTS = [
    "instance", "family", "digest", "n_elements", "n_sets", "variant", "reference", "proven",
    "source",
]  # fmt: skip


def with_tolerance(gap: Any) -> Any:
    """Return the largest gap that counts as equal to `gap`, which may be a number or a series."""
    return gap + GAP_TOLERANCE * abs(gap)


def by_instance(trials: pd.DataFrame, column: str) -> pd.DataFrame:
    """Average a column over the seeds. The result has instances as rows and solvers as columns."""
    return trials.groupby(["instance", "solver"], sort=False)[column].mean().unstack(sort=False)


def outcomes(trials: pd.DataFrame, published: pd.DataFrame | None = None) -> pd.DataFrame:
    """Summarise the seeds of each instance and solver in one row, and add the published rows.

    `gap` is the mean gap, and `best_gap` is the gap of the best seed. A published row may lack
    either, and it has no times.
    """
    best, tightest = ("min", "max") if problem_of(trials).sign > 0 else ("max", "min")
    trials = trials.assign(
        integral=primal_integrals(trials),
        hit=trials["gap"] <= 0,
        to_best=trials["seconds_to_best"].where(trials["solved"]),
    )
    table = trials.groupby(["instance", "solver"], sort=False, as_index=False).agg(
        best=("objective", best), worst=("objective", tightest), mean=("objective", "mean"),
        spread=("objective", "std"), gap=("gap", "mean"), best_gap=("gap", "min"),
        runs=("seed", "size"), solved=("solved", "sum"), hits=("hit", "sum"),
        proved=("proved", "sum"), status=("status", "last"), same_run=("same_run", "all"),
        seconds=("seconds", "mean"), seconds_to_best=("to_best", "mean"),
        integral=("integral", "mean"), overrun=("overrun_seconds", "max"),
        threads=("threads", "max"), peak_mb=("peak_mb", "max"), bound=("bound", tightest),
        optimality_gap=("optimality_gap", "mean"),
    )  # fmt: skip
    table = table.assign(failures=table["runs"] - table["solved"], credit="", refuted=False)
    if published is not None and len(published):
        table = pd.concat([table, published.drop(columns="problem").assign(solved=1, failures=0)])
    facts = trials.drop_duplicates("instance")[INSTANCE_FACTS]
    return facts.merge(table, on="instance").assign(published=lambda rows: rows["credit"] != "")


def leading(outcomes: pd.DataFrame, column: str) -> pd.Series:
    """Tell for each outcome whether it has a solution, and the least gap on its instance."""
    gaps = outcomes[column].where(outcomes["solved"] > 0)
    return gaps <= with_tolerance(gaps.groupby(outcomes["instance"]).transform("min"))


def ranking(outcomes: pd.DataFrame) -> pd.DataFrame:
    """Summarise each solver in one row, with the best solver first.

    A solver is `complete` if it ran on every instance, and solvers that are not complete come last.
    A solver is `comparable` if it is complete, solved at least one instance and has a mean gap.
    Among the comparable solvers, `leads` marks the best solver and any that tie with it.
    """
    solvers = outcomes.assign(wins=leading(outcomes, "gap")).groupby("solver")
    instances = outcomes["instance"].nunique()
    table = solvers[["gap", "best_gap", "seconds", "integral"]].mean()
    table = table.join(solvers[["hits", "proved", "wins", "failures"]].sum(min_count=1))
    table = table.join(solvers[["threads", "peak_mb", "overrun", "published"]].max()).assign(
        trials=solvers["runs"].sum(),
        instances=solvers["gap"].count(),
        best_instances=solvers["best_gap"].count(),
    )
    failed = (table["failures"] / table["trials"]).fillna(0)
    table["complete"] = table["instances"] == instances
    table["comparable"] = table["complete"] & (failed < 1)
    least = table["gap"][table["comparable"]].min()
    best = table["comparable"] & (table["gap"] <= with_tolerance(least))
    table["leads"] = best & (failed == failed[best].min())
    bests = table["best_gap"].where((table["best_instances"] == instances) & (failed < 1))
    table["best_leads"] = bests <= with_tolerance(bests.min())
    order = table["seconds"], failed, table["gap"].round(9), failed == 1, -table["instances"]
    return table.iloc[np.lexsort([table["best_gap"], *order, ~table["leads"]])]


def proofs(trials: pd.DataFrame) -> pd.DataFrame:
    """Summarise each solver's proofs in one row, with the most proofs first.

    `seconds` is the mean time on the `common` instances. These are the instances that were proved
    in every trial of every solver that has a proof at all. `shifted` is the shifted geometric mean
    of the time to a proof over all instances, in which a trial without a proof takes its limit.
    """
    charged = np.fmax(trials["seconds"], trials["time_limit"].mask(trials["proved"]))
    trials = trials.assign(
        optimal=trials["status"] == "optimal",
        infeasible=trials["status"] == "infeasible",
        open=trials["optimality_gap"].fillna(FAILURE_GAP),
        logarithm=np.log(SHIFT_SECONDS + charged),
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
        shifted=np.exp(by_instance(trials, "logarithm")[provers].mean()) - SHIFT_SECONDS,
        complete=proved.notna().all(),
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


def problem_of(trials: pd.DataFrame) -> Problem:
    return Problem(trials["problem"].iloc[0])

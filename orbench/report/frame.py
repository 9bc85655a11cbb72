"""Convert results into the tidy table from which every statistic and plot is computed."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from orbench.experiment.references import FAILURE_GAP
from orbench.experiment.stored.result import Result
from orbench.instances.published.catalog import entries
from orbench.model.names import natural_order
from orbench.model.numerals import in_full
from orbench.model.problem import Problem, optimality_gap
from orbench.solvers.built_in import BUILT_IN
from orbench.solvers.registry import BUILT_IN_MARK

BEST_IN_RUN = "best in this run"
# A single answer is late after the first fraction of the trial's time, and several answers are
# late if they all come after the second fraction.
LATE, AT_THE_END = 0.5, 0.95


def tidy(results: Sequence[Result]) -> pd.DataFrame:
    """Make a table with one row for each trial, sorted by problem, instance, solver and seed.

    The table has a column for each field of `Result`. These columns are added or changed:

    - `instance` and `solver` are unique labels. Different instances or solvers that have the same
      name get a suffix. `name` and `solver_name` hold the names without it.
    - `number` is the trial's place in `results`.
    - `solved` is true if the trial has a checked solution.
    - `reference`, `proven` and `source` describe the value from which `gap` is measured.
    - `infeasible` is true if any trial has proved that the instance has no solution.
    - `proved` is true if the trial proved its solution optimal, or its instance infeasible.
    - `optimality_gap` is the distance from `objective` to `bound`, in percent of the larger of the
      two, and at most 100. It is 0 after a proof, and NaN without a solution or without a bound.
    - `same_run` is true if the solver ran on the instance with several seeds, and every seed gave
      the same run.
    - `answered_at_end` is true if the solver reported nothing until the end of the trial.
    """
    frame = pd.DataFrame([vars(result) for result in results])
    frame["solved"] = [result.solved for result in results]
    frame = frame.assign(number=frame.index, name=frame["instance"], solver_name=frame["solver"])
    frame["instance"], frame["solver"] = _instance_labels(results), _solver_labels(results)
    frame["same_run"] = _same_for_every_seed(results)
    frame["answered_at_end"] = [_answered_at_end(result) for result in results]
    for column in ("objective", "bound", "best_known", "seconds_to_best", "time_limit", "peak_mb"):
        frame[column] = frame[column].astype(float)
    frame["objective"] = frame["objective"].where(frame["solved"])
    names = set(frame["instance"])
    listed = [name for name in entries() if name in names]
    order = listed + sorted(names.difference(listed), key=natural_order)
    frame["position"] = frame["instance"].map({name: i for i, name in enumerate(order)})
    frame = _with_gaps(frame)
    frame["proved"] = frame["status"].isin(["optimal", "infeasible"])
    pairs = zip(frame["objective"], frame["bound"], strict=True)
    distances = pd.Series([optimality_gap(*pair) for pair in pairs], dtype=float)
    frame["optimality_gap"] = distances.mask(frame["proved"], 0.0)
    return frame.sort_values(["problem", "position", "solver", "seed"], ignore_index=True)


def _with_gaps(trials: pd.DataFrame) -> pd.DataFrame:
    """Add the reference value of each instance and problem, and the gaps of its trials.

    If the solution of one trial contradicts the bound of another trial, the bound is removed and
    its trial is flagged. So is a claim that there is no solution, whose trial becomes invalid.
    """
    problems, cases = (
        list(map(Problem, trials["problem"])),
        trials.groupby(["problem", "position"]).ngroup(),
    )
    signs = np.array([problem.sign for problem in problems])

    def of_case(values: pd.Series, how: str) -> pd.Series:
        return values.groupby(cases).transform(how)

    def beaten(others: pd.Series) -> pd.Series:
        return pd.Series(map(Problem.beats, problems, best, others), trials.index)

    best = signs * of_case(signs * trials["objective"], "min")
    denied = (trials["status"] == "infeasible") & best.notna()
    refuted = denied | beaten(trials["bound"])
    flags = list(trials["flags"])
    for row in np.flatnonzero(refuted):
        claim = (
            "claim of infeasibility" if denied[row] else f"bound {in_full(trials['bound'][row])}"
        )
        refutation = f"is contradicted by another trial's solution, {in_full(best[row])}"
        flags[row] = [*flags[row], f"the {claim} {refutation}"]
    status = trials["status"].mask(refuted & trials["solved"], "feasible").mask(denied, "invalid")
    last = of_case(trials["number"].where(trials["best_known"].notna()), "last")
    known = trials.reindex(last).set_axis(trials.index)
    reference = known["best_known"].fillna(best)
    proven = known["best_known_proven"].eq(True) & ~beaten(reference)
    proven |= of_case(status == "optimal", "any") & (best == reference)
    gaps = pd.Series(map(gap, problems, trials["objective"], reference), trials.index)
    return trials.assign(
        reference=reference, proven=proven, source=known["best_known_source"].fillna(BEST_IN_RUN),
        gap=gaps.fillna(np.fmax(FAILURE_GAP, of_case(gaps, "max"))), flags=flags, status=status,
        bound=trials["bound"].mask(refuted), infeasible=of_case(status == "infeasible", "any"),
    )  # fmt: skip


def gap(problem: Problem, objective: float, reference: float) -> float:
    """Return the gap in percent, or NaN if there is no objective.

    If the reference value is zero, the gap is relative to the objective instead, so any other
    objective has a gap of 100 or −100.
    """
    if math.isnan(objective):
        return np.nan
    exact = problem.gap(objective, reference)
    return 100.0 * problem.sign * float(np.sign(objective)) if exact is None else exact


def _same_for_every_seed(results: Sequence[Result]) -> list[bool]:
    """Tell for each result whether there were several seeds, and all gave the same run.

    Two runs are the same if they have the same sequence of objectives and the same final solution.
    """
    keys = [(*result.key[:-2], result.time_limit) for result in results]  # all but the seed
    runs: dict[tuple, list] = {}
    for key, result in zip(keys, results, strict=True):
        steps = [objective for _, objective in result.trace]
        runs.setdefault(key, []).append((steps, result.solution) if result.solved else None)
    same = {key: bool(own[0]) and own.count(own[0]) == len(own) > 1 for key, own in runs.items()}
    return [same[key] for key in keys]


def _answered_at_end(result: Result) -> bool:
    """Tell whether the solver reported its solutions only at the end of the trial.

    This is the case if its only answer came late, or if several answers came together at the very
    end, as they do when a program's output is buffered.

    The built-in solvers, except CBC, report every solution as soon as they find it, so even a
    single answer is a complete trace. However, a user's solver may have the same name as a built-in
    solver. The name is therefore trusted only if the first answer came in the first half of the
    time limit.
    """
    if not result.solved or not result.trace:
        return False
    first, name = result.trace[0][0], (result.spec or result.solver).partition("[")[0]
    has_trace = name in BUILT_IN and BUILT_IN[name].has_trace
    if has_trace and first < LATE * (result.time_limit or np.inf):
        return False
    return first >= (LATE if len(result.trace) == 1 else AT_THE_END) * result.seconds


def _instance_labels(results: Sequence[Result]) -> list[str]:
    """Label each result's instance. A variant, digest or copy number separates equal names."""
    instances = {result.key[:2]: result for result in results}
    labels = {key: result.instance for key, result in instances.items()}
    labels = _distinct(labels, {key: result.variant for key, result in instances.items()})
    labels = _distinct(labels, {key: str(key[0])[:6] for key in instances})
    labels = _distinct(labels, {key: f"copy {key[1] + 1}" for key in instances})
    return [labels[result.key[:2]] for result in results]


def _solver_labels(results: Sequence[Result]) -> list[str]:
    """Label each result's solver. A SPEC, a limit or a code version separates equal names."""
    keys = [
        (r.solver, r.time_limit, r.code, r.spec * (r.spec != r.solver), r.gap_limit)
        for r in results
    ]
    limits = {key: "no limit" if key[1] is None else f"{key[1]:g} s" for key in keys}
    labels = _distinct({key: key[0] for key in keys}, {key: key[3] for key in keys})
    labels = _distinct(labels, limits)
    labels = _distinct(labels, {key: "" if key[4] is None else f"gap {key[4]:g}%" for key in keys})
    labels = _distinct(labels, {key: _version(key[2]) for key in keys})
    return [labels[key] for key in keys]


def _version(code: str) -> str:
    return "built-in" if code.startswith(BUILT_IN_MARK) else f"code {code[:6]}"


def _distinct(names: Mapping[tuple, str], details: Mapping[tuple, str]) -> dict:
    """Make the names printable, and append the detail if equal names have different details."""
    counts = Counter(name for name, _ in {(names[key], details[key]) for key in names})
    return {
        key: "".join(c if c.isprintable() else "?" for c in name)
        + (f" ({details[key]})" if counts[name] > 1 and details[key] else "")
        for key, name in names.items()
    }

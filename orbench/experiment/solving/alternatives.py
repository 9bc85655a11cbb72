"""Find more solutions of the best value with any solver, by Lawler's partition.

A region is the set of solutions that meet some conditions. When a solution is found in a region,
the rest of the region is split into disjoint regions, and the solver is run on each of them. So no
solution is found twice, and it does not matter which ties a solver's own reductions drop. The list
is complete when every region is proved to be empty, or to hold only worse solutions.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

import numpy as np

from orbench.experiment.harness.referee import Observer, Progress, RunTrial, decode
from orbench.experiment.plan import Trial, with_job
from orbench.experiment.solving.conditioned import answer_under
from orbench.experiment.solving.conditions import Conditions
from orbench.experiment.solving.start import first_answer
from orbench.experiment.stored.result import Interrupted, Result
from orbench.model.advice import option
from orbench.model.arrays import Index, Mask
from orbench.model.limits import DECIMAL_ERROR, allowed_cost, are_whole, demands_of
from orbench.model.problem import Problem, as_mask
from orbench.solvers.built_in import SHORT_LIMIT

# The first solution gets this share of a time limit that the user has set. The best value matters
# more than its ties, but a solver without a proof would leave no time at all for them.
FIRST_SHARE = 0.9
# A region first gets this share of the time for the alternatives, so that a few hard regions cannot
# use it up. Each further attempt gets four times as long.
REGION_SHARE, GROWTH = 0.1, 4


def run_with_alternatives(
    conditions: Conditions,
    trial: Trial,
    run: RunTrial,
    most: int,
    limit: float | None,
    observer: Observer | None = None,
) -> Result:
    """Return the result of a trial, with up to `most` solutions of the best value.

    `limit` is the user's limit on the total time. Without one, the first solution gets all of the
    solver's default time, and the others get the rest of it, but at least `SHORT_LIMIT`.
    """
    shorter = with_job(trial, time_limit=FIRST_SHARE * limit) if limit else trial
    try:
        first = first_answer(conditions, shorter, run, observer)
    except Interrupted as interrupted:
        first = interrupted.result
        labels = [first.labels or []] if first.solved else []
        raise Interrupted(replace(first, alternatives=labels)) from None
    if first.status == "timeout" and limit:
        kept = f"{option('alternatives')} keeps {1 - FIRST_SHARE:.0%} of the time limit"
        return replace(first, message=f"{first.message}; {kept}")
    if not first.solved:
        return replace(first, alternatives_complete=first.status == "infeasible")
    left = (trial.job.time_limit or 0) - first.seconds
    seconds = left if limit else max(left, SHORT_LIMIT)
    enumeration = Enumeration(conditions, trial, run, first, most, seconds)
    try:
        enumeration.search(observer)
    except KeyboardInterrupt:
        raise Interrupted(replace(enumeration.result(), message="interrupted")) from None
    return enumeration.result()


class Enumeration:
    """The solutions of the best value so far, and the regions that may hold more."""

    def __init__(
        self,
        conditions: Conditions,
        trial: Trial,
        run: RunTrial,
        first: Result,
        most: int,
        seconds: float,
    ) -> None:
        self.trial, self.run, self.first, self.most = trial, run, first, most
        self.instance, self.problem = conditions.instance, conditions.problem
        self.weights = self.problem.weights(self.instance)
        self.seconds, self.setup_seconds, self.trace = first.seconds, 0.0, list(first.trace)
        self._origin, self.flags = perf_counter() - first.seconds, list(first.flags)
        self.found: list[Mask] = []
        self.tolerance, self.is_complete = 0.0, False  # no tie differs by more than the tolerance
        self.regions = deque[tuple[Iterator[Conditions], float]]()  # each with its time limit
        self.first_limit, self.end = REGION_SHARE * seconds, first.seconds + seconds
        self._record(conditions, as_mask(self.instance, first.solution or []))

    def search(self, observer: Observer | None) -> None:
        """Search the regions until the time is up, or until there is one solution too many."""
        is_proof = True
        while self.regions:  # each pass takes time, and the time is limited
            if len(self.found) > self.most or self.seconds >= self.end or self.trial.is_cancelled():
                return
            if observer:
                best = np.flatnonzero(self.found[0]).astype(Index)
                observer(Progress(self.seconds, self.trace[-1][1], self.first.bound, best))
            siblings, limit = self.regions[0]
            if (region := next(siblings, None)) is None:
                self.regions.popleft()
                continue
            left = self.end - self.seconds
            result = self._solve(region, min(limit, left))
            if result.failed or result.status == "memout":
                self.flags.append(f"the search for alternatives failed: {result.message}")
                return
            chosen = as_mask(self.instance, result.solution or [])
            if result.solved and self._loss(chosen) <= 0:
                self._record(region, chosen)
            elif self._is_closed(result):
                continue
            elif limit < left and (result.status == "timeout" or result.seconds > limit / 2):
                self.regions.append((iter([region]), GROWTH * limit))
            else:  # the solver has ended by itself, or it has had all the time that there is
                is_proof = False
        self.is_complete = is_proof and len(self.found) <= self.most

    def result(self) -> Result:
        first, objective = self.first, self.trace[-1][1]
        solution, labels = decode(self.found[0], self.instance)
        result = replace(
            first,
            objective=objective,
            solution=solution,
            labels=labels,
            trace=self.trace,
            seconds=round(self.seconds, 6),
            seconds_to_best=self.trace[-1][0],
            cpu_seconds=None,
            setup_seconds=round(first.setup_seconds + self.setup_seconds, 6),
            flags=self.flags,
            alternatives=[decode(chosen, self.instance)[1] for chosen in self.found[: self.most]],
            alternatives_complete=self.is_complete,
        )
        if first.bound is not None and self.problem.beats(objective, first.bound):
            flags = [*self.flags, "the solver's bound is contradicted by a later solution"]
            result = replace(result, flags=flags, alternatives_complete=False)
            return replace(result, status="feasible", bound=None, bound_trace=[])
        if self.is_complete and first.status != "optimal":
            bounds = [*first.bound_trace, [result.seconds, objective]]
            flags = [flag for flag in self.flags if flag != first.message]  # why it had no proof
            result = replace(result, flags=flags, message="")
            return replace(result, status="optimal", bound=objective, bound_trace=bounds)
        return result

    def _solve(self, region: Conditions, seconds: float) -> Result:
        """Run the solver until it is clear whether the region has a solution of the best value."""
        target = self.trace[-1][1] + self.problem.sign * self.tolerance - float(region.offset)
        trial = with_job(
            self.trial, time_limit=seconds, until_solved=False, target=target, start=None
        )
        result = answer_under(region, trial, self.run)
        if (
            trial.job.trusted
        ):  # its setup is the compiling of kernels, but others build a model each time
            self.setup_seconds += result.setup_seconds
        self.seconds = perf_counter() - self._origin - self.setup_seconds
        return result

    def _is_closed(self, result: Result) -> bool:
        """Return whether a result without a good solution proves that its region has none."""
        if result.status in {"infeasible", "optimal"}:
            return True
        bound, best = result.bound, self.trace[-1][1]
        return bound is not None and self.problem.sign * (bound - best) > self.tolerance

    def _record(self, region: Conditions, chosen: Mask) -> None:
        """Add a solution that ties with the best one or beats it, and split its region."""
        chosen = region.on_first_copies(chosen)
        if self.found and self._loss(chosen) >= 0:
            self.found.append(chosen)
        else:
            if self.found:
                objective = self.problem.objective(self.instance, chosen)
                self.trace.append([round(self.seconds, 6), objective])
            self._best, counted = chosen, self.problem.counted(self.instance, chosen)
            size = 0.0 if are_whole(self.weights) else np.abs(self.weights[counted]).sum()
            self.tolerance = 4 * DECIMAL_ERROR * size
            self.found = [chosen, *(old for old in self.found if self._loss(old) <= 0)]
        self.regions.appendleft((_without_one(region, chosen), self.first_limit))
        # These come last, because a solution with a needless set is of least interest.
        self.regions.append((_with_one_more(region, chosen, self.tolerance), self.first_limit))

    def _loss(self, chosen: Mask) -> float:
        return self.problem.loss(self.instance, chosen, self._best)


def _without_one(region: Conditions, chosen: Mask) -> Iterator[Conditions]:
    """Split the solutions that lack a chosen set, by the first set that they lack.

    The smallest region comes first. The sets that alone hold few elements are the easiest to
    replace, so they are the first to be left free.
    """
    matrix, required = region.instance.matrix, chosen
    sets, n_own = np.flatnonzero(chosen & ~region.required), (matrix @ chosen == 1) @ matrix
    for s in sets[np.lexsort([-region.ranks[sets], n_own[sets]])]:
        required = _with(required, s, False)
        yield replace(region, required=required, forbidden=region.forbidden | region.copies_from(s))


def _with_one_more(region: Conditions, chosen: Mask, tolerance: float) -> Iterator[Conditions]:
    """Split the solutions that have all the chosen sets and more, and that may be as good.

    Each of them has a further set that fits, and that does not make the objective worse.
    """
    instance, problem, forbidden = region.instance, region.problem, region.forbidden
    candidates, costs = ~chosen & ~forbidden, instance.costs
    if problem is Problem.COVERAGE:
        spent = costs[chosen | (candidates & (costs < 0))]
        left = math.fsum(np.append(-spent, allowed_cost(instance)).data)
        candidates &= costs <= left
    else:
        candidates &= problem.sign * costs <= 2 * tolerance
    if problem.at_most:
        candidates &= (instance.matrix @ chosen >= demands_of(instance)) @ instance.matrix == 0
    candidates &= (region.ranks == 0) | np.roll(chosen, 1)  # the next copy of each set
    for s in np.flatnonzero(candidates).tolist():
        yield replace(region, required=_with(chosen, s, True), forbidden=forbidden)
        forbidden = forbidden | region.copies_from(s)


def _with(mask: Mask, index: int, value: bool) -> Mask:
    changed = mask.copy()
    changed[index] = value
    return changed

"""The six heuristics of Kordalewski's thesis. docs/solvers.md explains their parameters."""

from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Annotated, Any, Literal

from orbench.algorithms.fixed_point import Method, fixed_point
from orbench.algorithms.greedy import standard
from orbench.algorithms.greedy.coverage import greedy_within_total
from orbench.algorithms.greedy.iterated import Iterated
from orbench.algorithms.greedy.mis import MisValuation
from orbench.algorithms.greedy.newc import NewcValuation
from orbench.algorithms.greedy.newp import NewpValuation
from orbench.algorithms.greedy.scheme import GreedyScheme, Minimize, Valuation
from orbench.algorithms.presolve.steps import basic, parse_steps
from orbench.algorithms.subproblem import Subproblem
from orbench.algorithms.systems import CoverSystem, PackingSystem, System, normalised
from orbench.model.arrays import Indices
from orbench.model.errors import InputError
from orbench.model.limits import has_total
from orbench.model.problem import Problem
from orbench.model.task import Task
from orbench.solvers.parameters import Count, Flag, NonNegative, Positive, Real, Rule

GAMMA, EPSILON = -3.0, 1.0
PROBE_STEPS, PROBE_SECONDS = 60, 1.0


def _steps(problem: Problem, extra: str) -> Rule:
    def accepts(text: Any) -> bool:
        try:
            parse_steps(str(text), problem)
        except InputError:
            return False
        return True

    return Rule(f"none, all, or any of basic, subsumption, components{extra} joined by +", accepts)


CoverSteps = Annotated[str, _steps(Problem.COVER, "")]
PackingSteps = Annotated[str, _steps(Problem.PACKING, ", cliques")]
Stop = Literal["converged", "leader"]


def greedy(
    task: Task,
    runs: Count = 1,
    temperature: NonNegative = 0,
    preprocess: CoverSteps = "basic",
    minimize: Minimize = "grossman-wool",
) -> Iterator[Indices]:
    valuation = partial(standard.StandardValuation, rule=standard.SIZE_PER_COST)
    if not has_total(task):
        yield from _solve(task, valuation, runs, temperature, preprocess, minimize)
        return
    if (temperature, preprocess, minimize) != (0, "basic", "grossman-wool"):
        raise InputError(
            "with a budget or a share, greedy has no temperature, preprocess or minimize"
        )
    yield greedy_within_total(Subproblem.of_task(task))


def newc(
    task: Task,
    gamma: Real = GAMMA,
    runs: Count = 1,
    temperature: NonNegative = 0,
    preprocess: CoverSteps = "basic",
    minimize: Minimize = "grossman-wool",
    method: Method | None = None,
    iterations: Count | None = None,
    warm: Flag = True,
    stop: Stop = "converged",
) -> Iterator[Indices]:
    chosen = _iterated(partial(CoverSystem, gamma=gamma), method, iterations, warm, stop)
    valuation = chosen or partial(NewcValuation, gamma=gamma)
    yield from _solve(task, valuation, runs, temperature, preprocess, minimize)


def stdp(
    task: Task, runs: Count = 1, temperature: NonNegative = 0, preprocess: PackingSteps = "basic"
) -> Iterator[Indices]:
    valuation = partial(standard.StandardValuation, rule=standard.WEIGHT_PER_SIZE)
    yield from _solve(task, valuation, runs, temperature, preprocess)


def root(
    task: Task, runs: Count = 1, temperature: NonNegative = 0, preprocess: PackingSteps = "basic"
) -> Iterator[Indices]:
    valuation = partial(standard.StandardValuation, rule=standard.WEIGHT_PER_ROOT)
    yield from _solve(task, valuation, runs, temperature, preprocess)


def mis(
    task: Task, runs: Count = 1, temperature: NonNegative = 0, preprocess: PackingSteps = "basic"
) -> Iterator[Indices]:
    yield from _solve(task, MisValuation, runs, temperature, preprocess)


def newp(
    task: Task,
    epsilon: Positive = EPSILON,
    runs: Count = 1,
    temperature: NonNegative = 0,
    preprocess: PackingSteps = "basic",
    method: Method | None = None,
    iterations: Count | None = None,
    warm: Flag = True,
    stop: Stop = "converged",
) -> Iterator[Indices]:
    chosen = _iterated(partial(PackingSystem, epsilon=epsilon), method, iterations, warm, stop)
    valuation = chosen or partial(NewpValuation, epsilon=float(epsilon))
    yield from _solve(task, valuation, runs, temperature, preprocess)


def system_of(part: Subproblem, gamma: float, epsilon: float) -> System:
    if part.problem is Problem.COVER:
        return CoverSystem(part.incidence, normalised(part.costs), gamma)
    return PackingSystem(part.incidence, normalised(part.costs), epsilon)


def residuals(
    task: Task,
    gamma: float = GAMMA,
    epsilon: float = EPSILON,
    method: Method | None = None,
    **others: Any,
) -> list[float]:
    """The residuals of the first valuation, step by step from a cold start, for the report."""
    part = basic(Subproblem.of_task(task))
    deadline = perf_counter() + PROBE_SECONDS
    if not part.incidence.n_sets:
        return []
    system = system_of(part, gamma, epsilon)
    point = fixed_point(
        system,
        system.weights,
        method=method or "weighted",
        iterations=PROBE_STEPS,
        stop=lambda previous, current: perf_counter() > deadline,
    )
    return [float(f"{residual:.3g}") for residual in point.residuals]


def _iterated(
    system: Callable[..., System],
    method: Method | None,
    iterations: int | None,
    warm: bool,
    stop: Stop,
) -> Callable[..., Valuation] | None:
    """The general valuation that these options ask for, or None if all have their defaults."""
    if (method, iterations, warm, stop) == (None, None, True, "converged"):
        return None
    return partial(
        Iterated,
        system=system,
        method=method or "weighted",
        iterations=iterations or 1000,
        warm=warm,
        early=stop == "leader",
    )


def _solve(
    task: Task,
    valuation: Callable[..., Valuation],
    runs: int,
    temperature: float,
    preprocess: str,
    minimize: Minimize = "none",
) -> Iterator[Indices]:
    steps = parse_steps(preprocess, task.problem)
    scheme = GreedyScheme(valuation, task.rng, task.time_left, steps, minimize, temperature)
    if (whole := Subproblem.of_task(task)).demands.all():
        return scheme.improvements(whole, runs)
    part = basic(whole)  # the scheme cannot take demands of 0, and this step removes them
    return map(part.lift, scheme.improvements(part, runs))

"""Decide which solvers suit which instances, and explain what is left out."""

import logging
from collections.abc import Sequence

from orbench.model.advice import option
from orbench.model.errors import InputError, counted, some
from orbench.model.instance import Instance
from orbench.model.limits import features_of, has_total
from orbench.model.problem import DEFAULT_PROBLEMS, Problem
from orbench.solvers.built_in import BUILT_IN
from orbench.solvers.registry import BUILT_IN_MARK, Solver

Case = tuple[Problem, Instance]
FEATURE_NOUNS = {"demands": "demands", "share": "a share", "constraints": "side constraints"}

log = logging.getLogger(__name__)


def problems_for(instance: Instance, asked: Sequence[Problem] | None) -> Sequence[Problem]:
    """Return the problems that were asked for, or else those that the instance is meant for."""
    problems = asked or ([Problem(instance.problem)] if instance.problem else DEFAULT_PROBLEMS)
    for problem in problems:
        problem.check(instance)
    return problems


def cases_of(instances: Sequence[Instance], asked: Sequence[Problem] | None) -> list[Case]:
    return [(problem, each) for each in instances for problem in problems_for(each, asked)]


def check_problem(solvers: Sequence[Solver], problem: Problem) -> None:
    """Raise an error if a solver cannot solve the problem that the user asked for."""
    if misfit := next((solver for solver in solvers if problem not in solver.problems), None):
        raise InputError(f"{_is_for(misfit)}, not {problem}{_remedy(misfit, problem)}")


def check_cases(solvers: Sequence[Solver], cases: Sequence[Case]) -> None:
    """Raise an error if a solver that the user chose suits none of the cases."""
    for solver in solvers:
        if cases and not any(solver.takes(*case) for case in cases):
            raise InputError(_why_unsuited(solver, cases))


def note_omissions(solvers: Sequence[Solver], cases: Sequence[Case]) -> None:
    """Warn about the instances, the solvers and the profits that the trials leave out."""
    served = {id(each) for problem, each in cases if any(s.takes(problem, each) for s in solvers)}
    if left := [case for case in cases if id(case[1]) not in served]:
        log.warning(
            "%s left out: %s, and none of the chosen solvers can solve that problem",
            counted(len({id(instance) for _, instance in left}), "instance"),
            _are_for(left),
        )
    for feature, noun in FEATURE_NOUNS.items():
        problems = {problem for problem, instance in cases if feature in features_of(instance)}
        lacking = [s for s in solvers if feature not in s.features and problems & {*s.problems}]
        if lacking:
            labels = some([solver.label for solver in lacking])
            log.warning("left out of the trials with %s, which they do not take: %s", noun, labels)
    if idle := {i.name: None for _, i in cases if i.profits is not None and not has_total(i)}:
        needed = f"{option('budget')} or {option('share')}"
        log.warning("the profits of %s are not used without %s", some([*idle], 3), needed)


def _why_unsuited(solver: Solver, cases: Sequence[Case]) -> str:
    if near := [case for case in cases if case[0] in solver.problems]:
        problem, instance = near[0]
        feature = next(each for each in features_of(instance) if each not in solver.features)
        lack = f"the solver {solver.label} does not take {FEATURE_NOUNS[feature]}"
        return lack + _remedy(solver, problem, feature)
    problem, instance = cases[0]
    misfit = f"{_is_for(solver)}, but {_are_for(cases)}"
    if has_total(instance):
        return misfit + _remedy(solver, problem)
    return (
        f"{misfit}; choose another solver, or give {option('problem', solver.problems[0])} to"
        " solve that problem on the same sets"
    )


def _is_for(solver: Solver) -> str:
    return f"the solver {solver.label} is for {' and '.join(solver.problems)}"


def _remedy(solver: Solver, problem: Problem, feature: str | None = None) -> str:
    """Name the solvers that would do, and say how a solver of the user's declares that it does."""
    able = [
        name
        for name, entry in BUILT_IN.items()
        if entry.installed and problem in entry.problems and feature in {None, *entry.features}
    ]
    advice = f"; choose from {', '.join(able)}"
    if solver.code.startswith(BUILT_IN_MARK) or (not feature and problem in DEFAULT_PROBLEMS):
        return advice
    declaration = f"features = [{feature!r}]" if feature else f"problems = [{problem.value!r}]"
    return (
        f"{advice}. A function that can do this says so with `solve.{declaration}`, and a program"
        " must read {mps} or {lp}"
    )


def _are_for(cases: Sequence[Case]) -> str:
    names = list({id(instance): instance.name for _, instance in cases}.values())
    problems = " or ".join(dict.fromkeys(problem for problem, _ in cases))
    features = " and ".join(FEATURE_NOUNS[feature] for feature in features_of(cases[0][1]))
    variant = features and f" with {features}"
    return f"{some(names, 3)} {'is' if len(names) == 1 else 'are'} for {problems}{variant}"

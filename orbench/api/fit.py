"""Whether the chosen solvers are for the problems that are to be solved."""

import logging
from collections.abc import Sequence

from orbench.experiment.plan import problems_of
from orbench.model.errors import InputError, counted, some
from orbench.model.instance import Instance
from orbench.model.problem import Problem
from orbench.solvers.registry import Solver

log = logging.getLogger(__name__)


def check_requested_problem(solvers: Sequence[Solver], problem: Problem) -> None:
    """Refuse a solver that is not for the problem which the user named."""
    if misfit := _misfit(solvers, [problem]):
        raise InputError(f"the solver {misfit.label} is for {misfit.problems[0]}, not {problem}")


def check_own_problems(solvers: Sequence[Solver], instances: Sequence[Instance]) -> None:
    """Refuse a solver that fits no instance's own problem, and note instances that none fits."""
    if misfit := _misfit(solvers, problems_of(instances)):
        problem = misfit.problems[0]
        raise InputError(
            f"the solver {misfit.label} is for {problem}, but {_are_for(instances)}; choose"
            f" another solver, or give --problem {problem} to solve that problem on the same sets"
        )
    offered = {None, *(problem for solver in solvers for problem in solver.problems)}
    if left := [instance for instance in instances if instance.problem not in offered]:
        log.warning(
            "%s left out: %s, and no chosen solver is",
            counted(len(left), "instance"),
            _are_for(left),
        )


def _misfit(solvers: Sequence[Solver], problems: Sequence[Problem]) -> Solver | None:
    return next((solver for solver in solvers if set(problems).isdisjoint(solver.problems)), None)


def _are_for(instances: Sequence[Instance]) -> str:
    names = some([instance.name for instance in instances], 3)
    return f"{names} {'is' if len(instances) == 1 else 'are'} for {instances[0].problem}"

"""The function `solve`, which runs one solver on one instance."""

from contextlib import closing

from orbench.api.calls import takes_fields_of
from orbench.api.options import SolveOptions
from orbench.api.reading import read_one
from orbench.experiment.harness.referee import Observer, run_here
from orbench.experiment.plan import check_instances, check_problem, plan, warn_if_slow
from orbench.experiment.references import measured
from orbench.experiment.stored.result import Interrupted, Result
from orbench.model.errors import InputError
from orbench.model.problem import Problem
from orbench.solvers import registry


@takes_fields_of(SolveOptions)
def solve(options: SolveOptions) -> Result:
    """Run one solver once, and check its answer.

    The problem defaults to the instance's own, or else to cover unless the solver is for packing.
    Ctrl-C raises `Interrupted`, whose `result` holds the best checked solution so far.
    """
    return SingleTrial(options).run()


class SingleTrial:
    """The trial that `solve` runs. Creating it reads the instance and checks the options."""

    def __init__(self, options: SolveOptions) -> None:
        self.instance = read_one(options.instance, options)
        solver, *others = registry.resolve(options.solver)
        if others:
            raise InputError(
                f"{options.solver} lists {len(others) + 1} solvers; `solve` takes one, so use `run`"
            )
        problem = Problem(options.problem or self.instance.problem or solver.problems[0])
        if options.problem:
            check_problem([solver], problem)
        else:
            check_instances([solver], [self.instance])
        (self.trial,) = plan(
            [self.instance],
            [problem],
            [solver],
            [options.seed],
            options.time_limit,
            memory_limit=options.memory_limit,
            wait_for_all=True,
        )
        warn_if_slow([self.trial])

    def run(self, observer: Observer | None = None) -> Result:
        """Run the trial, and return its result compared with the instance's reference value."""
        try:
            return measured(self._run(observer))
        except Interrupted as interrupted:
            raise Interrupted(measured(interrupted.result)) from None

    def _run(self, observer: Observer | None) -> Result:
        """Run a trusted solver in this process, unless it has a memory limit.

        Every other trial runs in a worker process.
        """
        if self.trial.job.trusted and self.trial.job.memory_limit_mb is None:
            return run_here(self.trial, observer)
        from orbench.experiment.harness.supervisor import Supervisor

        with closing(Supervisor()) as worker:
            return worker.run(self.trial, observer)

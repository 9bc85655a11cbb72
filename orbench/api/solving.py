"""The function `solve`, which runs one solver on one instance."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from time import perf_counter

from orbench.api.calls import takes_fields_of
from orbench.api.labels import conditions_of, extension_of
from orbench.api.options import SolveOptions
from orbench.api.reading import read_one
from orbench.experiment.harness.referee import Observer, Progress, RunTrial, run_here
from orbench.experiment.plan import plan, warn_if_slow, with_job
from orbench.experiment.preparation import CountCallback, prepare, unwatched
from orbench.experiment.references import compared_with_reference
from orbench.experiment.solving.alternatives import run_with_alternatives
from orbench.experiment.solving.answer import Answer
from orbench.experiment.solving.callback import Watcher
from orbench.experiment.solving.conditioned import is_within_gap, restricts, shortened
from orbench.experiment.solving.conditions import Conditions
from orbench.experiment.solving.extension import Extension
from orbench.experiment.solving.start import first_answer
from orbench.experiment.stored.result import Interrupted, Result
from orbench.experiment.suitability import cases_of, check_cases, check_problem, note_omissions
from orbench.model.advice import option
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.problem import Problem
from orbench.model.values import checked_count
from orbench.solvers import registry


@takes_fields_of(SolveOptions)
def solve(options: SolveOptions) -> Result:
    """Run one solver on one instance, and check its answer.

    Parameters
    ----------
    instance : Instance, str or path
        An instance, the path of a file, or the name of a published instance such as "scp41".
    problem : {"cover", "packing", "partition", "coverage"}, optional
        The default is the instance's own problem. If the instance has none, the default is
        "cover", unless the solver is for another problem.
    solver : str or callable, default "search"
        A SPEC such as "greedy", "newc[gamma=-2]" or "path.py:function", or a function that takes
        a `Task`. The command `orbench list solvers` shows the built-in solvers.
    time_limit : float, optional
        The limit in seconds. The default is 1 for anytime solvers, 60 for exact solvers, and no
        limit for one-pass heuristics. A default limit is extended until there is a first solution.
    seed : int, default 0
        The seed of the solver's random generator.
    memory_limit : str or float, optional
        The memory limit, including child processes: a size such as "4G", or a number of bytes.
    require, forbid : label or iterable of labels, optional
        The sets that must be chosen, and those that must not. The text "@FILE" stands for the
        labels in a file, one on each line.
    only : label or iterable of labels, optional
        The elements that count, in the same forms. By default, all elements count.
    skip_uncoverable : bool, default False
        Whether to leave out the elements that no allowed set holds. A note names them.
    alternatives : int, optional
        Find up to this many solutions of the best value, as `Result.alternatives`. If you give
        a `time_limit`, the first solution gets at most 90% of it.
    start : iterable of labels, path or Result, optional
        A solution to begin from. The answer is the start unless something is better. An infeasible
        start is repaired, and labels that no longer exist are dropped with a note.
    change_cost : float, optional
        Each set in which the answer differs from `start` counts this much against it. `objective`
        does not include that, while "optimal" speaks of the sum.
    reusable : bool, default False
        Whether a set may be chosen several times. `labels` and `solution` then repeat it.
    penalty : float, sequence, dict or Series, optional
        The cost at which each unit of a cover's or a partition's demand may stay unmet, for all
        elements or for each. An element that a dict leaves out must be covered.
    gap : float, optional
        Stop as soon as `Result.optimality_gap` is at most so many percent.
    callback : callable, optional
        It is called in your thread, at each improvement and about ten times a second, with an
        object that has `seconds`, `objective`, `bound` and `labels`. Each of the last three is None
        until it is known. If the callback returns True, `solve` returns its best answer.
    format : str, optional
        The file's format, such as "mps". By default, it is detected from the content.
    encoding : str, optional
        The file's text encoding, such as "cp1251". By default, it is detected from the content.
    unicost : bool, default False
        Whether to set every cost to 1.
    demand : int, optional
        Give every element this demand: a cover holds it at least so often, a packing at most so
        often, and a partition exactly so often.
    budget : float, optional
        Solve the problem "coverage": the most profit of covered elements within this total cost.
    share : float, optional
        Cover only this share of the elements, or of their profits, such as 0.9.
    max_sets : int, optional
        A side constraint: at most so many sets may be chosen.
    mirror : str or path, optional
        A URL or a folder to use as the only source of published instances. The default is the
        environment variable ORBENCH_MIRROR, if it is set.
    cache : str or path, optional
        The folder that keeps downloaded instances. The default is the environment variable
        ORBENCH_CACHE, or else a folder in your user cache folder.

    Returns
    -------
    Result
        The checked result. If the solver fails, no exception is raised: the result's `status` and
        `message` describe the failure.

    Raises
    ------
    OrbenchError
        If the instance cannot be read or fetched, or an option is wrong.
    Interrupted
        After Ctrl-C. Its `result` holds the best checked solution found so far.

    Examples
    --------
    >>> import orbench
    >>> crews = orbench.Instance.from_sets({"a": [1, 2], "b": [2, 3], "c": [3]}, costs=[2, 3, 1])
    >>> result = orbench.solve(crews, "cover")
    >>> result.status, result.objective, result.labels
    ('optimal', 3.0, ['a', 'c'])
    >>> orbench.solve(crews, "cover", forbid="c").labels
    ['a', 'b']
    """
    single = SingleTrial(options)
    single.prepare(unwatched)
    return single.run()


class SingleTrial:
    """The trial that `solve` runs. Creating it reads the instance and checks the options."""

    def __init__(self, options: SolveOptions) -> None:
        self.options = options
        if options.alternatives is not None:
            checked_count(options.alternatives, "alternatives", 1)
        if not (options.callback is None or callable(options.callback)):
            raise InputError(f"{option('callback')} must be a function, not {options.callback!r}")
        self.instance = read_one(options.instance, options, options.problem)
        solver, *others = registry.resolve(options.solver)
        if others:
            raise InputError(
                f"{options.solver} lists {len(others) + 1} solvers; `solve` takes one, so use `run`"
            )
        problem = Problem(options.problem or self.instance.problem or solver.problems[0])
        cases = cases_of([self.instance], [problem])
        if options.problem:
            check_problem([solver], problem)
        check_cases([solver], cases)
        note_omissions([solver], cases)
        (self.trial,) = plan(
            [self.instance],
            [problem],
            [solver],
            [options.seed],
            options.time_limit,
            memory_limit=options.memory_limit,
            gap=options.gap,
            wait_for_all=True,
        )
        warn_if_slow([self.trial])

    def prepare(self, progress: CountCallback) -> None:
        """Compile the kernels with which the trial begins, if they are missing."""
        try:
            prepare([self.trial], None, progress)
        except KeyboardInterrupt:
            raise Interrupted(_finished(self._unstarted(), self.instance, "")) from None

    def _unstarted(self) -> Result:
        return replace(self.trial.planned, status="timeout", message="interrupted")

    def run(self, observer: Observer | None = None) -> Answer:
        """Run the trial, and return its result compared with the instance's reference value."""
        scope, note, started = self.instance, "", perf_counter()
        try:
            conditions, note = conditions_of(self.instance, self.trial.job.problem, self.options)
            extension = extension_of(conditions, self.instance, self.options)
            scope, solve = conditions.instance, partial(self._solve, conditions, extension, started)
            if self.options.callback is not None:
                result = Watcher(self.options.callback, scope.set_labels).watch(solve)
            else:
                result = solve(observer, bool)
        except KeyboardInterrupt as stop:
            result = stop.result if isinstance(stop, Interrupted) else self._unstarted()
            raise Interrupted(_finished(result, scope, note)) from None
        return _finished(result, scope, note)

    def _solve(
        self,
        conditions: Conditions,
        extension: Extension | None,
        started: float,
        observer: Observer | None,
        is_cancelled: Callable[[], bool],
    ) -> Result:
        trial, options = replace(self.trial, is_cancelled=is_cancelled), self.options
        if extension:
            conditions = extension.smaller
            start = None if options.start is None else extension.project(extension.start)
            trial = with_job(trial, start=start)
        trial = shortened(trial, started) if restricts(conditions, trial) else trial

        def observe(progress: Progress) -> bool:
            progress = extension.progress(progress) if extension else progress
            return bool(observer and observer(progress)) or is_within_gap(trial, progress)

        watching = observe if observer or options.gap is not None else None
        try:
            with self._runner() as run:
                if (most := options.alternatives) is None:
                    result = first_answer(conditions, trial, run, watching)
                else:
                    limit = options.time_limit and trial.job.time_limit
                    result = run_with_alternatives(conditions, trial, run, most, limit, watching)
        except Interrupted as stop:
            raise Interrupted(extension.result(stop.result) if extension else stop.result) from None
        return extension.result(result) if extension else result

    @contextmanager
    def _runner(self) -> Iterator[RunTrial]:
        """Run a trusted solver in this process, unless it has a memory limit.

        Every other trial runs in a worker process.
        """
        if self.trial.job.trusted and self.trial.job.memory_limit_mb is None:
            yield run_here
            return
        from orbench.experiment.harness.supervisor import Supervisor

        with closing(Supervisor(punctual=True)) as supervisor:
            yield supervisor.run


def _finished(result: Result, instance: Instance, note: str) -> Answer:
    result = replace(result, message="; ".join(filter(None, [result.message, note])))
    return Answer(**vars(compared_with_reference(result)), scope=instance)

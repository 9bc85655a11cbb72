"""The result of one trial, and the exception that carries a result after Ctrl-C."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

from orbench.model.display import table_as_html
from orbench.model.errors import InputError
from orbench.model.numerals import in_full
from orbench.model.problem import optimality_gap

if TYPE_CHECKING:  # This import is slow, and reading stored results does not need it.
    import pandas as pd

Status = Literal["optimal", "feasible", "infeasible", "timeout", "memout", "invalid", "error"]
EDITED = "the record was edited after its trial, so its answer is not checked"  # a flag


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The checked outcome of one trial: one solver on one instance, problem and seed.

    `solve` returns one result, and `run` stores each result as a line of results.jsonl.

    Attributes
    ----------
    instance : str
        The name of the instance.
    problem : {"cover", "packing", "partition", "coverage"}
        The problem that was solved.
    solver : str
        The solver's canonical SPEC, or the name that you gave the solver.
    seed : int
        The seed of the solver's random generator.
    status : str
        One of "optimal" (proved by a bound), "feasible", "infeasible" (proved to have no
        solution), "timeout" (no solution found in time), "memout" (no solution within the memory
        limit), "invalid" (a wrong answer) and "error".
    objective : float or None
        The total cost of the best checked solution, or for coverage its profit.
    bound : float or None
        The solver's best bound on the optimum. It is rounded if all costs are whole numbers.
    best_known : float or None
        The reference value, which is your own value or else the catalog's.
    gap_percent : float or None
        How much worse `objective` is than `best_known`. Positive means worse in every problem.
    seconds : float
        The solving time. It excludes compiling, setting up and checking.
    seconds_to_best : float or None
        The solving time at which the best solution arrived.
    cpu_seconds : float or None
        The solver's CPU time, including its child processes.
    setup_seconds : float
        The time spent on loading, compiling and building models.
    time_limit : float or None
        The time limit in seconds.
    message : str
        What went wrong, or why the trial was stopped. It is empty if there is nothing to say.
    flags : list of str
        Warnings, such as a contradicted bound or a solution that beats the reference value.
    best_known_proven : bool
        Whether `best_known` is proved to be optimal.
    best_known_source : str
        Where `best_known` comes from.
    n_elements : int
        The number of elements in the instance.
    n_sets : int
        The number of sets in the instance.
    nonzeros : int
        The number of ones in the instance's matrix.
    family : str
        The instance's family in the catalog, or "" if the instance is not in the catalog.
    digest : str
        A digest of the instance's content.
    copy : int
        Distinguishes instances with equal content in one run. The first is number 0.
    code : str
        A digest of the solver's code.
    spec : str
        The solver's canonical SPEC, whatever name it was given. A function or a program has none.
    dependencies : str
        The versions of Python and of the libraries that the solver uses, and a digest of each data
        file that its parameters name.
    cpu : str
        The name of the processor on which the trial ran.
    threads : int
        The `threads` parameter of a built-in solver, and otherwise 1.
    overrun_seconds : float
        How long after the time limit the best solution arrived, or 0 if it was in time.
    peak_mb : float or None
        The peak memory in MB, including child processes. It is None for a trial that ran in the
        caller's process.
    memory_limit_mb : float or None
        The memory limit in MB.
    variant : str
        The instance's demands, budget, share and constraints in words, or "" if it has none.
    solution : list of int or None
        The 0-based indices of the chosen sets. A reusable set is listed once for each use.
    labels : list or None
        The labels that the input gives to the chosen sets.
    trace : list of [float, float]
        The solving time and the objective value at each improvement of the solution.
    bound_trace : list of [float, float]
        The solving time and the bound at each improvement of the bound.
    residuals : list of float
        The residuals of the first fixed-point iteration of "newc" or "newp". Only `run` records
        them, for its first seed.
    alternatives : list of list
        If `solve` was asked for them, different solutions of the best value, as lists of labels.
        The first one is `labels`.
    alternatives_complete : bool
        Whether it is proved that `alternatives` holds every optimal solution.
    uncovered : list
        If `solve` was given a penalty, the labels of the elements whose demand is not met.
    gap_limit : float or None
        The optimality gap at which the trial was to stop, in percent.
    optimality_gap : float or None
        The distance from `objective` to `bound`, in percent of the larger one, and at most 100.
    solved : bool
        Whether the status is "optimal" or "feasible".
    failed : bool
        Whether the status is "invalid" or "error".

    Examples
    --------
    >>> import orbench
    >>> crews = orbench.Instance.from_sets({"a": [1, 2], "b": [2, 3], "c": [3]}, costs=[2, 3, 1])
    >>> result = orbench.solve(crews, "cover", "greedy")
    >>> result.solved, result.objective, result.solution, result.labels
    (True, 3.0, [0, 2], ['a', 'c'])
    """

    instance: str
    problem: str
    solver: str
    seed: int
    status: Status
    objective: float | None = None
    bound: float | None = None
    best_known: float | None = None
    gap_percent: float | None = None
    seconds: float = 0.0
    seconds_to_best: float | None = None
    cpu_seconds: float | None = None
    setup_seconds: float = 0.0
    time_limit: float | None = None
    message: str = ""
    flags: list[str] = field(default_factory=list)
    best_known_proven: bool = False
    best_known_source: str = ""
    n_elements: int = 0
    n_sets: int = 0
    nonzeros: int = 0
    family: str = ""
    digest: str = ""
    copy: int = 0
    code: str = ""
    cpu: str = ""
    threads: int = 1
    overrun_seconds: float = 0.0
    peak_mb: float | None = None
    memory_limit_mb: float | None = None
    variant: str = ""
    solution: list[int] | None = None
    labels: list[Any] | None = None
    trace: list[list[float]] = field(default_factory=list)
    bound_trace: list[list[float]] = field(default_factory=list)
    residuals: list[float] = field(default_factory=list)
    alternatives: list[list[Any]] = field(default_factory=list)
    alternatives_complete: bool = False
    spec: str = ""
    dependencies: str = ""
    uncovered: list[Any] = field(default_factory=list)
    gap_limit: float | None = None

    @property
    def key(self) -> tuple[Any, ...]:
        """The values that identify a trial. The instance is identified by content, not by name."""
        instance = self.digest or self.instance, self.copy
        solver = self.solver, self.spec or self.solver, self.code
        return *instance, self.problem, *solver, self.gap_limit, self.seed, self.time_limit

    @property
    def optimality_gap(self) -> float | None:
        """How far the objective may be from the optimum, in percent. It is 0 after a proof."""
        if self.status in {"optimal", "infeasible"}:
            return 0.0
        return optimality_gap(self.objective, self.bound) if self.solved else None

    @property
    def solved(self) -> bool:
        """Whether the trial gave a valid solution: its status is "optimal" or "feasible"."""
        return self.status in {"optimal", "feasible"}

    @property
    def failed(self) -> bool:
        """Whether the solver went wrong: the status is "invalid" or "error"."""
        return self.status in {"invalid", "error"}

    def stands_for(self, planned: Result) -> bool:
        """Return whether this result can be reused for a planned trial with the same key.

        Parameters
        ----------
        planned : Result
            The fields of the planned trial. Its memory limit may differ from this result's.

        Returns
        -------
        bool
            False if this trial failed, or its record was edited. If the memory limits differ, True
            only if this trial's peak memory is known and is within both limits.
        """
        limits = {self.memory_limit_mb, planned.memory_limit_mb}
        peak = math.inf if self.peak_mb is None or self.status == "memout" else self.peak_mb
        unaffected = all(limit is None or peak <= limit for limit in limits)
        is_checked = not self.failed and EDITED not in self.flags
        return is_checked and (len(limits) == 1 or unaffected)

    def summary(self) -> str:
        """Return the outcome in one line of text.

        Examples
        --------
        >>> import orbench
        >>> pair = orbench.Instance.from_sets([[1, 2], [2]], name="pair")
        >>> orbench.solve(pair, "cover", "greedy").summary()  # doctest: +ELLIPSIS
        'pair, cover, greedy: feasible, objective 1, ... s'
        """
        head = f"{self.instance}, {self.problem}, {self.solver}: {self.status}"
        if not self.solved:
            return f"{head} ({self.message})"
        values = {"objective": self.objective, "bound": self.bound, "best known": self.best_known}
        known = [f"{name} {in_full(value)}" for name, value in values.items() if value is not None]
        if gap := self.optimality_gap:
            known.insert(2, f"optimality gap {gap:.3g}%")
        return f"{head}, {', '.join(known)}, {self.seconds:.3g} s"

    def to_dataframe(self) -> pd.DataFrame:
        """Explain the solution that `solve` has returned, with a row for each chosen set.

        Each set adds the most elements, or the most profit, to the sets above it.

        Returns
        -------
        pandas.DataFrame
            `set` and `cost` are the set's label and cost. `adds` counts the elements that the sets
            above it leave uncovered, and `alone` counts those that would be uncovered without it.
            `added_elements` and `alone_elements` list them. `share` is the share of all elements,
            profit or demand that is covered so far. Without a solution, there are no rows.

        Examples
        --------
        >>> import orbench
        >>> crews = orbench.Instance.from_sets({"a": [1, 2], "b": [2, 3, 4]})
        >>> orbench.solve(crews, solver="greedy").to_dataframe()[["set", "adds", "alone", "share"]]
          set  adds  alone  share
        0   b     3      2   0.75
        1   a     1      1   1.00
        """
        raise InputError("this result has no instance; only a result of `solve` can be explained")

    def to_json(self) -> str:
        """Return the result as one line of JSON, as it is stored in results.jsonl.

        Examples
        --------
        >>> import json, orbench
        >>> result = orbench.solve(orbench.Instance.from_sets([[1, 2], [2]]), "cover", "greedy")
        >>> json.loads(result.to_json())["solution"]
        [0]
        """
        return json.dumps(vars(self), separators=(",", ":"), default=str)

    @staticmethod
    def from_json(line: str | bytes) -> Result:
        """Read a result from one line of results.jsonl. Unknown fields are ignored.

        Parameters
        ----------
        line : str or bytes
            A JSON object, such as `to_json` returns.

        Returns
        -------
        Result
            The result. An optional field that the line lacks gets its default value.

        Examples
        --------
        >>> import orbench
        >>> result = orbench.solve(orbench.Instance.from_sets([[1, 2], [2]]), "cover", "greedy")
        >>> orbench.Result.from_json(result.to_json()).solution
        [0]
        """
        record = json.loads(line)
        return Result(**{f.name: record[f.name] for f in fields(Result) if f.name in record})

    def __repr__(self) -> str:
        return f"<Result {self.summary()}>"

    def _repr_html_(self) -> str:
        labels = self.labels if self.solved and self.labels else []
        rows = ([str(label)] for label in labels)
        return table_as_html(self.summary(), self._remarks(), ["Set"], rows, len(labels))

    def _remarks(self) -> list[str]:
        message = self.message if self.solved else ""  # otherwise it is a part of the summary
        return list(filter(None, dict.fromkeys([message, *self.flags])))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle. A field that an earlier release did not have gets its default."""
        Result.__init__(self, **{key: value for key, value in state.items() if key != "_data"})


class Interrupted(KeyboardInterrupt):
    """The `KeyboardInterrupt` that `solve` raises after Ctrl-C. It carries the result so far.

    Parameters
    ----------
    result : Result
        The result of the interrupted trial.

    Attributes
    ----------
    result : Result
        The result with the best checked solution found before the interruption. If there was no
        solution yet, `result.solved` is false.

    Examples
    --------
    >>> import orbench
    >>> crews = orbench.Instance.from_sets([[1, 2], [2, 3], [3]], costs=[2, 3, 1])
    >>> try:
    ...     result = orbench.solve(crews, "cover", time_limit=3600)
    ... except orbench.Interrupted as stop:
    ...     result = stop.result
    >>> result.objective
    3.0
    """

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"{self.result.summary()}; see this exception's `result`"

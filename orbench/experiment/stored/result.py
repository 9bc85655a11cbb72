"""The result of one trial, and the exception that carries a result after Ctrl-C."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from orbench.model.numerals import in_full

Status = Literal["optimal", "feasible", "infeasible", "timeout", "memout", "invalid", "error"]
# These fields hold lists, so results.csv leaves them out.
SERIES = ("solution", "labels", "trace", "bound_trace", "residuals")


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """One line of results.jsonl. docs/results.md explains each field."""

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
    solution: list[int] | None = None
    labels: list[Any] | None = None
    trace: list[list[float]] = field(default_factory=list)
    bound_trace: list[list[float]] = field(default_factory=list)
    residuals: list[float] = field(default_factory=list)

    @property
    def key(self) -> tuple[Any, ...]:
        """The values that identify a trial. The instance is identified by content, not by name."""
        instance = self.digest or self.instance, self.copy
        return *instance, self.problem, self.solver, self.code, self.seed, self.time_limit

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

        A failed result is never reused. If the two memory limits differ, the result is reused only
        if its peak memory is known and is within both limits.
        """
        limits = {self.memory_limit_mb, planned.memory_limit_mb}
        peak = math.inf if self.peak_mb is None or self.status == "memout" else self.peak_mb
        unaffected = all(limit is None or peak <= limit for limit in limits)
        return not self.failed and (len(limits) == 1 or unaffected)

    def summary(self) -> str:
        """Return the outcome in one line of text."""
        head = f"{self.instance}, {self.problem}, {self.solver}: {self.status}"
        if not self.solved:
            return f"{head} ({self.message})"
        values = {"objective": self.objective, "bound": self.bound, "best known": self.best_known}
        known = [f"{name} {in_full(value)}" for name, value in values.items() if value is not None]
        return f"{head}, {', '.join(known)}, {self.seconds:.3g} s"

    def to_json(self) -> str:
        """Return the result as one line of JSON, as it is stored in results.jsonl."""
        return json.dumps(vars(self), separators=(",", ":"), default=str)

    @staticmethod
    def from_json(line: str | bytes) -> Result:
        """Read a result from one line of results.jsonl. Unknown fields are ignored."""
        record = json.loads(line)
        return Result(**{f.name: record[f.name] for f in fields(Result) if f.name in record})

    def __repr__(self) -> str:
        return f"<Result {self.summary()}>"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a trial. `result` holds the best checked solution up to then, if any."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"{self.result.summary()}; see this exception's `result`"

"""The `solve` command."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from orbench.api.options import Flag, SolveOptions

if TYPE_CHECKING:
    from orbench.api.solving import SingleTrial
    from orbench.experiment.stored.result import Result
    from orbench.model.instance import Instance


def solve(
    options: SolveOptions,
    json: Annotated[bool, Flag("--json", "Print the whole result as JSON.")] = False,
    output: Annotated[
        Path | None, Flag("--output F", "Write the chosen sets to this file.", Path)
    ] = None,
) -> int:
    """Solve one instance, and print the checked solution.

    The instance is a file, or a name such as scp41. Press Ctrl-C to stop early and get the best
    solution found so far.
    """
    from orbench.api.solving import SingleTrial
    from orbench.experiment.stored.result import Interrupted

    single = SingleTrial(options)
    try:
        result = _run_with_status_line(single)
    except Interrupted as interrupted:
        _save_and_print(interrupted.result, single.instance, json, output)
        raise
    _save_and_print(result, single.instance, json, output)
    return 0 if result.solved else 1


def _run_with_status_line(single: "SingleTrial") -> "Result":
    if not sys.stderr.isatty():
        return single.run()
    from orbench.cli.status import status_line

    with status_line(single.trial.job.time_limit) as observer:
        return single.run(observer)


def _save_and_print(result: "Result", instance: "Instance", json: bool, path: Path | None) -> None:
    """Write the solution to `path`, and print the result even if the writing fails."""
    from orbench.instances.solutions import write_solution

    try:
        if path and result.solved:
            write_solution(instance, result.solution or [], path)
    finally:
        print(result.to_json() if json else _as_text(result, instance))


def _as_text(result: "Result", instance: "Instance") -> str:
    lines = [result.summary(), *result.flags]
    if result.solved:
        separator = " " if isinstance(instance.set_labels, range) else ", "
        lines.append(f"sets: {separator.join(map(str, result.labels or []))}")
    return "\n".join(lines)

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
    explain: Annotated[bool, Flag("--explain", "Show what each chosen set adds.")] = False,
) -> int:
    """Solve one instance, and print the checked solution.

    The instance is a file, or a name such as scp41. Press Ctrl-C to stop early and get the best
    solution found so far.
    """
    from orbench.api.solving import SingleTrial
    from orbench.experiment.stored.result import Interrupted

    single = SingleTrial(options)

    def save_and_print(result: "Result") -> None:
        """Write the solution, and print the result even if the writing fails."""
        from orbench.instances.solutions import write_solution

        try:
            if output and result.solved:
                write_solution(single.instance, result.solution or [], output)
        finally:
            if json:
                _print_json(result, explain)
            else:
                _print_text(result, single.instance, explain)

    try:
        result = _run_with_status_line(single)
    except Interrupted as interrupted:
        save_and_print(interrupted.result)
        raise
    save_and_print(result)
    return 0 if result.solved else 1


def _run_with_status_line(single: "SingleTrial") -> "Result":
    if not sys.stderr.isatty():
        return single.run()
    from orbench.cli.status import status_line

    with status_line(single.trial.job.time_limit) as observer:
        return single.run(observer)


def _print_json(result: "Result", explain: bool) -> None:
    from json import dumps

    from orbench.experiment.stored.result import contributions

    record = dict(vars(result))
    if explain:
        record["explanation"] = [row._asdict() for row in contributions(result)]
    print(dumps(record, separators=(",", ":"), default=str))


def _print_text(result: "Result", instance: "Instance", explain: bool) -> None:
    from orbench.experiment.stored.result import about_alternatives

    print(result.summary(), *result.flags, sep="\n")
    if not result.solved:
        return
    separator = " " if isinstance(instance.set_labels, range) else ", "
    for labels in result.alternatives or [result.labels or []]:
        print(f"sets: {separator.join(map(str, labels))}")
    if result.alternatives:
        print(about_alternatives(result))
    if explain and result.solution:
        from orbench.cli.terminal import print_explanation

        print_explanation(result)

"""The `solve` command."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from orbench.api.options import Flag, SolveOptions
from orbench.cli.progress import KERNELS, progress_bars

if TYPE_CHECKING:
    from orbench.api.solving import SingleTrial
    from orbench.experiment.solving.answer import Answer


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
    from orbench.cli.answer import print_json, print_text
    from orbench.experiment.stored.result import Interrupted

    single = SingleTrial(options)

    def save_and_print(result: "Answer") -> None:
        """Write the solution, and print the result even if the writing fails."""
        from orbench.instances.solutions import write_solution

        try:
            if output and result.solved:
                write_solution(single.instance, result.solution or [], output)
        finally:
            if json:
                print_json(result, explain)
            else:
                print_text(result, single.instance, explain)

    try:
        result = _run_with_status_line(single)
    except Interrupted as interrupted:
        save_and_print(cast("Answer", interrupted.result))
        raise
    save_and_print(result)
    return 0 if result.solved else 1


def _run_with_status_line(single: "SingleTrial") -> "Answer":
    with progress_bars(KERNELS) as (progress,):
        single.prepare(progress)
    if not sys.stderr.isatty():
        return single.run()
    from orbench.cli.status import status_line

    with status_line(single.trial.job.time_limit) as observer:
        return single.run(observer)

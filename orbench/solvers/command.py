"""A program in any language as a solver: an instance file in, lines of set numbers out."""

import math
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from orbench.instances import formats
from orbench.instances.formats.numbers import numbered, to_number
from orbench.model.errors import InputError, unknown
from orbench.model.task import Bound, Task

PLACEHOLDER = re.compile(r"\{(\w+)\}")
SETTINGS = ("seed", "time_limit", "problem")


def split_template(template: str) -> list[str]:
    """The template's words, once it is clear that they can be run."""
    try:
        words = shlex.split(template.replace("\\", "\\\\") if os.name == "nt" else template)
    except ValueError as error:
        raise InputError(f"the command {template!r} cannot be split into words: {error}") from None
    names = set(PLACEHOLDER.findall(template))
    for name in sorted(names - {*formats.WRITERS, *SETTINGS}):
        raise unknown("placeholder", name, [*formats.WRITERS, *SETTINGS])
    if len(names & set(formats.WRITERS)) != 1:
        choices = ", ".join(f"{{{name}}}" for name in formats.WRITERS)
        raise InputError(f"the command {template!r} must name its input by one of {choices}")
    return words


def files_named(words: Sequence[str]) -> list[Path]:
    """The program and the files among its arguments: what stands for a command's code."""
    if (program := shutil.which(words[0])) is None:
        raise InputError(f"the program {words[0]!r} was not found, or is not executable")
    return [Path(program), *(Path(word) for word in words[1:] if os.path.isfile(word))]  # noqa: PTH113


def run_command(words: Sequence[str], task: Task) -> Iterator[np.ndarray | Bound]:
    """Run it without a shell. Lines that are neither numbers nor `bound X` are its log."""
    format = next(name for name in formats.WRITERS if any(f"{{{name}}}" in word for word in words))
    base = 0 if format == "sets" else 1
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, f"instance.{format}")
        with task.setup():
            formats.write(numbered(task.matrix, task.costs, base), path, format)
        values = {format: path, "seed": task.seed, "problem": task.problem}
        values["time_limit"] = f"{task._clock.limit:g}"
        arguments = [PLACEHOLDER.sub(lambda match: str(values[match[1]]), word) for word in words]
        with subprocess.Popen(
            arguments, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE
        ) as program:
            try:
                yield from _answers(program, base, longest=2**16 + 32 * len(task.costs))
                status = program.wait()
            finally:
                program.kill()
    if status:
        how = f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
        raise InputError(f"the program {how}")


def _answers(
    program: subprocess.Popen[bytes], base: int, longest: int
) -> Iterator[np.ndarray | Bound]:
    assert program.stdout is not None
    whole = True  # false while skipping the rest of a line too long to be a solution
    while line := program.stdout.readline(longest):
        starts_line, whole = whole, line.endswith(b"\n") or len(line) < longest
        words = re.split(r"[\s,\[\]]+", line.decode(errors="replace").strip(" \t\r\n[]"))
        numbers = [to_number(word) for word in words if word]
        if not (starts_line and whole) or line.isspace():
            continue
        if len(words) == 2 and words[0] == "bound" and not math.isnan(numbers[1]):
            yield Bound(numbers[1])
        elif not any(map(math.isnan, numbers)):
            yield np.array(numbers) - base
        else:
            os.write(2, line)

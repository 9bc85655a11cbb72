"""The command line of an external program, and the files that the program reads and writes."""

import os
import re
import shlex
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from orbench.instances.files import temporary_folder
from orbench.instances.formats.numeric.numbers import numbered
from orbench.instances.formats.registry import WRITERS
from orbench.instances.formats.writing import write
from orbench.instances.solutions import read_solution
from orbench.instances.solver_files import NoSolution
from orbench.model.advice import option
from orbench.model.errors import InputError, unknown
from orbench.model.instance import Instance
from orbench.model.limits import has_demands, has_total
from orbench.model.task import Bound, Task
from orbench.solvers.dependencies import Dependencies, of_files
from orbench.solvers.own.fingerprint import Source, digest_of, relative, sources_from
from orbench.solvers.own.interpreter import describe_exit
from orbench.solvers.programs.output import LineReader, OutputReader, PaceReader
from orbench.solvers.programs.process import GRACE_SECONDS, RunningProgram
from orbench.solvers.sources import sources_of

PLACEHOLDER = re.compile(r"\{(\w+)\}")
SETTINGS = ("seed", "time_limit", "problem", "solution")
# Answers count for one second more than the grace period, because reading them takes time.
ACCEPTED_SECONDS = GRACE_SECONDS + 1
# SAT and MaxSAT solvers report success with the exit statuses 10, 20 and 30.
GOOD_STATUSES = {0, 10, 20, 30}
# HiGHS exits with this status when it reaches its time limit, after it has written its solution.
WARNING_STATUS = 1
MAX_SCRIPT_BYTES = 2**20  # a larger file is data, which is not kept with the results


@dataclass(frozen=True)
class Command:
    """A solver that runs an external program, without a shell.

    `words` is the command line, with placeholders such as `{seed}` still in it. `format` is the
    format in which the instance is written. If `pace` is true, the program reads the instance from
    standard input.
    """

    words: list[str]
    placeholders: set[str]
    format: str
    pace: bool

    @staticmethod
    def parse(template: str, pace: bool) -> "Command":
        try:
            words = shlex.split(template.replace("\\", "\\\\") if os.name == "nt" else template)
        except ValueError as error:
            message = f"the command {template!r} cannot be split into words: {error}"
            raise InputError(message) from None
        names, inputs = set(PLACEHOLDER.findall(template)), ["hgr"] if pace else [*WRITERS]
        if unknown_names := names - {*inputs, *SETTINGS}:
            raise unknown("placeholder", min(unknown_names), [*inputs, *SETTINGS])
        named = inputs if pace else [name for name in inputs if name in names]
        if len(named) != 1:
            raise InputError(
                f"the command {template!r} must name its input file with one of"
                f" {', '.join(f'{{{name}}}' for name in inputs)}; use {option('pace')} for standard"
                " input"
            )
        if not words or shutil.which(words[0]) is None:
            raise InputError(
                f"the program {''.join(words[:1])!r} was not found, or is not executable"
            )
        return Command(words, names, named[0], pace)

    @property
    def knows_limit(self) -> bool:
        """Whether the program is told its time limit, and so is expected to stop by itself."""
        return "time_limit" in self.placeholders and not self.pace

    @property
    def states_problem(self) -> bool:
        """Whether the input file is a whole 0/1 program, which can express every problem."""
        return self.format in {"mps", "lp"}

    def digest(self) -> str:
        """Return a digest of the command line, the executable, and the files it names."""
        files = [shutil.which(self.words[0]) or "", *filter(os.path.isfile, self.words[1:])]
        parts = [repr(self.words).encode(), *(Path(file).read_bytes() for file in files)]
        return digest_of(parts + [b"pace"] * self.pace)

    def scripts(self) -> dict[str, bytes]:
        """Return the text files that the command names, with the modules that they import."""
        files: dict[Path, Source] = {}
        for path in map(Path, filter(os.path.isfile, self.words)):
            if path.stat().st_size <= MAX_SCRIPT_BYTES and b"\0" not in path.read_bytes():
                sources_from(path, files)
        return relative(files)

    def further_inputs(self) -> Dependencies:
        """Return a digest of whatever else shapes the program's results.

        These are the files in options such as `--config=FILE`, the modules that a Python script
        imports, and orbench's way of stating a problem as a 0/1 program.
        """
        scripts = [Path(word) for word in self.words if word.endswith(".py")]
        modules = [str(path) for script in scripts for path in [*sources_from(script)][1:]]
        found = of_files([*(word.partition("=")[2] for word in self.words), *modules])
        if self.states_problem:
            writer = sources_of(f"instances.formats.programs.{self.format}", "write")
            program = sources_of("model.program", "Program")
            found[self.format] = digest_of(map(str.encode, [*writer, *program]))
        return found

    def __call__(self, task: Task) -> Iterator[np.ndarray | list[int] | Bound]:
        writes_file, limit = "solution" in self.placeholders, task._clock.limit
        with temporary_folder() as folder:
            source, target = Path(folder, f"instance.{self.format}"), Path(folder, "solution.sol")
            with task.setup():
                instance = _instance_of(task, base=0 if self.format == "sets" else 1)
                write(instance, source, self.format)
            values = {self.format: source, "solution": target, "time_limit": f"{limit:.12g}"}
            values |= {"seed": task.seed, "problem": task.problem}
            words = [PLACEHOLDER.sub(lambda match: str(values[match[1]]), w) for w in self.words]
            reader = PaceReader(instance) if self.pace else LineReader(instance, not writes_file)
            stdin = source if self.pace else Path(os.devnull)
            with RunningProgram(words, stdin, limit, self.knows_limit) as program:
                yield from reader.answers(program)
            if writes_file:
                with task.setup():
                    yield from _read_written(target, instance, reader)
        _check_ending(program, reader, writes_file, out_of_time=task.time_left() <= 0)


def _instance_of(task: Task, base: int) -> Instance:
    """Return what the task's problem needs as an instance, with sets numbered from `base`."""
    return replace(
        numbered(task.matrix, task.costs, base),
        problem=task.problem.value,
        demands=task.demands if has_demands(task) else None,
        profits=task.profits if has_total(task) else None,
        budget=task.budget,
        share=task.share,
        _side_rows=task._side_rows,
    )


def _read_written(path: Path, instance: Instance, reader: OutputReader) -> Iterator[list[int]]:
    """Yield the solution that the program wrote to `path`, or record in `reader` what is wrong."""
    if not path.is_file() or not path.stat().st_size:
        reader.fault = "expected a solution in the file {solution}, but nothing was written there"
        return
    try:
        solution = read_solution(instance, path)
    except NoSolution as error:
        reader.fault, reader.gave_up = str(error).removeprefix(f"{path}: "), True
    except InputError as error:
        with path.open(errors="replace") as file:
            reader.fault = (
                "expected set numbers, a `v` line or NAME VALUE lines in"
                f" {str(error).replace(str(path), '{solution}')}. It starts: {file.read(200)!r}"
            )
    else:
        reader.solved = True
        yield solution


def _check_ending(
    program: RunningProgram, reader: OutputReader, writes_file: bool, out_of_time: bool
) -> None:
    """Raise an error if the program failed or gave no solution."""
    status, unfinished = program.status, out_of_time or reader.gave_up
    warned = status == WARNING_STATUS and writes_file and (reader.solved or unfinished)
    if not (program.stopped or status in GOOD_STATUSES or warned):
        raise InputError(f"the program {describe_exit(status)}")
    if not reader.solved:
        late = " within the time limit" if out_of_time else ""
        message = f"the program gave no solution{late}: {reader.fault}"
        raise TimeoutError(message) if unfinished else InputError(message)

"""CBC, the program that PuLP 3 or 4 installs.

The bounds are read from its log as they rise. The objectives in the log cannot be checked, so the
only solution that counts is the one that CBC writes to a file when it ends.
"""

import math
import os
import re
import subprocess
import warnings
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
import pulp

from orbench.algorithms.exact.certification import Answers, Certified
from orbench.algorithms.exact.integer_program import safe_scale
from orbench.algorithms.exact.programs import certified_program, has_whole_rows, weakened
from orbench.instances.files import temporary_folder
from orbench.instances.formats.programs.mps import lines_of
from orbench.model.arrays import Index
from orbench.model.errors import InputError
from orbench.model.program import Program
from orbench.model.task import Bound, Task

CBC_ERROR = 2e-11  # the share of the objective by which CBC may miss the optimum
SHARE = 0.9  # CBC gets this share of the time left, because it overruns its limit
NUMBER = r"(-?\d[\d.]*(?:e[-+]?\d+)?)"
# Each pattern has two forms: for CBC 2.10, which comes with PuLP 3, and for the CBC of PuLP 4.
RELAXATION = re.compile(rf"(?:Continuous objective value is|LP Optimal.* Obj:) {NUMBER}")
INFEASIBLE = re.compile(
    r"Result - .*infeasible|Problem is infeasible|Pre-processing says infeasible"
)
NODES = (
    re.compile(rf"on tree, {NUMBER} best solution, best possible {NUMBER}"),
    re.compile(rf"^\W*(?:\d+ +){{3}}{NUMBER} .* {NUMBER} +[\d.]+% +[\d.]+\s*$"),
)


def cbc(task: Task) -> Iterator[Certified]:
    yield from certified_program(task, partial(_solve, task))


def _solve(task: Task, program: Program, preprocess: bool = True) -> Answers:
    preprocess = preprocess and has_whole_rows(program)
    scale, log = program.sign * safe_scale(program.objective), ""
    with temporary_folder() as folder:
        with task.setup():
            executable = _executable()
            (folder / "model.mps").write_text("\n".join(_model(program, scale)) + "\n")
            if program.start is not None:
                start = np.isin(np.arange(len(program.objective)), program.start).tolist()
                lines = (f"{column} x{column} {value:d}\n" for column, value in enumerate(start))
                (folder / "start.txt").write_text("".join(lines))
        started, seconds = perf_counter(), max(SHARE * task.time_left(), 0.01)
        command = [
            executable,
            *_arguments(seconds, task.seed, preprocess, program.start is not None),
        ]
        with closing(_output(command, folder)) as output:
            for line in output:
                log += line
                bound = running_bound(line)
                if bound > -math.inf and perf_counter() - started < seconds:
                    yield Bound(bound / scale)
        if is_infeasible(log, seconds):
            if preprocess:  # CBC's preprocessing can be wrong about this, so it is no proof yet
                yield from _solve(task, program, preprocess=False)
            else:
                yield Bound(program.sign * math.inf)
            return
        proved = is_proof(log, seconds)
        if not proved:
            yield Bound(last_bound(log) / scale)
        if _number("Objective value:", log) is None:
            if "Stopped on time" in log or perf_counter() - started >= seconds:
                raise TimeoutError
            raise RuntimeError(f"CBC failed: {log[-400:]}")
        values = re.findall(rf"(\d+) +x\d+ +{NUMBER}", (folder / "solution.txt").read_text())
    solution = np.array([int(column) for column, value in values if float(value) > 0.5], Index)
    yield solution
    if proved:
        yield weakened(program, Bound(math.fsum(program.objective[solution])), CBC_ERROR)


def _model(program: Program, scale: float) -> Iterator[str]:
    """The lines of an MPS file that minimises the program's objective times `scale`."""
    n_rows, n_columns = program.matrix.shape
    rows, columns = [f"r{i}" for i in range(n_rows)], [f"x{i}" for i in range(n_columns)]
    return lines_of(replace(program, sign=1, objective=scale * program.objective), rows, columns)


def is_infeasible(log: str, limit: float) -> bool:
    """Whether CBC reported, before its time limit, that there is no solution.

    If tightening the bounds shows this, no linear program was cut short, but CBC 2.10 may crash
    before it prints its time.
    """
    is_plain = "Problem is infeasible - tightenPrimalBounds" in log
    return is_plain or (bool(INFEASIBLE.search(log)) and _is_in_time(log, limit))


def is_proof(log: str, limit: float) -> bool:
    """Whether CBC reported an optimum before its time limit."""
    return "Result - Optimal solution found" in log and _is_in_time(log, limit)


def _is_in_time(log: str, limit: float) -> bool:
    """Whether CBC ended in time. Later, it may take an interrupted linear program as solved."""
    seconds = _number(r"Total time.*?\(Wallclock seconds\):", log)
    return seconds is not None and seconds < limit


def running_bound(line: str) -> float:
    """The bound in a line of the log, or minus infinity if the line has none."""
    if match := RELAXATION.search(line):
        return _safely_below(float(match[1]))
    match = next(filter(None, (pattern.search(line) for pattern in NODES)), None)
    return _safely_below(float(match[2]), float(match[1])) if match else -math.inf


def last_bound(log: str) -> float:
    """The bound in CBC's final summary, or minus infinity if it cannot be trusted.

    After an interrupted linear program, CBC prints its objective or a far higher number there.
    """
    bound, objective = _number("Lower bound:", log), _number("Objective value:", log)
    return -math.inf if bound is None or objective is None else _safely_below(bound, objective)


def _safely_below(bound: float, objective: float = math.inf) -> float:
    slack = 1e-5 * abs(bound) + 5e-4  # the log rounds to six digits or three decimals
    return bound - slack if bound + slack < objective else -math.inf


def _number(label: str, log: str) -> float | None:
    match = re.search(rf"{label}\s+{NUMBER}", log)
    return float(match[1]) if match else None


def _executable() -> str:
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        command = getattr(pulp, "PULP_CBC_CMD", pulp.COIN_CMD)()
    if not command.available():
        raise InputError("PuLP found no CBC program; install it with: pip install 'pulp[cbc]'")
    return str(command.path)


def _arguments(seconds: float, seed: int, preprocess: bool, has_start: bool) -> list[str]:
    limit = f"-sec {seconds} -timeMode elapsed" if math.isfinite(seconds) else ""
    # With its default increment, CBC ignores improvements of less than about a part in 10⁹.
    settings = f"{limit} -ratio 0 -increment 1e-7 -randomCbcSeed {seed % (2**31 - 1) + 1}"
    settings += "" if preprocess else " -preprocess off"
    settings += " -mipstart start.txt" * has_start
    return f"model.mps {settings} -solve -solution solution.txt".split()


def _output(command: list[str], folder: Path) -> Generator[str, None, None]:
    """Run a program, and yield the lines that it prints.

    CBC buffers its output when it writes to a pipe, so it is given a pseudo-terminal where
    possible.
    """
    ours, its = getattr(os, "openpty", os.pipe)()
    with os.fdopen(ours, "rb", buffering=0):  # this block closes the terminal
        with os.fdopen(its, "wb") as sink:
            process = subprocess.Popen(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=sink, stderr=sink
            )
        try:
            unfinished = b""
            while piece := _read(ours):
                *lines, unfinished = re.split(rb"[\r\n]+", unfinished + piece)
                yield from (line.decode(errors="replace") + "\n" for line in lines)
            yield unfinished.decode(errors="replace")
        finally:
            process.kill()
            process.wait()


def _read(terminal: int) -> bytes:
    """The next piece of a program's output, or nothing at its end.

    A pseudo-terminal raises an error when the program has ended. Linux may raise it while the last
    lines are still on their way, so only a second error in a row is the end.
    """
    for _ in range(2):
        with suppress(OSError):
            return os.read(terminal, 2**16)
    return b""

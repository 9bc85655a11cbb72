"""Find the answers in a program's output. All other output is passed on as the program's log."""

import math
import os
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from orbench.instances.assignments import literals, logged_values
from orbench.instances.formats.programs.names import column_names
from orbench.instances.solver_files import NoSolution, check_status
from orbench.model.cells import to_number
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.limits import has_total
from orbench.model.task import Bound
from orbench.solvers.programs.process import RunningProgram

Answers = Iterator[np.ndarray | list[int] | Bound]

_LIST = re.compile(r"[-+\d.eE\s,\[\]]+")
_NOT_VERTICES = re.compile(rb"^.*[^\d\s].*\n?", re.MULTILINE)


class OutputReader:
    """The base class of the readers that turn a program's output into answers.

    `solved` says whether the output has contained a solution. If it has not, `fault` explains what
    was expected. `gave_up` says whether the program itself reported that it found no solution.
    """

    fault: str

    def __init__(self, instance: Instance) -> None:
        self.instance, self.solved, self.gave_up = instance, False, False
        self.longest = 2**16 + 32 * instance.n_sets  # a line with more bytes cannot be a solution

    def answers(self, program: RunningProgram) -> Answers:
        for answer in self._read(program):
            program.has_answered = self.solved = self.solved or not isinstance(answer, Bound)
            yield answer

    def _read(self, program: RunningProgram) -> Answers:
        raise NotImplementedError


class PaceReader(OutputReader):
    """Reads PACE's format, which is the number of vertices followed by one vertex on each line."""

    fault = "expected the number of vertices, followed by one vertex on each line"

    def _read(self, program: RunningProgram) -> Answers:
        words: list[bytes] = []
        too_many = self.instance.n_sets + 1  # the referee is sure to reject this many vertices
        for text in program.output(self.longest):
            if text.translate(None, b"0123456789 \t\r\n"):
                _log(b"".join(_NOT_VERTICES.findall(text)))
                text = _NOT_VERTICES.sub(b"", text)
            words += text.split()
            while words and len(words) > (count := min(int(words[0][:20]), too_many)):
                yield np.array(words[1 : count + 1], float) - 1
                del words[: count + 1]
        if words:
            _log(b"\n".join(words[-5:]))
            self.fault += (
                f", but the count {words[0].decode():.20} is followed by {len(words) - 1:,}"
            )


class LineReader(OutputReader):
    """Reads `bound X` lines, and solutions on `v` lines as MaxSAT solvers print them.

    If `lists` is true, a line of set numbers is also a solution, and so are `NAME VALUE` lines if
    the program prints no other solution.
    """

    fault = "expected a line of set numbers, or `v` and a 0 or 1 for each set"

    def __init__(self, instance: Instance, lists: bool) -> None:
        super().__init__(instance)
        self._lists = lists
        self._values: list[str] = []  # the values of an answer that may have more `v` lines
        self._characters = 0  # the total length of these values
        n_columns = instance.n_sets + instance.n_elements * has_total(instance)
        self._tail = deque[str](maxlen=2 * n_columns + 1000)  # the last lines of the log

    def _read(self, program: RunningProgram) -> Answers:
        for text in program.output(self.longest):
            cut_off = not text.endswith(b"\n") and program.status != 0
            for line in text.decode(errors="replace").removesuffix("\n").split("\n"):
                yield from self._read_line(line, cut_off)
        yield from self._end_values()
        if self._lists and not self.solved:
            try:
                check_status("\n".join(self._tail))
                chosen = logged_values(self._tail, column_names(self.instance))
                yield from [] if chosen is None else [chosen]
            except InputError as error:
                self.fault, self.gave_up = str(error), isinstance(error, NoSolution)

    def _read_line(self, line: str, cut_off: bool) -> Answers:
        tag, *words = line.split() or ["c"]
        if tag == "v":
            self._values += words
            self._characters += sum(map(len, words))
            if self._has_every_value():
                yield from self._end_values()
            return
        if tag != "c":
            yield from self._end_values()
        if tag == "bound" and len(words) == 1 and not math.isnan(bound := to_number(words[0])):
            yield Bound(bound)
        elif self._lists and not cut_off and (sets := _numbers(line)) is not None:
            yield sets - next(iter(self.instance.set_labels), 0)
        else:
            _log(line.encode() + b"\n")
            self._tail.append(line[:200])
            if tag == "o" and self.fault == LineReader.fault:
                self.fault += "; an `o` line is only a claim, and not a solution"

    def _has_every_value(self) -> bool:
        n_sets = self.instance.n_sets
        are_bits = self._characters == n_sets and not "".join(self._values).strip("01")
        return are_bits or len(self._values) >= n_sets

    def _end_values(self) -> Answers:
        values, self._values, self._characters = self._values, [], 0
        ends_earlier_answer = values == ["0"] and self.instance.n_sets > 1
        if values and not ends_earlier_answer:
            try:
                yield literals(values, self.instance.n_sets)
            except InputError as error:
                self.fault = str(error)


def _numbers(line: str) -> np.ndarray | None:
    with suppress(ValueError):
        if _LIST.fullmatch(line) and line.strip():
            return np.array(re.sub(r"[,\[\]]", " ", line).split(), float)
    return None


def _log(text: bytes) -> None:
    os.write(2, text)

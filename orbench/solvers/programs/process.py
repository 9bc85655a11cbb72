"""Run an external program, and stop it at its time limit."""

import re
import signal
import subprocess
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from time import monotonic, sleep

import psutil

GRACE_SECONDS = 2.0  # a program has this long after its limit to print, and is then killed
# A program that may be about to answer gets no SIGTERM during this first part of the grace period.
SIGTERM_DELAY_SECONDS = 1.0
POLL_SECONDS = 0.01
# After a short read, wait this long for more output. Waking up for every line would slow a program
# that flushes each line.
BATCH_SECONDS = 0.001
PIPE_BYTES = 2**16


class RunningProgram:
    """A running program, used in a `with` block that waits until the program has ended.

    Every descendant of the current process is treated as a part of the program.
    """

    def __init__(self, words: Sequence[str], stdin: Path, limit: float, knows_limit: bool) -> None:
        with stdin.open("rb") as file:
            self._popen = subprocess.Popen(words, stdin=file, stdout=subprocess.PIPE, bufsize=0)
        self.stopped = self.has_answered = False
        self._end, self._knows_limit = monotonic() + limit, knows_limit
        self._finished = threading.Event()
        self._timer = threading.Thread(target=self._stop_in_time)

    def __enter__(self) -> "RunningProgram":
        self._timer.start()
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        with self._popen:  # leaving this block closes the pipe and waits for the program
            if error:
                self._popen.kill()
        while self.stopped and _descendants() and self._timer.is_alive():
            # SIGTERM may have ended a wrapper script while the solver that it started is still
            # writing.
            sleep(POLL_SECONDS)
        self._finished.set()
        self._timer.join()

    @property
    def status(self) -> int:
        return self._popen.wait()

    def output(self, longest: int) -> Iterator[bytes]:
        """Yield the output as it arrives, in blocks of whole lines.

        Any text after the last line break is yielded at the end. A line of more than `longest`
        bytes cannot be an answer, so it is replaced by `...`.
        """
        assert self._popen.stdout is not None
        partial_line, too_long = bytearray(), False
        while piece := self._popen.stdout.read(PIPE_BYTES):
            if too_long:
                _, newline, rest = piece.partition(b"\n")
                piece, too_long = newline + rest, not newline
            head, newline, rest = piece.rpartition(b"\n")
            if newline:
                yield bytes(partial_line) + head + newline
                partial_line.clear()
            partial_line += rest
            if len(partial_line) > longest:
                partial_line, too_long = bytearray(b"..."), True
            if len(piece) < PIPE_BYTES // 16:
                sleep(BATCH_SECONDS)
        if partial_line:
            yield bytes(partial_line)

    def _stop_in_time(self) -> None:
        self._finished.wait(min(self._end - monotonic(), threading.TIMEOUT_MAX))
        while not self._finished.is_set() and (late := monotonic() - self._end) < GRACE_SECONDS:
            if not self.stopped and self._should_terminate(late, processes := _descendants()):
                self._signal(processes, "terminate")
            self._finished.wait(POLL_SECONDS)
        if not self._finished.is_set():
            self._signal(_descendants(), "kill")

    def _should_terminate(self, late: float, processes: list[psutil.Process]) -> bool:
        """Return whether to send SIGTERM now, `late` seconds after the time limit.

        The signal is sent only once, because a second signal could interrupt the printing of the
        answer.
        """
        ready = self.has_answered or not psutil.LINUX or _has_sigterm(processes, "SigCgt|SigBlk")
        if self._knows_limit:
            return ready and late >= SIGTERM_DELAY_SECONDS
        # Some programs ignore SIGTERM while they read their input.
        ignoring = not ready and _has_sigterm(processes, "SigIgn")
        return ready or (late >= SIGTERM_DELAY_SECONDS and not ignoring)

    def _signal(self, processes: list[psutil.Process], how: str) -> None:
        self.stopped |= bool(processes)
        for process in processes:
            with suppress(psutil.Error):
                getattr(process, how)()


def _descendants() -> list[psutil.Process]:
    living = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


def _has_sigterm(processes: list[psutil.Process], masks: str) -> bool:
    """Return whether any of the processes has SIGTERM in one of the named Linux signal masks."""
    found = []
    for process in processes:
        with suppress(OSError):
            status = Path(f"/proc/{process.pid}/status").read_text(errors="replace")
            found += re.findall(rf"(?:{masks}):\s*(\w+)", status)
    return any(int(mask, 16) >> (signal.SIGTERM - 1) & 1 for mask in found)

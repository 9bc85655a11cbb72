"""Timing and memory, as the benchmarks take them."""

import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable

MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024  # in the unit of ru_maxrss


def fastest(call: Callable[[], object], repeats: int) -> float:
    return min(timeit.repeat(call, number=1, repeat=repeats))


def python(*arguments: object, **environment: str) -> tuple[float, float]:
    """Seconds and peak megabytes of a fresh Python. Needs POSIX."""
    started, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - started, usage.ru_maxrss / MEGABYTE

"""Compiled kernels are kept between processes, and never outlive their sources."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import psutil
import pytest
from support import ROOT, is_gone, wait_until

pytestmark = pytest.mark.slow

MODULES = {
    "constant": "STEP = 1\n",
    "stepping": """
from orbench.algorithms import constant
from orbench.algorithms.runtime.compiled import helper

@helper
def step(number):
    return number + constant.STEP
""",
    "kernels": """
from typing import NamedTuple
from orbench.algorithms.runtime.compiled import kernel
from orbench.algorithms.stepping import (
    step,
)

@kernel
def once(number: int) -> int:
    return step(number)

@kernel
def twice(number: int) -> int:
    return step(step(number))

class Pair(NamedTuple):
    first: int
    second: int

@kernel
def first_of(pair: Pair) -> int:
    return pair.first
""",
}
CALL = (
    "from orbench.algorithms.kernels import twice;"
    "print(twice(10), 'loaded' if twice.stats.cache_hits else 'compiled')"
)
ALGORITHMS = Path("orbench", "algorithms")


@pytest.fixture(autouse=True)
def installed(isolated, monkeypatch):
    """A copy of orbench in the working folder, with kernels that compile in a moment."""
    shutil.copytree(ROOT / "orbench", "orbench", ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in MODULES.items():
        (ALGORITHMS / f"{name}.py").write_text(text)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)


def call(prelude="", **environment):
    command = [sys.executable, "-B", "-c", prelude + CALL]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return (done.stdout + done.stderr).strip()


def edit(module, old, new):
    path = ALGORITHMS / f"{module}.py"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_kernel_is_compiled_again_only_when_something_it_uses_changes():
    assert call() == "12 compiled"
    (ALGORITHMS / "conflicts.py").write_text("# not imported by these kernels")
    (ALGORITHMS / "constant.py").write_text("OTHER, STEP = 7, 1\n")
    edit("kernels", "@kernel\ndef twice", "# A comment.\n@kernel\ndef twice")
    edit("kernels", "return step(number)", "return step(number) + 1")
    assert call() == "12 loaded"
    (ALGORITHMS / "constant.py").write_text("STEP = 5\n")
    assert call() == "20 compiled"
    edit("stepping", "number +", "number -")
    assert call() == "0 compiled"
    assert len(list(ALGORITHMS.rglob("*.nbc"))) == 1


def test_a_kernel_is_compiled_again_if_two_fields_of_its_tuple_change_places():
    first = "from orbench.algorithms.kernels import *; print(first_of(Pair(first=1, second=2)));"
    assert call(first).split()[0] == "1"
    edit("kernels", "    first: int\n    second: int", "    second: int\n    first: int")
    assert call(first).split()[0] == "1"


def test_processes_that_start_together_compile_a_kernel_once():
    slowly = (
        "import time; from numba.core import event; listener = event.RecordingListener();"
        "listener.on_start = lambda _: time.sleep(1); event.register('numba:compile', listener);"
    )
    with ThreadPoolExecutor(3) as threads:
        assert sorted(threads.map(call, [slowly] * 3)) == ["12 compiled", "12 loaded", "12 loaded"]


COMPILE = (
    "from orbench.algorithms.runtime import compiling as c;"
    "c.compile_all(c.missing(['kernels']), 2, lambda *count: print(*count));"
)


def test_kernels_that_are_compiled_ahead_are_loaded_from_a_read_only_folder():
    assert call(COMPILE).splitlines()[-2] == "3 3"
    read_only = (  # permissions do not stop root
        "from orbench.algorithms.runtime import kernel_cache as k;"
        "k._is_writable = lambda folder: False;"
    )
    assert call(read_only) == "12 loaded"


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_while_compiling_leaves_no_process():
    command = [sys.executable, "-m", "orbench", "compile", "--jobs=2"]
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's job may ignore it
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, preexec_fn=heeding) as process:
        wait_until(lambda: any(ALGORITHMS.rglob("*.nbc")))
        (child,) = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130 and is_gone(child.pid)
    assert all(pickle.loads(path.read_bytes()) for path in ALGORITHMS.rglob("*.nbc"))


def test_a_damaged_kernel_is_compiled_again():
    call()
    (kept,) = ALGORITHMS.rglob("*.nbc")
    whole = kept.read_bytes()
    kept.write_bytes(whole[:100])
    assert call() == "12 compiled"
    assert kept.stat().st_size > 100


@pytest.mark.skipif(os.name != "posix", reason="moves the user's cache by POSIX's variables")
def test_without_a_writable_folder_kernels_compile_in_memory_and_say_so_once():
    blocked = ALGORITHMS.resolve() / "__pycache__"
    blocked.write_text("a file, since permissions do not stop root")
    answer, note = call(HOME=str(blocked), XDG_CACHE_HOME=str(blocked)).splitlines()
    assert answer == "12 compiled"
    assert "NUMBA_CACHE_DIR" in note


@pytest.mark.parametrize(
    "removal",
    [
        "del numba.core.compiler.CompileResult._rebuild",
        "del numba.core.serialize.dumps",
        "del numba.core.cpu._options_mixin._nrt",
    ],
)
def test_without_numbas_private_hooks_kernels_compile_in_memory_and_say_so_once(removal):
    answer, note = call(f"import numba.core.cpu; numba.njit(lambda: 1)(); {removal};").splitlines()
    assert answer == "12 compiled"
    assert "lacks internals" in note

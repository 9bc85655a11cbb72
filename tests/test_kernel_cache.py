"""Compiled kernels are kept between processes, and never outlive their sources."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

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
from orbench.algorithms.runtime.compiled import kernel
from orbench.algorithms.stepping import (
    step,
)

@kernel
def once(number):
    return step(number)

@kernel
def twice(number):
    return step(step(number))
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


def test_a_kernel_is_compiled_again_only_when_something_it_imports_changes():
    assert call() == "12 compiled"
    (ALGORITHMS / "conflicts.py").write_text("# not imported by these kernels")
    assert call() == "12 loaded"
    (ALGORITHMS / "constant.py").write_text("STEP = 5\n")
    assert call() == "20 compiled"
    assert len(list(ALGORITHMS.rglob("*.nbc"))) == 1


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
        "del numba.core.caching.Cache._load_overload",
        "del numba.core.caching.FunctionCache",
        "del numba.core.serialize.dumps",
        "del numba.core.cpu._options_mixin._nrt",
    ],
)
def test_without_numbas_private_hooks_kernels_compile_in_memory_and_say_so_once(removal):
    answer, note = call(f"import numba.core.cpu; numba.njit(lambda: 1)(); {removal};").splitlines()
    assert answer == "12 compiled"
    assert "lacks internals" in note

"""Workers that are started through a launcher, such as a Windows virtual environment's Python."""

import sys
from pathlib import Path

import psutil
import pytest
from stand_ins import program, run_apart, script
from support import TINY, is_gone, wait_until

from orbench.experiment.harness.process import WorkerProcess

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the launcher is a script")

PYTHON = sys.executable


@pytest.fixture
def launcher(monkeypatch):
    """Provide a function that makes each new Python start through a launcher of `ballast` MB."""

    def install(ballast=0):
        path = Path("python").resolve()
        path.write_text(
            f"#!{PYTHON} -S\n"
            "import subprocess, sys\n"
            f"ballast = b'x' * ({ballast} << 20)\n"
            f"sys.exit(subprocess.call([{PYTHON!r}, *sys.argv[1:]]))\n"
        )
        path.chmod(0o755)
        monkeypatch.setattr(sys, "executable", str(path))

    return install


def test_stopping_a_program_for_memory_spares_the_worker_that_reads_its_file(launcher):
    launcher()
    hog = f"{PYTHON} -S -c 'import time; x = b\"x\" * (400 << 20); time.sleep(60)'"
    solver = program(f"echo 2 3 > $2; {hog}", "{orlib} {solution}")
    result = run_apart(TINY, solver, memory_limit="300M")
    assert (result.status, result.objective) == ("feasible", 3)


def test_the_launchers_memory_is_not_the_trials(launcher):
    (solver,) = script(solve="time.sleep(0.2); return [1, 2]")
    launcher(ballast=200)
    assert run_apart(TINY, solver, memory_limit="200M").status == "feasible"


def test_a_crash_is_seen_through_the_launcher(launcher):
    launcher()
    assert "exited with status 4" in run_apart(TINY, *script(solve="os._exit(4)")).message


def test_the_worker_and_its_guard_are_killed_with_their_launchers(launcher, monkeypatch):
    launcher()
    monkeypatch.setattr("orbench.experiment.harness.process._GUARD", "import time; time.sleep(60)")
    monkeypatch.setattr("os.killpg", lambda group, signal: None)  # Windows has no process groups
    before, child = set(psutil.Process().children(recursive=True)), WorkerProcess()

    def started():
        return set(psutil.Process().children(recursive=True)) - before

    wait_until(lambda: len(started()) == 4)
    processes = started()
    child.end()
    wait_until(lambda: all(is_gone(process.pid) for process in processes))

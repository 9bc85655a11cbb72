import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import set_default_limit

MIRROR = os.environ.get("ORBENCH_MIRROR", "")
if MIRROR and "://" not in MIRROR:
    MIRROR = str(Path(MIRROR).resolve())


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Give each test an empty working folder and cache, and a mirror that prevents downloads."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ORBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("ORBENCH_MIRROR", str(tmp_path / "no-mirror"))


@pytest.fixture
def mirror(isolated, monkeypatch):
    if not MIRROR:
        pytest.skip("needs OR-Library's files: set ORBENCH_MIRROR to a folder that has them")
    monkeypatch.setenv("ORBENCH_MIRROR", MIRROR)
    return MIRROR


@pytest.fixture
def patient(monkeypatch):
    """Give `search` time for its proofs by default, however slow or busy the machine is."""
    set_default_limit(monkeypatch, "search", 120)


@pytest.fixture
def engine(monkeypatch):
    """Let `search` take its usual course on a tiny instance too."""
    monkeypatch.setattr("orbench.algorithms.exact.enumeration.MOST_SETS", 0)


@pytest.fixture
def cli():
    def call(*arguments, status=0):
        command = [sys.executable, "-m", "orbench", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return call

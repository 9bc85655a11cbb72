"""What a run records of the machine and the software."""

import os
import platform
import re
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from orbench.experiment.stored.cpu_quota import cpu_quota
from orbench.model.version import __version__
from orbench.solvers.built_in import BUILT_IN

SOLVER_PACKAGES = tuple(entry.package for entry in BUILT_IN.values() if entry.package)
PACKAGES = ("numpy", "scipy", "numba", "llvmlite", *SOLVER_PACKAGES, "cbcbox")  # PuLP's CBC


@cache
def cpu_name() -> str:
    with suppress(OSError, subprocess.CalledProcessError):
        if platform.system() == "Darwin":
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
        if match := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return match[1].strip()
    return platform.processor() or platform.machine()


def cores() -> int:
    """The whole cores that this process may use. A quota of 2.5 cores can keep only two busy."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(int(min(allowed or 1, cpu_quota())), 1)


def circumstances() -> dict[str, Any]:
    """When, where and with what a run is made."""
    return {
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": _versions(),
        "cpu": cpu_name(),
        "cores": cores(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _versions() -> dict[str, str]:
    found = {"orbench": __version__, "python": platform.python_version()}
    for package in PACKAGES:
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found

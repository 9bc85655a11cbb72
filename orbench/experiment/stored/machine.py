"""Facts about the machine and the installed software, including the cores that may be used."""

import math
import os
import platform
import re
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path, PurePosixPath
from typing import Any

from orbench.model.version import __version__
from orbench.solvers.built_in import BUILT_IN

SOLVER_PACKAGES = tuple(e.distribution or e.package for e in BUILT_IN.values() if e.package)
# The packages whose versions a run records. cbcbox provides PuLP's CBC.
PACKAGES = ("numpy", "scipy", "numba", "llvmlite", *SOLVER_PACKAGES, "cbcbox")
PROCESS = Path("/proc/self")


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
    """Return how many whole cores this process may use. A quota of 2.5 cores counts as two."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(int(min(allowed or 1, cpu_quota())), 1)


def current_provenance() -> dict[str, Any]:
    """Return the date, the software versions and the hardware, as they are stored in run.json."""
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


def cpu_quota() -> float:
    """Return the CPU quota of this process in cores, or infinity if there is no quota.

    Containers set quotas through Linux's control groups (cgroups). The smallest quota among the
    process's groups and their ancestors applies.
    """
    with suppress(OSError, ValueError):  # the system may have no control groups
        return min(map(_quota_of, _group_folders()), default=math.inf)
    return math.inf


def _group_folders() -> Iterator[Path]:
    """Yield the folders of this process's control groups and of their ancestors."""
    # The process's group for each controller. Version 2 has a single group, whose key is "".
    groups = dict[str, PurePosixPath]()
    for line in _lines("cgroup"):
        _, controllers, group = line.split(":", 2)
        groups |= dict.fromkeys(controllers.split(","), PurePosixPath(group))
    for line in _lines("mountinfo"):
        words = line.split(" ")
        kind, options = words[-3], words[-1].split(",")
        if kind == "cgroup2" or (kind == "cgroup" and "cpu" in options):
            root, mount_point = map(_unescaped, words[3:5])
            own = groups.get("" if kind == "cgroup2" else "cpu", PurePosixPath())
            # A container often mounts only its own subtree of the groups, which begins at `root`.
            inner = own.relative_to(root) if own.is_relative_to(root) else PurePosixPath()
            yield from (Path(mount_point, each) for each in [inner, *inner.parents])


def _quota_of(folder: Path) -> float:
    """Return the quota of one control group in cores, or infinity.

    If a group has no quota, the file holds `max` in version 2 and -1 in version 1, or is missing.
    """
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            if quota > 0:
                return quota / period
    return math.inf


def _lines(name: str) -> list[str]:
    return os.fsdecode((PROCESS / name).read_bytes()).splitlines()


def _unescaped(path: str) -> str:
    """Decode the octal escapes that the kernel uses for spaces and backslashes in a mount path."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)

"""The share of the processor that Linux's control groups allow, as in a container."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")


def cpu_quota() -> float:
    """The smallest quota of this process's groups and their parents, in cores; or infinity."""
    with suppress(OSError, ValueError):  # another system, or one without control groups
        return min(map(_quota_of, _group_folders()), default=math.inf)
    return math.inf


def _group_folders() -> Iterator[Path]:
    groups = dict[str, PurePosixPath]()  # by controller; the one group of version 2 names none
    for line in _lines("cgroup"):
        _, controllers, group = line.split(":", 2)
        groups |= dict.fromkeys(controllers.split(","), PurePosixPath(group))
    for line in _lines("mountinfo"):
        words = line.split(" ")
        kind, options = words[-3], words[-1].split(",")
        if kind == "cgroup2" or (kind == "cgroup" and "cpu" in options):
            root, mount_point = map(_unescaped, words[3:5])
            own = groups.get("" if kind == "cgroup2" else "cpu", PurePosixPath())
            # A container often mounts only its own part of the tree, which begins at `root`.
            inner = own.relative_to(root) if own.is_relative_to(root) else PurePosixPath()
            yield from (Path(mount_point, each) for each in [inner, *inner.parents])


def _quota_of(folder: Path) -> float:
    """A group without a limit has `max` in version 2, -1 in version 1, or no such file."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            if quota > 0:
                return quota / period
    return math.inf


def _lines(name: str) -> list[str]:
    return os.fsdecode((PROCESS / name).read_bytes()).splitlines()


def _unescaped(path: str) -> str:
    """The kernel writes a space or a backslash in a mount's path as an octal code."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)

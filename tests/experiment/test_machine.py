"""A run finds out how many cores it may use, and which versions of the software are installed."""

import os
from importlib.metadata import version
from pathlib import Path

import pytest
from support import TINY, trials

from orbench.experiment.stored import machine

V1 = "33 32 0:30 {root} {mount} rw,relatime shared:9 - cgroup cgroup rw,cpu,cpuacct"
V2 = "42 32 0:39 {root} {mount} rw,relatime - cgroup2 cgroup2 rw"


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Provide a function that writes the control group files of a machine with 64 cores."""

    def lay_out(mount_line, root, groups, files):
        mount = tmp_path / "control groups"
        line = mount_line.format(root=root, mount=mount.as_posix().replace(" ", r"\040"))
        Path("mountinfo").write_text(f"22 1 8:1 / / rw - ext4 /dev/sda1 rw\n{line}\n")
        Path("cgroup").write_text(f"{groups}\n")
        for name, text in files.items():
            (mount / name).parent.mkdir(parents=True, exist_ok=True)
            (mount / name).write_text(f"{text}\n")

    monkeypatch.setattr(machine, "PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    return lay_out


def version_1(quota, folder="."):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100000}


@pytest.mark.parametrize(
    ("layout", "cores"),
    [
        ((V2, "/", "0::/", {"cpu.max": "400000 100000"}), 4),
        ((V2, "/", "0::/", {"cpu.max": "max 100000"}), 64),
        ((V2, "/", "0::/", {"cpu.max": "125000 50000"}), 2),
        ((V2, "/", "0::/", {"cpu.max": "50000 100000"}), 1),
        ((V2, "/", "0::/", {"cpu.max": "9900000 100000"}), 64),
        ((V2, "/", "0::/a/b/c", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000"}), 3),
        ((V2, "/", "0::/a", {"b/cpu.max": "100000 100000"}), 64),
        ((V1, "/docker/f00", "4:cpu,cpuacct:/docker/f00\n0::/", version_1(200000)), 2),
        ((V1, "/pod", "3:cpuset:/\n4:cpu:/pod/a", version_1(-1) | version_1(500000, "a")), 5),
        ((V1, "/pod", "4:cpu:/", version_1(300000)), 3),
        ((V1, "/", "4:cpu:/", version_1(-1)), 64),
        ((V2, "/", "not a group", {}), 64),
    ],
)
def test_the_cores_are_the_whole_ones_within_every_quota(container, layout, cores):
    container(*layout)
    assert machine.cores() == cores


def test_under_a_small_quota_trials_run_one_at_a_time_with_a_warning(container, caplog):
    container(V2, "/", "0::/", {"cpu.max": "50000 100000"})
    trials([TINY], [lambda task: [1, 2]], seeds=2, jobs=None)
    assert "the trials need 1 core at once, but only 0.5 may be used" in caplog.text


def test_a_run_records_the_version_of_highspy():
    assert machine.current_provenance()["versions"]["highspy"] == version("highspy")

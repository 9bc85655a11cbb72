"""`verify` checks a whole run again, and `archive` lets it do so on another machine."""

import gzip
import json
import shutil
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, TINY, awkward, records, result

import orbench
from orbench import Instance, OrbenchError
from orbench.experiment.stored import inputs, store

pytestmark = pytest.mark.slow

MINE = (
    "import helper\n\ndef solve(task):\n    open('ran', 'w').close()\n    return helper.all(task)\n"
)


@pytest.fixture
def run():
    return orbench.run(TINY, problem="cover", solvers=["greedy", "highs"], out="out").folder


def edit(**changes):
    """Change the record of `greedy`, as someone would who knows about its seal."""
    lines = [record | (changes if record["solver"] == "greedy" else {}) for record in records()]
    lines = [{key: value for key, value in line.items() if key != "seal"} for line in lines]
    Path("out/results.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))


def repacked(change):
    with (
        zipfile.ZipFile("run.zip") as old,
        zipfile.ZipFile("new.zip", "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name, data in change({name: old.read(name) for name in old.namelist()}).items():
            new.writestr(name, data)
    return "new.zip"


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"objective": 2}, "the objective is 3, but the record says 2"),
        ({"objective": float("nan")}, "the objective is 3, but the record says nan"),
        ({"solution": [1]}, "the solution is not a cover: elements 1, 3 are uncovered"),
        ({"solution": [1, 2, 9]}, "out of range"),
        ({"solution": None}, "has no solution"),
        ({"solution": ["a"]}, "the record is malformed"),
        ({"status": "optimal"}, "its bound does not reach its objective"),
        ({"status": "infeasible"}, "claims that there is no solution"),
        ({"bound": 4}, "its bound 4 is refuted by a solution of value 3"),
        ({"trace": [[0.1, 1]]}, "its trace ends at another value"),
        ({"digest": "../../x"}, "cannot be checked"),
    ],
)
def test_a_wrong_record_is_named(run, changes, fault):
    edit(**changes)
    (found,) = orbench.verify(run).faults
    assert found.startswith("tiny, cover, greedy, seed 0: ") and fault in found


def test_the_command_exits_with_1_for_a_fault_or_a_damaged_line(run, cli):
    assert "2 solutions of 2 trials confirmed, no fault" in cli("verify", run).stdout
    with (run / "results.jsonl").open("a") as file:
        file.write("{half a line\n")
    assert "line 3: the record is damaged" in cli("verify", run, status=1).stdout
    assert "give its file SOLUTION" in cli("verify", "scp41", status=2).stderr


def test_an_archive_is_checked_elsewhere_without_running_anything(cli, monkeypatch):
    Path("mine.py").write_text(MINE)
    Path("helper.py").write_text("def all(task):\n    return range(len(task.costs))\n")
    Path("program.py").write_text("print(1, 2, 3)\n")
    orbench.save(TINY, "tiny.csv")
    program = f"--command=program='{sys.executable}' program.py {{orlib}}"
    cli("run", "tiny.csv", "--problem=cover", "--solver=mine.py:solve", program, "--out=out")
    Path("mine.py").write_text("edited after the run")
    Path("out/notes.txt").write_text("private")
    assert "helper.py, mine.py, program.py" in cli("archive", "out", "far/run.zip").stdout
    shutil.rmtree("out")
    monkeypatch.chdir("far")
    assert "2 solutions of 2 trials confirmed" in cli("verify", "run.zip").stdout
    assert [path.name for path in Path().iterdir()] == ["run.zip"]
    shutil.unpack_archive("run.zip")
    assert [path.read_text() for path in Path("run/solvers").glob("*/mine.py")] == [MINE]
    assert Path("run/index.html").exists() and not Path("run/notes.txt").exists()
    cli("report", "run")


@pytest.mark.parametrize(
    "instance",
    [
        *map(awkward, range(6)),
        awkward(7, coverable=False),
        TINY.replace(demands=[1, 2, 1, 2]),
        TINY.replace(budget=10 / 3, profits=[0.1, 2, 3, 4]),
        TINY.replace(share=0.5),
        replace(TINY, fixed=np.array([1, -1, 0, -1, -1], np.int8)),
        Instance.from_sets({(1, "a"): [], "b": []}),
    ],
)
def test_every_kind_of_instance_is_kept_exactly(instance):
    store.begin(folder := Path("out"), "")
    inputs.keep_instance(folder, instance)
    kept = inputs.instance_of(result("p", "s", [], None, digest=instance.digest), folder, None)
    assert kept.digest == instance.digest


@pytest.mark.parametrize(
    "options", [{}, {"unicost": True}, {"demand": 2}, {"budget": 20.5}, {"max_sets": 900}]
)
def test_a_published_instance_is_named_by_its_digest_and_not_packed(mirror, options):
    problem = "coverage" if "budget" in options else "cover"
    orbench.run("scp41", problem=problem, solvers="search[iterations=99]", out="out", **options)
    assert not [name for name in orbench.archive("out", "run.zip") if "instances" in name]
    assert orbench.verify("run.zip") == orbench.Verification(1, 1, [])


def test_a_changed_instance_in_an_archive_is_a_fault(run):
    orbench.archive(run, "run.zip")

    def cheaper(files):
        (name,) = (name for name in files if name.endswith(".orlib.gz"))
        return files | {
            name: gzip.compress(gzip.decompress(files[name]).replace(b"3 1 2", b"1 1 2", 1))
        }

    first, second = orbench.verify(repacked(cheaper)).faults
    assert "has been changed" in first and "has been changed" in second


def test_a_damaged_or_oversized_archive_is_refused(run, monkeypatch):
    orbench.archive(run, "run.zip")
    data = Path("run.zip").read_bytes()
    middle = len(data) // 2
    for damaged in (data[:middle], data[:middle] + b"\0" * 99 + data[middle + 99 :], b"text"):
        Path("bad.zip").write_bytes(damaged)
        with pytest.raises(OrbenchError, match=r"bad\.zip: the zip data is cut off or damaged"):
            orbench.verify("bad.zip")
    with pytest.raises(OrbenchError, match=r"new\.zip is not the archive of a run"):
        orbench.verify(repacked(lambda files: {"notes.txt": b""}))
    with pytest.raises(OrbenchError, match=r"^new\.zip.run\.json is damaged"):
        orbench.verify(repacked(lambda files: files | {"run/run.json": b"["}))
    monkeypatch.setattr("orbench.instances.files.MAX_BYTES", 2**21)
    with pytest.raises(
        OrbenchError, match="too large: it would unpack to 4 MB, and the limit is 2"
    ):
        orbench.verify(repacked(lambda files: files | {"run/big": bytes(2**22)}))


def test_a_name_in_an_archive_writes_no_file_elsewhere(run, tmp_path):
    orbench.archive(run, "run.zip")
    strays = {str(tmp_path / "stray"): b"", "run/instances/../../stray": b""}
    assert orbench.verify(repacked(lambda files: files | strays))
    assert not (tmp_path / "stray").exists()


def test_a_folder_of_the_first_release_is_checked_with_the_files_that_its_command_names():
    shutil.copytree(ROOT / "tests" / "format-1", "old")
    assert {fault.split(",")[0] for fault in orbench.verify("old").faults} == {"crews"}
    with pytest.raises(OrbenchError, match="holds no copy of crews"):
        orbench.archive("old", "run.zip")
    shutil.copy(ROOT / "data" / "examples" / "crews.csv", ".")
    assert orbench.verify("old") == orbench.Verification(12, 8, [])
    assert "index.html" in orbench.archive("old", "run.zip")
    Path("crews.csv").unlink()
    assert orbench.verify("run.zip")

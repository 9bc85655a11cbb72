import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from support import ROOT, TINY, is_gone, records, trials, wait_until

import orbench
from orbench import OrbenchError
from orbench.experiment.stored import store
from orbench.solvers.registry import resolve

pytestmark = pytest.mark.slow

SLOW = """
import os, time
def solve(task):
    open(f"pid-{os.getpid()}", "w").close()
    while task.seed >= 3 and os.path.exists("hold"):
        time.sleep(0.02)
    return range(5)
"""
RUN = [
    "run",
    "tiny.txt",
    "--problem",
    "cover",
    "--solver",
    "slow.py:solve",
    "--seeds",
    "6",
    "--out",
    "out",
]
posix = pytest.mark.skipif(os.name != "posix", reason="uses signals and resource limits")


@pytest.fixture
def start():
    orbench.save(TINY, "tiny.txt")
    Path("slow.py").write_text(SLOW)
    started = []

    def popen(**options):
        command = [sys.executable, "-m", "orbench", *RUN]
        started.append(
            subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
            )
        )
        return started[-1]

    yield popen
    for process in started:
        process.kill()


def lines():
    path = Path("out/results.jsonl")
    return path.read_text().count("\n") if path.exists() else 0


@posix
@pytest.mark.parametrize("signal_name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_after_an_interruption_only_what_is_missing_runs(start, cli, signal_name):
    Path("hold").touch()
    process = start(preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_until(lambda: lines() == 3)
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(getattr(signal, signal_name))
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert Path("out/index.html").exists() == (signal_name != "SIGKILL")
    wait_until(lambda: all(is_gone(member.pid) for member in family))
    before = records()
    Path("hold").unlink()
    cli(*RUN)
    assert records()[:3] == before
    assert sorted(record["seed"] for record in records()) == list(range(6))


@posix
def test_a_full_disk_is_reported_and_the_incomplete_line_is_repaired(start, cli, monkeypatch):
    import resource

    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # or Python would keep truncated .pyc files
    process = start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1800, 1800)))
    message = process.communicate(timeout=60)[1]
    assert process.returncode == 2
    assert "the same command resumes" in message
    assert not Path("out/results.jsonl").read_text().endswith("\n")
    cli(*RUN)
    assert sorted(record["seed"] for record in records()) == list(range(6))


def test_two_runs_on_one_folder_take_turns(start):
    for process in [start(), start()]:
        process.communicate(timeout=120)
        assert process.returncode == 0
    assert sorted(record["seed"] for record in records()) == list(range(6))


def test_reuse_follows_content_parameters_seed_limit_and_code():
    def added(*arguments, **options):
        before = lines()
        trials(*arguments, **options)
        return lines() - before

    Path("my.py").write_text("def solve(task, a=0, b=0):\n    return [1, 2]")
    assert added([TINY], ["my.py:solve[a=1,b=2]", "my.py:solve"]) == 2
    assert added([replace(TINY, name="renamed")], ["./my.py:solve", "my.py:solve[b=2,a=1]"]) == 0
    assert added([TINY.unicost()], ["my.py:solve"]) == 1
    assert added([TINY], ["my.py:solve[a=2]"]) == 1
    assert added([TINY], ["my.py:solve"], seeds=2) == 1
    assert added([TINY], ["my.py:solve"], time_limit=9) == 1
    Path("my.py").write_text("def solve(task):\n    raise ValueError")
    assert added([TINY], ["my.py:solve"]) == 1
    assert added([TINY], ["my.py:solve"]) == 1  # it failed, so it runs again


def test_a_change_in_a_scripts_own_import_is_a_change_of_code(cli):
    Path("my.py").write_text("from answers import BEST\ndef solve(task):\n    return BEST")
    orbench.save(TINY, "tiny.txt")
    found = []
    for answer in ([1, 2], [0, 1, 2]):
        Path("answers.py").write_text(f"BEST = {answer}")
        found.append(
            json.loads(cli("solve", "tiny.txt", "--solver", "my.py:solve", "--json").stdout)
        )
    assert [record["objective"] for record in found] == [3, 6]
    assert found[0]["code"] != found[1]["code"]


def test_a_script_keeps_the_code_digest_that_the_first_release_stored():
    Path("my.py").write_bytes(b"from answers import BEST\ndef solve(task):\n    return BEST")
    Path("answers.py").write_bytes(b"BEST = [1, 2]")
    assert resolve("my.py:solve")[0].code == "e759631000ca"


def test_a_notebook_functions_code_includes_what_it_uses_but_not_its_cell():
    def code(source, cell):
        names = {"__name__": "__main__"}
        exec(compile(source + "\ndef solve(task): return helper()", cell, "exec"), names)
        return resolve(names["solve"])[0].code

    same = code("K = [1]\ndef helper(): return K", "cell-1")
    assert same == code("\n\nK = [1]\ndef helper(): return K", "cell-2")
    assert same != code("K = [2]\ndef helper(): return K", "cell-1")
    assert same != code("K = [1]\ndef helper(): return K * 2", "cell-1")


def test_a_newer_format_is_refused_and_left_alone():
    Path("out").mkdir()
    Path("out/run.json").write_text('{"format_version": 2}')
    with pytest.raises(OrbenchError, match="format version 2, which is newer"):
        trials([TINY], ["greedy"])
    assert Path("out/run.json").read_text() == '{"format_version": 2}'


def test_somebody_elses_files_are_not_overwritten():
    Path("out").mkdir()
    Path("out/index.html").write_text("my site")
    with pytest.raises(OrbenchError, match="not orbench's"):
        orbench.run(TINY, out="out")
    assert Path("out/index.html").read_text() == "my site"


def test_a_merged_report_is_known_as_ours_though_filelock_deletes_its_file(cli):
    for _ in range(2):
        cli("report", ROOT / "tests" / "format-1", "--out", "out")
        Path("out/.lock").unlink(missing_ok=True)


def test_results_csv_open_in_excel_does_not_cost_the_report(monkeypatch, caplog):
    def refuse_csv(draft, target, move=Path.replace):
        if target.name == "results.csv":
            raise PermissionError(13, "Access is denied")
        return move(draft, target)

    monkeypatch.setattr(Path, "replace", refuse_csv)
    assert orbench.run(TINY, problem="cover", solvers=[lambda task: [1, 2]]).report.exists()
    assert "results.csv is out of date" in caplog.text


def test_a_folder_of_format_version_1_opens_whole(cli):
    folder = ROOT / "tests" / "format-1"
    cli("report", folder, "--out", "out")
    for result, record in zip(store.read_results(folder), records(folder), strict=True):
        added = {"threads": 1, "overrun_seconds": 0, "peak_mb": None, "memory_limit_mb": None}
        added |= {"variant": "", "alternatives": [], "alternatives_complete": False}
        added |= {"spec": "", "dependencies": "", "uncovered": [], "gap_limit": None}
        assert json.loads(result.to_json()) == record | added
    assert Path("out/results.csv").read_text().count("\n") == len(records(folder)) + 1

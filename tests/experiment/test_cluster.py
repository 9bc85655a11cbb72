from pathlib import Path

import psutil
import pytest
from support import TINY, records, trials

import orbench
from orbench import OrbenchError

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed", reason="needs the `cluster` extra")

SOLVER = """
import os, time
def solve(task):
    time.sleep(0.4)
    if task.seed == 1:
        os._exit(9)
    return [1, 2]
"""


def test_a_cluster_finishes_every_trial_though_a_worker_is_killed(monkeypatch, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        (tmp_path / "client").mkdir()
        monkeypatch.chdir(tmp_path / "client")
        Path("my.py").write_text(SOLVER)
        victim = psutil.Process(cluster.workers[0].pid)

        def progress(done, total):
            if done == 0:
                Path("my.py").unlink()  # the workers must not depend on the client's files
            if done == 3:
                victim.kill()

        results = trials(
            [TINY],
            ["my.py:solve"],
            seeds=10,
            scheduler=cluster.scheduler_address,
            progress=progress,
        )
    assert not victim.is_running()
    assert [result.status for result in results] == ["feasible", "error", *["feasible"] * 8]
    assert "exited with status 9" in results[1].message
    assert sorted(record["seed"] for record in records()) == list(range(10))


def test_a_cluster_runs_the_modules_of_each_run(tmp_path):
    Path("my.py").write_text("import answers\ndef solve(task):\n    return answers.BEST")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        for answer in ([0, 1], [1, 2]):
            Path("answers.py").write_text(f"BEST = {answer}")
            (result,) = trials([TINY], ["my.py:solve"], scheduler=cluster.scheduler_address)
            assert result.solution == answer


def test_an_unusable_scheduler_address_is_named():
    with pytest.raises(OrbenchError, match="cannot reach a Dask scheduler at pigeon://loft"):
        trials([TINY], ["greedy"], scheduler="pigeon://loft")


def test_a_cluster_tunes_as_one_machine_does(tmp_path):
    pytest.importorskip("optuna", reason="needs the `tune` extra")
    arguments = "greedy[runs=1..30]", "demo-unweighted"
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        far = orbench.tune(*arguments, trials=12, scheduler=cluster.scheduler_address, out="out")
    assert len(before := records()) == 12
    assert orbench.tune(*arguments, trials=12, out="out") == far and records() == before

"""The memory of a trial is measured and limited, including the memory of its child processes."""

import sys
from pathlib import Path

import numpy as np
import pytest
from stand_ins import program, run_apart, script
from support import TINY, records

from orbench import OrbenchError
from orbench.experiment.harness.runner import Runner
from orbench.experiment.plan import megabytes, plan
from orbench.model.problem import Problem
from orbench.solvers.registry import resolve

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="relies on Linux's memory accounting"),
]

HOG = f"{sys.executable} -S -c 'import time; x = b\"x\" * (400 << 20); time.sleep(60)'"


def run(solvers, seeds=1, memory_limit=None):
    resolved = [solver for given in solvers for solver in resolve(given)]
    planned = plan([TINY], [Problem.COVER], resolved, range(seeds), memory_limit=memory_limit)
    return Runner(jobs=1).run(planned, Path("out"), "test")


def test_sizes_are_read_in_powers_of_two():
    sizes = ["500M", "4G", "1.5 gb", "2GiB", 2**30]
    assert list(map(megabytes, sizes)) == [500, 4096, 1536, 2048, 1024]
    for wrong in ["500", "", "-1G", "lots", "0M", True]:
        with pytest.raises(OrbenchError, match="such as 500M or 4G"):
            megabytes(wrong)


@pytest.mark.parametrize(
    ("body", "status", "objective"),
    [
        ("x = np.ones(50 << 20); time.sleep(60)", "memout", None),
        ("np.ones(35 << 20); return [1, 2]", "memout", None),
        ("np.ones(1 << 50)", "memout", None),
        ("yield [0, 1]; x = np.ones(50 << 20); yield [1, 2]", "feasible", 4),
        (f"yield [0, 1]; os.system({HOG!r}); yield [1, 2]", "feasible", 4),
    ],
    ids=["holds", "spikes", "is refused", "after a solution", "in a child"],
)
def test_only_what_was_found_within_the_limit_counts(body, status, objective):
    result = run_apart(TINY, *script(hog=body), 60, memory_limit="300M")
    assert (result.status, result.objective) == (status, objective)
    assert result.peak_mb > 300 or "MemoryError" in result.message


def test_a_program_keeps_the_file_that_it_wrote_before_the_stop():
    solver = program(f"echo 2 3 > $2; {HOG}", "{orlib} {solution}")
    result = run_apart(TINY, solver, memory_limit="300M")
    assert (result.status, result.objective) == ("feasible", 3)
    assert result.message == "exceeded the memory limit of 300 MB"


def test_pages_that_forks_share_count_once():
    body = (
        "x = np.ones(16 << 20)\n"
        "for _ in range(3):\n    if not os.fork(): time.sleep(60)\n"
        "time.sleep(1); return [1, 2]"
    )
    result = run_apart(TINY, *script(forks=body), memory_limit="400M")
    assert result.objective == 3
    assert 128 < result.peak_mb < 400


def test_a_peak_is_the_trials_own_and_a_leak_stops_no_later_trial():
    def spike(task):
        np.ones(25 << 20 if task.seed == 0 else 1)
        return [1, 2]

    def leak(task):
        vars(sys).setdefault("kept", []).append(np.ones(15 << 20))
        return [1, 2]

    large, small, *leaks = run([spike, leak], seeds=2, memory_limit="290M")
    assert large.peak_mb - small.peak_mb == pytest.approx(200, abs=20)
    assert [result.status for result in leaks] == ["feasible"] * 2


def test_a_trial_is_run_again_only_if_either_limit_would_touch_it():
    def hog(task):
        np.ones(30 << 20)
        return [1, 2]

    history = []
    for limit in ["200M", "200M", "1G", "2G", None, "250M"]:
        (result,) = run([hog], memory_limit=limit)
        history.append((result.status, len(records())))
    assert history == [("memout", 1)] * 2 + [("feasible", 2)] * 3 + [("memout", 3)]
    assert "peak_mb" in Path("out/results.csv").read_text()

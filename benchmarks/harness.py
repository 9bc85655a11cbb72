"""Measure the time of whole commands, the overhead of a trial, and the gain from two workers."""

import json
import os
import tempfile
from pathlib import Path

from measure import python

REPEATS = 5
SOLVERS = """
def instant(task):
    return range(len(task.costs))

def busy(task):
    sum(range(45_000_000))  # about a second
    return range(len(task.costs))
"""
SIX = ["greedy[runs=50]", "newc", "stdp[runs=50]", "root[runs=50]", "mis[runs=50]", "newp"]
EIGHT = ["greedy[runs=[1,5]]", "newc[gamma=[-1,-2,-3]]", "search[iterations=[100,2000,20000]]"]


def orbench(*arguments: object, **environment: str) -> float:
    return python("-m", "orbench", *arguments, **environment)[0]


def own(function: str, seeds: int, jobs: int) -> float:
    options = ["--seeds", seeds, "--jobs", jobs, "--out", f"{function}-{seeds}-{jobs}"]
    solver = f"--solver=my.py:{function}"
    return orbench("run", "demo-hypercube", "--problem=cover", solver, *options)


def compare(arguments: list[str], imports: str, target: float) -> None:
    """Compare a command's time with the time to import the libraries that the command needs.

    Each time is the best of several repeats.
    """
    pairs = [(orbench(*arguments), python("-c", f"import {imports}")[0]) for _ in range(REPEATS)]
    command, bare = map(min, zip(*pairs, strict=True))
    print(
        f"{' '.join(arguments)}: {command:.2f} s, {command / bare:.2f} times importing {imports}"
        f" (target: at most {target})"
    )


def first_minute() -> None:
    """Time each command with an empty cache of kernels, and again with the cache that it leaves."""
    orbench("examples")
    orbench("fetch", "--suite=scp4")
    commands = "solve data/examples/crews.csv", "solve scp41", "run --suite=scp4 --out=first-{}"
    for number, command in enumerate([*commands, "compile --jobs=1", "compile --jobs=2"]):
        kernels = str(Path(f"kernels-{number}").resolve())
        cold, *warm = (
            orbench(*command.format(i).split(), NUMBA_CACHE_DIR=kernels) for i in range(3)
        )
        print(f"{command}: {cold:.2f} s, then {min(warm):.2f} s: {cold / min(warm):.1f} times")


def waiting(folder: Path) -> tuple[float, float]:
    """Time a new `run --suite scp4`. Return the seconds spent outside solvers, and the total."""
    seconds = orbench("run", "--suite=scp4", "--out", folder)
    records = map(json.loads, (folder / "results.jsonl").read_text().splitlines())
    cores = json.loads((folder / "run.json").read_text())["cores"]
    return seconds - sum(record["seconds"] for record in records) / cores, seconds


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    Path("my.py").write_text(SOLVERS)
    print(f"--help: {min(orbench('--help') for _ in range(REPEATS)):.2f} s")
    first_minute()
    orbench("run", "demo", "scp4", "--out", "warm-up")
    compare(["solve", "scp41"], "numba, scipy.sparse", 2)
    idle, whole = min(waiting(Path(f"scp4-{repeat}")) for repeat in range(REPEATS))
    print(
        f"run --suite scp4: {whole:.1f} s, of which {idle:.1f} s ({idle / whole:.0%}) not solving"
    )
    compare(["report", "scp4-0"], "pandas, matplotlib.figure, scipy.sparse", 3)
    six = orbench("run", "--suite=scp4", *(f"--solver={spec}" for spec in SIX))
    print(f"six heuristics on scp4: {six:.1f} s")

    fixed, many = own("instant", 1, 1), own("instant", 2000, 1)
    print(f"2,000 tiny trials: {many:.1f} s; {(many - fixed) / 2:.2f} ms each after the first")
    one, two = own("busy", 40, 1), own("busy", 40, 2)
    print(f"40 busy trials: one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} times")

    solvers = [f"--solver={spec}" for spec in EIGHT]
    orbench("run", "--suite=weighted", "--problem=cover", "--seeds=10", *solvers)
    seconds = orbench("report", "reports/weighted")
    size = Path("reports/weighted/index.html").stat().st_size
    print(f"report of 65 instances, 8 solvers and 10 seeds: {seconds:.1f} s, {size / 1e6:.2f} MB")

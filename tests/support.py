"""Small instances, expected values that do not use the code under test, and shared helpers."""

import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from orbench import Instance, Result
from orbench.api.options import ReportOptions
from orbench.api.reports import contents
from orbench.cli import orbench as command_line
from orbench.experiment.harness.referee import run_here as run_here
from orbench.experiment.harness.runner import Runner
from orbench.experiment.plan import plan
from orbench.experiment.stored import store
from orbench.model.problem import Problem
from orbench.solvers.built_in import BUILT_IN
from orbench.solvers.registry import resolve

ROOT = Path(__file__).parents[1]
# The thesis's example. Its best cover is {1, 2} with cost 3, and its best packing is {0, 3} with
# value 4.
TINY = Instance.from_sets([[1, 2, 3], [2, 4], [1, 3], [4], [3, 4]], [3, 1, 2, 1, 2], name="tiny")


def needs(solver):
    if not BUILT_IN[solver].installed:
        pytest.skip(f"needs the `{BUILT_IN[solver].extra}` extra")


def set_default_limit(monkeypatch, solver, seconds):
    """Change a default time limit. Unlike a given limit, it is extended until a first solution."""
    monkeypatch.setitem(BUILT_IN, solver, replace(BUILT_IN[solver], time_limit=seconds))


def awkward(seed, coverable=True):
    """Return a random instance of up to 12 sets that is full of special cases.

    It may have duplicate sets and elements, empty sets, and zero or negative costs.
    """
    rng = np.random.default_rng(seed)
    matrix = rng.random((rng.integers(1, 9), rng.integers(1, 11))) < rng.uniform(0.1, 0.6)
    matrix = np.hstack([matrix, matrix[:, rng.integers(matrix.shape[1], size=rng.integers(3))]])
    matrix = np.vstack([matrix, matrix[rng.integers(len(matrix), size=rng.integers(3))]])
    n_sets = matrix.shape[1]
    for row in matrix if coverable else ():
        row[rng.integers(n_sets)] |= not row.any()
    costs = [
        np.ones(n_sets),
        rng.integers(1, 9, n_sets),
        rng.integers(-2, 6, n_sets),
        rng.uniform(0.01, 2, n_sets),
        rng.integers(10**6, 10**7, n_sets),
        rng.uniform(1, 9, n_sets) * 1e-9,
    ][seed % 6]
    return Instance.from_matrix(matrix, costs, name=f"awkward-{seed}")


def brute_force(instance, problem):
    """Return the optimal value and an optimal solution, found by trying every subset."""
    subsets = (np.arange(2**instance.n_sets)[:, None] >> np.arange(instance.n_sets)) & 1
    times = subsets @ instance.matrix.toarray().T
    subsets = subsets[(times >= 1 if problem == "cover" else times <= 1).all(axis=1)]
    values = subsets @ instance.costs
    best = values.argmin() if problem == "cover" else values.argmax()
    return values[best], np.flatnonzero(subsets[best])


def is_feasible(instance, problem, solution):
    times = instance.matrix.toarray()[:, list(solution)].sum(axis=1)
    unique = len(set(solution)) == len(solution)
    return unique and (times >= 1 if problem == "cover" else times <= 1).all()


def trials(instances, solvers, problem="cover", time_limit=None, seeds=1, **where):
    """Run trials in the folder `out` and return their results, without writing a report."""
    resolved = [solver for given in solvers for solver in resolve(given)]
    planned = plan(instances, [Problem(problem)], resolved, range(seeds), time_limit)
    with store.locked(Path("out")):
        return Runner(**{"jobs": 1} | where).run(planned, Path("out"), "test")


def solve_here(instance, problem, solver, time_limit=None, seed=0):
    """Run one trial in this process, even if `solve` would start a worker for the solver."""
    return run_here(plan([instance], [Problem(problem)], resolve(solver), [seed], time_limit)[0])


def in_process(*arguments):
    """Run a command in this process, which is quicker than the fixture `cli`. It must succeed."""
    with pytest.raises(SystemExit) as stop:
        command_line(list(map(str, arguments)))
    assert not stop.value.code


def records(folder="out"):
    return [json.loads(line) for line in Path(folder, "results.jsonl").read_text().splitlines()]


def is_gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def result(instance, solver, trace, best_known, **fields):
    """Return an invented result. It is feasible if the trace has entries, and a timeout if not."""
    outcome = {"status": "feasible", "objective": trace[-1][1]} if trace else {"status": "timeout"}
    usual = {"problem": "cover", "seed": 0, "seconds": 1, "best_known_source": "a table"}
    return Result(
        instance=instance,
        solver=solver,
        trace=trace,
        best_known=best_known,
        **usual | outcome | fields,
    )


def redraw(folders, out, reference=None, **options):
    """Write a report as the command does, and return its document."""
    with store.locked(out):
        return contents(ReportOptions(folders, reference=reference, **options), out).write(out)


def stored(results, name="run"):
    """Make a run's folder that holds invented results."""
    with store.locked(path := Path(name)):
        store.begin(path, "orbench run '```'")
        for each in results:
            store.append(path, each)
    return path

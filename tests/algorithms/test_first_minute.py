"""A tiny instance needs no compiler, and after `compile` nothing else does."""

import re
import subprocess
import sys
from fractions import Fraction
from itertools import compress, product
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, awkward

import orbench
from orbench import Instance

pytestmark = pytest.mark.slow

EVERY_KIND = """
import numpy as np, orbench
from numba.core import event
from orbench.algorithms.runtime.compiled import KERNELS

def graph(n, m):
    pairs = np.random.default_rng(0).integers(n, size=(m, 2)).tolist()
    return orbench.Instance.from_graph([(a, b) for a, b in pairs if a != b])

weighted = orbench.random_instance(300, 60, 0.05, "discrete(1,50)")
near = orbench.random_instance(300, 200, 0.03, "discrete(90,100)")
large = orbench.random_instance(4000, 3000, 0.001, "discrete(1,50)")
singles = np.hstack([near.matrix.toarray(), np.eye(200)])
partition = orbench.Instance.from_matrix(singles, [*near.costs, *[60] * 200])
cases = [(weighted, "cover", name) for name in ("greedy", "newc", "newc[method=coordinate]")]
cases += [(weighted, "packing", name) for name in ("mis", "newp", "root[temperature=1]")]
search = "search[iterations=300000]"
for each in (near, near.unicost(), large, graph(150, 900), graph(3000, 9000)):
    cases += [(each, "cover", search), (each, "packing", search)]
cases += [(orbench.random_instance(600, 300, 0.1), "cover", search)]
cases += [(partition, "partition", search)]
cases += [(near.replace(demands=2), "packing", search), (near.replace(share=0.9), "cover", search)]
cases += [(near.replace(budget=900), "coverage", search)]
with event.install_recorder("numba:compile") as recorder:
    assert all(orbench.solve(*case, time_limit=3).solved for case in cases)
print(sorted({e.data["dispatcher"].__name__ for _, e in recorder.buffer}))
print(np.mean([bool(kernel.overloads) for kernel in KERNELS.values()]) > 0.7)
"""


def test_after_compile_no_kind_of_instance_compiles(cli):
    cli("compile")
    assert "compiled already" in cli("compile").stdout and orbench.compile_kernels() == 0
    done = subprocess.run([sys.executable, "-c", EVERY_KIND], capture_output=True, text=True)
    assert done.stdout.split() == ["[]", "True"], done.stderr


def test_compile_knows_every_kernel():
    from orbench.algorithms.runtime import compiled, compiling

    compiling.missing(compiling.modules_with_kernels())
    source = "".join(path.read_text("utf-8") for path in (ROOT / "orbench").rglob("*.py"))
    uses = re.findall(r"(?m)^@kernel\b|= kernel\(|@njit|@numba", source)
    assert len(uses) == len(compiled.KERNELS) > 0


def test_the_tables_of_the_guide_are_written_and_solved_without_the_compiler(cli, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", "kernels")
    cli("examples", "here")
    cli("examples", "here")
    sites = "--format=csv[set=site,element=town,distance=km,radius=8,profit=people]"
    shifts = "--format=csv[set=shift,element=period,cost=wage]", "--demand=2", "--alternatives=5"
    routes = "routes", "--format=csv[set=route,element=stop,cost=km]", "--max-sets=3"
    for table, *options in [
        ("crews",),
        ("clinics", sites, "--budget=5"),
        ("shifts", *shifts),
        routes,
    ]:
        assert "optimal" in cli("solve", f"here/data/examples/{table}.csv", *options).stdout
    assert not list(Path().rglob("*.nbc"))
    Path("here/data/solvers/grasp.py").write_text("mine")
    assert "grasp.py" in cli("examples", "here", status=2).stderr
    assert Path("here/data/solvers/grasp.py").read_text() == "mine"


def exact_optimum(instance, problem):
    """Try every subset in rational arithmetic. Budgets and shares in these tests are exact."""
    matrix, values = instance.matrix.toarray(), []
    demands = 1 if instance.demands is None else instance.demands
    for chosen in product([0, 1], repeat=instance.n_sets):
        times, cost = matrix @ chosen, sum(map(Fraction, compress(instance.costs, chosen)))
        if problem == "coverage":
            values += [-np.count_nonzero(times)] * (cost <= instance.budget)
        elif instance.share:
            values += [cost] * bool(np.count_nonzero(times) >= instance.share * len(times))
        else:
            rule = {"cover": times >= demands, "packing": times <= demands}
            values += [-cost if problem == "packing" else cost] * bool(
                rule.get(problem, times == demands).all()
            )
    return min(values, default=None)


@pytest.mark.parametrize("seed", range(18))
def test_a_tiny_instance_gets_its_exact_optimum(seed):
    plain = awkward(seed)
    positive = Instance.from_matrix(plain.matrix, np.abs(plain.costs))
    cases = list(product([plain, plain.replace(demands=2)], ["cover", "packing", "partition"]))
    cases += [(positive.replace(share=0.5), "cover")]
    cases += [
        (positive.replace(budget=2.0 ** np.ceil(np.log2(positive.costs.max() or 1))), "coverage")
    ]
    for instance, problem in cases:
        result, optimum = orbench.solve(instance, problem), exact_optimum(instance, problem)
        assert result.status == ("infeasible" if optimum is None else "optimal")
        if optimum is not None:
            assert result.objective == float(
                -optimum if problem in {"packing", "coverage"} else optimum
            )


def test_a_difference_that_rounding_hides_still_decides():
    instance = Instance.from_sets([[1], [2], [2]], [1e20, 2.5, 1.5])
    assert orbench.solve(instance).solution == [0, 2]

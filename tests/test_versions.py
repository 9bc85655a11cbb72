"""A change to a built-in solver runs only that solver again, and replaces its old results."""

import shutil
from pathlib import Path

import pytest
from support import ROOT

from orbench.solvers.own import sources
from orbench.solvers.registry import resolve

SOLVERS = ("greedy", "newc", "stdp", "newp", "search", "highs")


def codes():
    return {name: resolve(name)[0].code for name in SOLVERS}


@pytest.fixture
def copy(monkeypatch):
    """A copy of the package, from which the solvers' code is read from now on."""

    def switch():
        folder = Path("orbench").resolve()
        shutil.copytree(ROOT / "orbench", folder, ignore=shutil.ignore_patterns("__pycache__"))
        monkeypatch.setattr(sources, "ROOT", folder)
        sources._file.cache_clear()
        return folder

    yield switch
    sources._file.cache_clear()


@pytest.mark.parametrize(
    ("file", "old", "new", "changed"),
    [
        ("algorithms/search/walks/tabu.py", "import", "import ", {"search"}),
        ("algorithms/greedy/rivalry.py", "import", "import ", {"newp"}),
        ("algorithms/incidence.py", "import", "import ", set(SOLVERS)),
        ("solvers/thesis.py", "WEIGHT_PER_SIZE", "WEIGHT_PER_ROOT", {"stdp"}),
        ("solvers/thesis.py", "= -3.0", "= -2.0", {"newc", "newp"}),
        ("solvers/highs.py", "solved", "found", {"highs"}),
        ("solvers/programs/command.py", "import", "import ", set()),
    ],
)
def test_a_solvers_code_changes_only_with_what_it_uses(copy, file, old, new, changed):
    before, path = codes(), copy() / file
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    assert {name for name, code in codes().items() if code != before[name]} == changed

"""When a built-in solver changes, only that solver runs again, and its results are replaced."""

import shutil
from pathlib import Path

import pytest
from support import ROOT, TINY, redraw, result

import orbench
from orbench.experiment.stored import store
from orbench.model import imports
from orbench.solvers.registry import resolve
from orbench.solvers.sources import sources_of

SOLVERS = ("greedy", "newc", "stdp", "newp", "search", "highs")
RUN = Path("run")


def codes():
    return {name: resolve(name)[0].code for name in SOLVERS}


def forget_sources():
    for remembered in (imports.source_at, imports._imported_by, imports._file_of, sources_of):
        remembered.cache_clear()


@pytest.fixture
def copy(monkeypatch):
    """Provide a function that copies the package, and makes orbench read the copy's source."""

    def switch():
        folder = Path("orbench").resolve()
        shutil.copytree(ROOT / "orbench", folder, ignore=shutil.ignore_patterns("__pycache__"))
        monkeypatch.setattr(imports, "ROOT", folder)
        forget_sources()
        return folder

    yield switch
    forget_sources()


@pytest.mark.parametrize(
    ("file", "old", "new", "changed"),
    [
        ("algorithms/search/local/tabu.py", "import", "import ", {"search"}),
        ("algorithms/greedy/newp.py", "import", "import ", {"newp"}),
        ("algorithms/incidence.py", "import", "import ", set(SOLVERS)),
        ("solvers/thesis.py", "WEIGHT_PER_SIZE", "WEIGHT_PER_ROOT", {"stdp"}),
        ("solvers/thesis.py", "= -3.0", "= -2.0", {"newc", "newp"}),
        ("solvers/highs.py", "def highs(", "def  highs(", {"highs"}),
        ("solvers/programs/command.py", "import", "import ", set()),
        ("model/program.py", "n_sets: int", "n_sets:  int", {"search", "highs"}),
        ("model/limits.py", "2.0**-50", "2.0**-40", set(SOLVERS)),
        ("experiment/solving/conditions.py", "import", "import ", set(SOLVERS)),
        ("model/frames.py", "import", "import ", set()),
    ],
)
def test_a_solvers_code_changes_only_with_what_it_uses(copy, file, old, new, changed):
    before, path = codes(), copy() / file
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    assert {name for name, code in codes().items() if code != before[name]} == changed


def ran(code, **objectives):
    """Store results as if this version of `search` had run, with an objective per instance."""
    with store.locked(RUN):
        store.begin(RUN, "test", [("search", code)])
        for name, objective in objectives.items():
            store.append(RUN, result(name, "search", [[0.1, objective]], None, code=code))


def reported():
    document = redraw([RUN], RUN)
    (table,) = next(s.tables for s in document.chapters[0].sections if s.title == "By instance")
    cells = [[cell.text for cell in row[2:]] for row in [table.header, *table.rows]]
    return cells, document.warnings


def test_new_results_replace_old_ones_and_those_not_yet_replaced_are_named():
    ran("built-in:old", p=10, q=20)
    ran("built-in:new", p=11)
    cells, (warning,) = reported()
    assert cells == [["search"], ["11"], ["20"]]
    assert "An earlier version of search gave the results of 1 trial, on q." in warning
    assert len(store.read_results(RUN)) == 3


def test_undoing_a_change_brings_the_earlier_results_back():
    ran("built-in:old", p=10)
    ran("built-in:new", p=11)
    ran("built-in:old")
    assert reported() == ([["search"], ["10"]], [])


def test_a_users_solver_of_the_same_name_keeps_its_own_columns():
    for objective, code in enumerate(["aaaaaa", "bbbbbb", "built-in:new"]):
        ran(code, p=objective + 1)
    names = ["search (code aaaaaa)", "search (code bbbbbb)", "search (built-in)"]
    assert reported() == ([names, ["1", "2", "3"]], [])


def test_resuming_an_earlier_releases_folder_shows_each_solver_once():
    with store.locked(RUN):
        store.begin(RUN, "test")
        old = {"digest": TINY.digest, "code": "7339898b8c12"}
        store.append(RUN, result("tiny", "greedy", [[0.1, 6]], None, **old))
    (new,) = orbench.run(TINY, problem="cover", solvers="greedy", out=RUN).results
    assert reported() == ([["greedy"], [f"{new.objective:.0f}"]], [])
    assert len((RUN / "results.csv").read_text().splitlines()) == 2

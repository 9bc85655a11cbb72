"""A trial runs again if any of its inputs changes, and merging keeps such trials apart."""

import json
import os
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from support import TINY, records, redraw

import orbench
from orbench.solvers import dependencies
from orbench.solvers.registry import resolve

pytestmark = pytest.mark.slow

MINE = """import helper
def solve(task, k=0, table=None):
    return [1, 2] if k == 0 else [0, 1, 2]
def other(task, k=0, table=None):
    return [0, 1]
"""
BASE = {
    "instances": TINY,
    "problem": "cover",
    "solvers": {"Mine": "mine.py:solve[k=0,table=table.txt]"},
    "time_limit": 30,
    "out": "out",
}


def install(name, version, module=None):
    """Make a package of this version the one that Python finds."""
    info = Path("site", f"{name.replace('-', '_')}-0.dist-info")
    info.mkdir(parents=True, exist_ok=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    (info / "top_level.txt").write_text(module or "")
    os.utime("site", (0, Path("site").stat().st_mtime + 2))  # Python caches a folder by its date
    dependencies.versions_behind.cache_clear()


@pytest.fixture(autouse=True)
def files(monkeypatch):
    Path("mine.py").write_text(MINE)
    Path("helper.py").write_text("def late():\n    import shiny")
    Path("table.txt").write_text("1")
    install("shiny-things", "1", "shiny")
    monkeypatch.syspath_prepend(Path("site").resolve())
    yield
    dependencies.versions_behind.cache_clear()


def added(**changes):
    before = len(records()) if Path("out").exists() else 0
    orbench.run(**BASE | changes)
    return len(records()) - before


def edit(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


def shown(*folders):
    document = redraw(list(map(Path, folders)), Path("merged"))
    return sorted(row[0].text for row in document.chapters[0].ranking.rows)


CHANGES = {
    "a parameter": lambda: {"solvers": {"Mine": "mine.py:solve[k=50,table=table.txt]"}},
    "the function": lambda: {"solvers": {"Mine": "mine.py:other[k=0,table=table.txt]"}},
    "the file": lambda: edit("mine.py", "[1, 2]", "[2, 1]"),
    "an imported file": lambda: edit("helper.py", "late", "later"),
    "a data file": lambda: edit("table.txt", "1", "2"),
    "a library": lambda: install("shiny-things", "2", "shiny"),
    "the task's library": lambda: install("numpy", "99"),
    "the costs": lambda: {"unicost": True},
    "the sets": lambda: {"instances": orbench.Instance.from_sets([[1], [2], [3, 1]], name="tiny")},
    "the problem": lambda: {"problem": "packing"},
    "the time limit": lambda: {"time_limit": 31},
    "the memory limit": lambda: {"memory_limit": "2M"},
    "the seed": lambda: {"seeds": 2},
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_trial_runs_again_if_one_of_its_inputs_changes(change):
    assert (added(), added()) == (1, 0)
    assert added(**CHANGES[change]() or {}) == 1


@pytest.mark.parametrize("package", ["highspy", "python-sat", "numba", "llvmlite", "numpy"])
def test_the_code_of_search_includes_the_versions_of_its_libraries(package):
    before = resolve("search")[0].code
    install(package, "99")
    assert resolve("search")[0].code != before


@pytest.mark.parametrize("spec", ["mine.py:solve[k={}]", "greedy[runs=1{}]"])
def test_one_name_with_two_settings_gives_two_solvers(spec):
    for out, k in [("a", 0), ("b", 5), ("out", 0), ("out", 5)]:
        (result,) = orbench.run(**BASE | {"solvers": {"Mine": spec.format(k)}, "out": out}).results
        assert (result.solver, result.spec) == ("Mine", spec.format(k))
    assert shown("a", "b") == shown("out") == [f"Mine ({spec.format(k)})" for k in (0, 5)]


@pytest.mark.parametrize("change", ["a library", "the memory limit"])
def test_merging_keeps_trials_that_resuming_would_run_again(change):
    orbench.run(**BASE | {"out": "a"})
    orbench.run(**BASE | {"out": "b"} | (CHANGES[change]() or {}))
    assert shown("a", "b") == ["Mine (a)", "Mine (b)"]


def test_an_edit_of_a_comment_runs_nothing_and_adds_no_column():
    added()
    edit("mine.py", "    return [1, 2]", '    """Tidy."""\n\n    # why\n    return  [1,2]')
    edit("helper.py", "def", "# a helper\ndef")
    assert (added(), added(seeds=2)) == (0, 1)
    orbench.run(**BASE | {"out": "b"})
    assert shown("out") == shown("b", "out") == ["Mine"]


@pytest.mark.parametrize(("numpy", "reruns"), [(None, 0), ("1.0", 1)])
def test_an_earlier_releases_result_is_reused_if_its_folder_shows_the_same_versions(numpy, reruns):
    Path("helper.py").write_text("")
    added(solvers="mine.py:solve")
    (record,), run = records(), json.loads(Path("out/run.json").read_text())
    del record["spec"], record["dependencies"], run["older_versions"], run["logic"], run["specs"]
    run["versions"]["numpy"] = numpy or run["versions"]["numpy"]
    Path("out/results.jsonl").write_text(json.dumps(record) + "\n")
    Path("out/run.json").write_text(json.dumps(run))
    assert (added(solvers="mine.py:solve"), added(solvers="mine.py:solve")) == (reruns, 0)
    assert shown("out") == ["mine.py:solve"]


def test_a_program_runs_again_if_a_file_in_an_option_or_an_imported_module_changes():
    Path("program.py").write_text("import helper\nprint(2, 3)")
    commands = {"mine": f"'{sys.executable}' program.py --table=table.txt {{orlib}}"}
    assert [added(solvers=(), commands=commands) for _ in range(2)] == [1, 0]
    for change in ("a data file", "an imported file"):
        CHANGES[change]()
        assert added(solvers=(), commands=commands) == 1


def test_a_reused_result_has_todays_labels():
    added()
    (result,) = orbench.run(**BASE | {"instances": replace(TINY, set_labels="vwxyz")}).results
    assert (result.labels, len(records())) == (["w", "x"], 1)


@pytest.mark.parametrize(
    "source",
    [
        "class Rule:\n    _k = {}\ndef solve(task): return [Rule._k]",
        "class Rule:\n    @property\n    def k(self): return {}\ndef solve(task): return Rule().k",
        "def solve(task): return [solve.k]\nsolve.k = {}",
        "open('helper.py', 'w').write('K = {}')\ndef solve(task):\n    import helper",
    ],
)
def test_a_functions_code_includes_hidden_settings(source, monkeypatch):
    def code(k):
        exec(source.format(k), names := {"__name__": "__main__"})
        return resolve(names["solve"])[0].code

    monkeypatch.syspath_prepend(Path.cwd())
    assert code(1) == code(1) != code(2)

import json
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, TINY, records

import orbench
from orbench import OrbenchError
from orbench.instances.solutions import read_solution, write_solution

pytestmark = pytest.mark.slow

CREWS = ROOT / "data" / "examples" / "crews.csv"


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "orbench", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in imports
    assert not [
        name for name in ("numpy", "numba", "pandas", "matplotlib", "requests") if name in imports
    ]


def test_solve_imports_nothing_for_downloads_or_reports():
    command = [sys.executable, "-X", "importtime", "-m", "orbench", "solve", "demo-discrete"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "numba" in imported
    assert not imported & {"matplotlib", "pandas", "requests", "rich", "scipy.optimize"}


def test_a_bare_run_proves_the_demo_and_writes_the_folder(cli):
    assert "index.html" in cli("run").stdout
    found = records("reports/demo")
    assert len({(r["instance"], r["problem"]) for r in found if r["status"] == "optimal"}) == 8
    assert all(r["residuals"][-1] < 1e-6 for r in found if r["solver"] == "newc")
    names = {path.name for path in Path("reports/demo").iterdir()}
    assert {"run.json", "results.csv", "index.html", "report.md", "figures", "tables"} <= names
    assert json.loads(Path("reports/demo/run.json").read_text())["format_version"] == 1


def test_scp4_gives_the_published_values(cli, mirror):
    cli("run", "--suite", "scp4", "--solver", "newc", "--solver", "newp")
    found = {(r["solver"], r["instance"]): r for r in records("reports/scp4")}
    values = {
        s: [found[s, f"scp4{i}"]["objective"] for i in range(1, 11)] for s in ("newc", "newp")
    }
    assert values["newc"] == [436, 513, 526, 512, 514, 565, 438, 493, 659, 516]
    assert values["newp"] == [5887, 6044, 6035, 5905, 6025, 6234, 6272, 6378, 6539, 6251]
    assert found["newp", "scp41"]["gap_percent"] == pytest.approx(100 * (6021 - 5887) / 6021)


def test_solve_writes_what_verify_accepts(cli):
    record = json.loads(cli("solve", CREWS, "--json", "--output", "best.txt").stdout)
    assert (record["status"], record["solution"], record["labels"]) == (
        "optimal",
        [1, 2],
        ["middle", "late"],
    )
    assert "feasible cover of 2 sets, objective 3" in cli("verify", CREWS, "best.txt").stdout
    Path("bad.txt").write_text("early, late")
    assert "element Selby is uncovered" in cli("verify", CREWS, "bad.txt", status=1).stdout
    assert (
        "Hull, Leeds are shared"
        in cli("verify", CREWS, "bad.txt", "--problem", "packing", status=1).stdout
    )


@pytest.mark.parametrize(
    "text",
    [
        "2 3",
        "# best\n2,\t3.0\r\n",
        "[2, 3]",
        '{"solution": [1, 2]}',
        "0 1 1 0 0",
        "3 1\n0 1 1 0 0",
        "c PACE\n2\n2\n3\n",
        "set\n2\n3",
    ],
)
def test_other_tools_solution_files_are_read(text):
    orbench.save(TINY.unicost(), "tiny.hgr")
    Path("s").write_text(text, encoding="utf-16")
    assert read_solution(orbench.load("tiny.hgr"), Path("s")) == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [("1\n0", "line 2: there is no set '0'; .* 1 to 5"), ("2 2", "listed twice")],
)
def test_a_wrong_set_in_a_solution_is_named(text, message):
    orbench.save(TINY, "tiny.txt")
    Path("s").write_text(text)
    with pytest.raises(OrbenchError, match=message):
        read_solution(orbench.load("tiny.txt"), Path("s"))


def test_awkward_labels_survive_a_solution_file():
    instance = orbench.Instance.from_sets(
        {label: [1] for label in ["=a", "b, c", "# d", "007", "7", "set"]}
    )
    for chosen in ([0, 1, 2, 3, 4, 5], [5], [3], []):
        write_solution(instance, chosen, Path("s"))
        assert read_solution(instance, Path("s")) == chosen


def test_generate_and_convert_keep_the_instance(cli):
    cli("generate", "random", "a.rail.gz", "--sets", 50, "--costs", "discrete(1,9)", "--seed", 3)
    cli("convert", "a.rail.gz", "b", "--to", "sets")
    expected = orbench.random_instance(50, 200, 0.02, "discrete(1,9)", seed=3)
    assert orbench.load("b", format="sets").digest == expected.digest


def test_files_of_one_name_stay_distinct_in_a_library_run():
    for folder, instance in {"a": TINY, "b": TINY.unicost(), "c": TINY}.items():
        orbench.save(instance, f"{folder}/x.txt")
    run = orbench.run(
        ["a/x.txt", "b/x.txt", "c/x.txt"], problem="cover", solvers={"all": lambda task: range(5)}
    )
    table = run.to_dataframe()[["instance", "solver", "objective"]]
    assert table.to_numpy().tolist() == [
        ["a/x.txt", "all", 9],
        ["b/x.txt", "all", 5],
        ["c/x.txt", "all", 9],
    ]
    assert run.report.exists()


def test_a_failed_trial_gives_status_1(cli):
    Path("my.py").write_text("def solve(task):\n    return [0]")
    assert "uncovered" in cli("run", CREWS, "--solver", "my.py:solve", status=1).stderr
    cli("solve", CREWS, "--solver", "my.py:solve", status=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --suite scp44x", "did you mean 'scp44'"),
        ("run --suite scp4", "--suite demo"),
        ("run --problem packing --solver greedy", "is for cover"),
        ("run --time-limit 0", "positive number"),
        ("run --seeds 0", "at least one seed"),
        ("run --jobs 0", "1 or more"),
        ("run --command x", "NAME=TEMPLATE"),
        ("run --command x=absent-program{rail}", "was not found"),
        ("run --pace x", "--pace 'x' must be NAME=COMMAND"),
        ("run --pace x=sort --command x=sort", "both named x"),
        ("run --suite scp4 --memory-limit lots", "such as 500M"),
        ("run --suite scp4 --reference absent.csv", "cannot read absent.csv"),
        ("run --seeds many", "not a valid integer"),
        ("solve absent.txt", "cannot read absent.txt"),
        ("solve scp4", "is a suite"),
        ("solve demo-hypercube --solver newc[gamma=[1,2]]", "takes one"),
        ("report .", "not a run's folder"),
        ("reproduce gama", "did you mean 'gamma'"),
        ("list things", "choose from suites"),
    ],
)
def test_a_mistake_gets_status_2_and_its_cause(cli, arguments, message):
    assert message in cli(*arguments.split(), status=2).stderr
    assert not Path("reports").exists()


@pytest.mark.parametrize(
    ("what", "entry"),
    [("suites", "rail-large"), ("instances", "429 (optimal)"), ("solvers", "newp")],
)
def test_list(cli, what, entry):
    assert entry in cli("list", what).stdout


@pytest.mark.parametrize("solver", ["search", "highs"])
@pytest.mark.parametrize("name", ["coverage/index.html", "coverage.py", "random.py", "click.py"])
def test_the_working_folder_cannot_replace_a_library(cli, name, solver):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("raise SystemExit('this is not the library')")
    crews = ROOT / "data" / "examples" / "crews.csv"
    assert "objective 3" in cli("solve", crews, "--solver", solver).stdout


def test_an_option_that_is_given_twice_is_not_lost_in_silence(cli):
    crews, problems = ROOT / "data/examples/crews.csv", ["--problem=cover", "--problem=partition"]
    done = cli("run", crews, *problems, "--solver=search", "--out=first", "--out=out")
    assert {record["problem"] for record in records()} == {"cover", "partition"}
    assert "--out is given more than once; only out is used" in done.stderr
    assert "takes one --problem" in cli("solve", crews, *problems, status=2).stderr

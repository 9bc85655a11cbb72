"""The notebooks and the manual's worked examples run as they are written."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, in_process, records

import orbench

pytestmark = pytest.mark.slow


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("name", ["tour", "frames", "valuations"])
def test_a_notebook_runs(name):
    nbclient = pytest.importorskip("nbclient", reason="needs the `dev` extra")
    import nbformat

    notebook = nbclient.execute(nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4), timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    if name == "tour":
        assert {record["status"] for record in records("reports/demo")} == {"feasible", "optimal"}
    elif name == "frames":
        assert "Share so far" in str(outputs) and ">Hull, Leeds<" in str(outputs)
        assert "no cost was given for 'coast'" in str(outputs)
    else:
        assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
        assert "['top', 'bottom']" in str(outputs)


@pytest.mark.parametrize("page", ["library.md", "own-solvers.md"])
def test_the_python_examples_run(page):
    Path("example.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    subprocess.run([sys.executable, "example.py"], check=True)
    assert {record["status"] for record in records("reports/demo")} <= {"feasible", "optimal"}


def test_the_commands_run_in_the_order_of_their_page(cli, mirror):
    shutil.copytree(ROOT / "data" / "examples", "data/examples")
    lines = "".join(blocks("commands.md", "sh")).splitlines()
    commands = [shlex.split(line, comments=True)[3:] for line in lines]
    for command in commands:
        if command[0] not in {"reproduce", "tune"}:  # they take long, and have their own tests
            cli(*command)
    assert "scp410" in Path("reports/both/report.md").read_text("utf-8")
    assert Path("best.txt").read_text().split() == ["early", "shuttle"]


def guide(capsys, first, last):
    """Run some of the guide's commands, and return the sorted lines that each has printed."""
    shutil.copytree(ROOT / "data", "data", ignore=shutil.ignore_patterns("records"))
    printed = []
    for command in "".join(blocks("guide.md", "sh")).replace("\\\n", " ").splitlines()[first:last]:
        in_process(*shlex.split(command)[3:])
        printed.append(lines(capsys.readouterr().out))
    return printed


def lines(text):  # The time varies, and so may the order of equally good solutions.
    return sorted(re.sub(r"(?m), \S+ s$", "", text).splitlines())


def test_the_guide_shows_what_its_commands_print(capsys, patient):
    assert guide(capsys, 0, 8) == list(map(lines, blocks("guide.md", "text")[:8]))
    files = [path.read_text("utf-8") for path in Path("data/examples").glob("*.csv")]
    assert all(any(file.startswith(head) for file in files) for head in blocks("guide.md", "csv"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_guide_leads_from_a_heuristic_to_a_paper(capsys, mirror):
    pytest.importorskip("optuna", reason="needs the `tune` extra")
    assert guide(capsys, 8, None)[-1] == lines(blocks("guide.md", "text")[-1])
    assert blocks("guide.md", "python")[0] in Path("data/solvers/grasp.py").read_text()
    gaps = orbench.open_run("reports/tune-grasp").table("ranking")["gap"]
    assert gaps["tuned"] < 4.5 and round(gaps["defaults"], 1) == 12.2
    Path("paper.tex").write_text(*blocks("guide.md", "latex"))
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper.tex"], capture_output=True
    )
    assert done.returncode == 0 and b"Overfull" not in done.stdout


@pytest.mark.skipif(not shutil.which("awk"), reason="one example is in awk")
def test_the_own_solver_commands_run(cli):
    shutil.copytree(ROOT / "data" / "solvers", "data/solvers")
    for command in blocks("own-solvers.md", "sh"):
        cli(*shlex.split(command.replace("\\\n", " "))[3:])
    found = records("reports/demo")
    assert {r["solver"] for r in found if r["status"] == "feasible"} >= {
        "cheapest.py:solve[noise=0.5]",
        "awk",
    }


def test_an_installed_package_is_found_by_its_entry_point(cli, monkeypatch):
    (table,) = blocks("own-solvers.md", "toml")
    group, entry = re.fullmatch(r'\[project.entry-points."(.*)"\]\n(.*)\n', table).groups()
    Path("site/mine-1.dist-info").mkdir(parents=True)
    Path("site/mine-1.dist-info/METADATA").write_text(
        "Metadata-Version: 2.1\nName: mine\nVersion: 1\n"
    )
    Path("site/mine-1.dist-info/entry_points.txt").write_text(
        f"[{group}]\n" + entry.replace('"', "")
    )
    shutil.copy(ROOT / "data" / "solvers" / "cheapest.py", "site")
    monkeypatch.setenv("PYTHONPATH", str(Path("site").resolve()), prepend=os.pathsep)
    assert "cheapest:solve" in cli("list", "solvers").stdout
    assert (
        "cheapest[noise=1]: feasible"
        in cli("solve", "demo-hypercube", "--solver", "cheapest[noise=1]").stdout
    )

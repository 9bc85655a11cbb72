"""What a paper needs of a report: names, choice, the standard table, statistics and figures."""

import csv
import re
import shutil
import subprocess
from itertools import product
from pathlib import Path

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from scipy import stats
from support import TINY, in_process, records, redraw, result, stored

import orbench
from orbench import OrbenchError
from orbench.report.latex import latex_table

OUT = Path("out")
SOLVER = "def solve(task, step=1):\n    return range(0, len(task.costs), step)\n"


def cells(table):
    return {row[0].text: [cell.text + "!" * cell.best for cell in row[1:]] for row in table.rows}


def three_seeds():
    values = {
        ("p1", "a"): (100, 100, 106), ("p1", "b"): (101, 101, 101),
        ("p2", "a"): (200, 204, 208), ("p2", "b"): (200, 200, 200),
        ("q1", "a"): (55, 55, 55), ("q1", "b"): (50, 50, None),
    }  # fmt: skip
    return stored(
        result(
            name, solver, [[1, value]] if value else [], {"p1": 100, "p2": 200, "q1": 50}[name],
            seed=seed, family=name[0], seconds_to_best=(seed + 1) / 10 if value else None,
        )
        for (name, solver), own in values.items()
        for seed, value in enumerate(own)
    )  # fmt: skip


def test_the_standard_table_holds_the_numbers_worked_out_on_paper():
    table = redraw([three_seeds()], OUT, solvers=["a", "b"]).tables()["cover-standard"]
    assert [cell.text for cell in table.header[2:7]] == ["Best", "Mean", "SD", "Hits", "Time"]
    assert {name: " ".join(row) for name, row in cells(table).items()} == {
        "p1": "100 100! 102.0 3.5 2 0.200 101 101.0! 0.0 0 0.200",
        "p2": "200 200! 204.0 4.0 1 0.200 200! 200.0! 0.0 3 0.200",
        "p": " 0.00%! 2.00%  3 0.200 0.50% 0.50%!  3 0.200",
        "q1": "50 55 55.0! 0.0 0 0.200 50! 50.0† 0.0 2 0.150",
        "q": " 10.00% 10.00%!  0 0.200 0.00%! 33.33%  2 0.150",
        "All": " 3.33% 4.67%!  3 0.200 0.33%! 11.44%  5 0.183",
    }
    assert list(cells(table)) == ["p1", "p2", "p", "q1", "q", "All"]
    first, *_ = csv.DictReader((OUT / "tables/cover-standard.csv").read_text().splitlines())
    wanted = {"best": "100", "mean": "102", "hits": "2", "seconds_to_best": "0.2", "mean_gap": "2"}
    assert first.items() >= wanted.items()
    assert float(first["deviation"]) == pytest.approx(12**0.5)
    assert "| p1 | 100 | **100** | 102.0 | 3.5 | 2 |" in (OUT / "report.md").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(("width", "size"), [(None, 400), (None, 12_345_678), ("240pt", 400)])
def test_a_long_and_wide_standard_table_is_split_to_fit_its_pages(width, size):
    cases = product(range(70), ["WWW", "my_solver[a=1,b=2]", "c"], range(2))
    run = stored(
        result(
            f"i{i}",
            s,
            [[1, size + i + seed]],
            size,
            seed=seed,
            family="fg"[i > 9],
            seconds_to_best=12,
        )
        for i, s, seed in cases
    )
    report = orbench.open_run(run, width=width)
    table = report._document.tables()["cover-standard"]
    text = latex_table(table, report._document.width)
    page = rf"\textwidth={width}" if width else ""
    preamble = rf"\documentclass{{article}}\usepackage{{booktabs}}{page}\begin{{document}}"
    Path("paper.tex").write_text(preamble + text + r"\end{document}")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper.tex"], capture_output=True
    )
    assert done.returncode == 0 and b"Overfull" not in done.stdout
    assert len(re.findall(r"(?m)^i69 &", text)) == len(re.findall(r"(?m)^i0 &", text)) >= 2


def test_a_solver_is_named_on_the_command_line_and_a_list_names_each_item():
    orbench.save(TINY, "tiny.csv")
    solvers = ["--solver=G=greedy", "--solver", "N = newc[gamma=[-2,-3],runs=2]"]
    in_process("run", "tiny.csv", "--problem=cover", *solvers, "--out=out")
    assert {(record["solver"], record["spec"]) for record in records()} == {
        ("G", "greedy"),
        ("N[gamma=-2]", "newc[gamma=-2,runs=2]"),
        ("N[gamma=-3]", "newc[gamma=-3,runs=2]"),
    }
    shown = orbench.open_run("out", solvers=["M=N", "G"]).table("gaps")
    assert list(shown) == ["M[gamma=-2]", "M[gamma=-3]", "G"]


def test_an_equals_sign_in_a_path_is_no_name():
    Path("a=b").mkdir()
    Path("a=b/mine.py").write_text(SOLVER)
    assert orbench.solve(TINY, solver="a=b/mine.py:solve").solver == "mine.py:solve"


def test_a_name_chooses_the_latest_version_and_a_label_chooses_an_earlier_one():
    for code in (SOLVER, SOLVER.replace("range(0", "range(1"), SOLVER):
        Path("mine.py").write_text(code)
        orbench.run(TINY, problem="cover", solvers="mine=mine.py:solve", out="out")
        latest = orbench.open_run("out", solvers="mine").table("objectives")
        assert latest.to_dict("list") == {"mine": [9 if code == SOLVER else 6]}
    earlier, _ = orbench.open_run("out").table("objectives")
    assert orbench.open_run("out", solvers=f"old={earlier}").table("objectives")["old"].item() == 6


def test_a_choice_changes_no_stored_result_and_leaves_no_stale_file():
    run = three_seeds()
    before = (run / "results.jsonl").read_bytes()
    in_process("report", run, "--baseline=a")
    (run / "figures/cover-mine.pdf").touch()
    assert (run / "figures/cover-pairwise-1.pdf").exists()
    in_process("report", run, "--solver=B=b", "--suite=q", "--suite=p2")
    assert (run / "tables/cover-objectives.csv").read_text().split() == [
        "instance,B",
        "q1,50",
        "p2,200",
    ]
    assert not (run / "figures/cover-pairwise-1.pdf").exists()
    assert (run / "figures/cover-mine.pdf").exists()
    assert (run / "results.jsonl").read_bytes() == before
    assert len((run / "results.csv").read_text().splitlines()) == 19


def test_a_hidden_solver_still_gives_the_reference_value():
    run = stored([result("p", "good", [[1, 10]], None), result("p", "poor", [[1, 12]], None)])
    assert orbench.open_run(run, solvers="poor").table("gaps")["poor"].item() == 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solvers": "c"}, "unknown solver 'c'; choose from a, b"),
        ({"solvers": ["x=a", "x=b"]}, "two solvers would get the same name"),
        ({"solvers": "=a"}, "needs text on both sides"),
        ({"suite": "scp4"}, "no suite or instance 'scp4'; it has p, q, p1"),
        ({"solvers": "a", "baseline": "b"}, "unknown baseline 'b'"),
        ({"width": "wide"}, "the width must be a length"),
        ({"width": "240"}, "the width must be a length"),
    ],
)
def test_a_wrong_choice_is_named(options, message):
    with pytest.raises(OrbenchError, match=message):
        orbench.open_run(three_seeds(), **options)


def test_a_baseline_needs_no_parameters_unless_they_tell_solvers_apart():
    solvers = ["g[runs=5]", "n[gamma=1]", "n[gamma=2]"]
    run = stored(result("p", solver, [[1, 5]], None) for solver in solvers)
    assert "cover-pairwise-1" in orbench.open_run(run, baseline="g").plots
    with pytest.raises(OrbenchError, match=r"'n' may be n\[gamma=1\], n\[gamma=2\]"):
        orbench.open_run(run, baseline="n")


def test_a_wrong_baseline_stops_a_run_before_its_trials():
    with pytest.raises(OrbenchError, match="did you mean 'greedy'"):
        orbench.run(TINY, solvers="greedy", baseline="gredy", out="out")
    assert not Path("out/results.jsonl").exists()


def test_a_baseline_keeps_twenty_settings_significant():
    cases = product(range(10), range(20))
    run = stored(result(f"p{i}", f"s{s}", [[1, 100 + s * (i + 1)]], 100) for i, s in cases)
    assert (orbench.open_run(run).table("tests")["holm"] > 0.05).all()
    report = orbench.open_run(run, baseline="s0")
    tests = report.table("tests")
    assert len(tests) == 19 and set(tests["second"]) == {"s0"}
    assert tests["holm"].tolist() == pytest.approx([19 * 2 / 2**10] * 19)
    assert "This lead is statistically significant" in report._document.chapters[0].verdict
    points = report.plot("pairwise-1").axes[1].lines[1]
    assert list(points.get_xdata()) == [0] * 10 and list(points.get_ydata()) == [*range(2, 21, 2)]


def test_friedmans_test_and_the_mean_ranks():
    values = [(1, 2, 3), (1, 3, 2), (2, 1, 3), (1, 2, 3), (1, 2, 3), (1, 2, 3)]
    run = stored(
        result(f"p{i}", s, [[1, 100 + v]], 100)
        for i, row in enumerate(values)
        for s, v in zip("abc", row, strict=True)
    )
    report = orbench.open_run(run)
    assert report.table("ranks")["means"].tolist() == pytest.approx([7 / 6, 2, 17 / 6])
    statistic = 12 / (6 * 3 * 4) * (7**2 + 12**2 + 17**2) - 3 * 6 * 4
    (text,) = (s.text for s in report._document.chapters[0].sections if s.title == "Significance")
    assert f"χ² = {statistic:.1f}, p = {stats.chi2.sf(statistic, 2):.2g}" in text


def test_an_unproved_trial_counts_as_its_limit_in_the_geometric_mean():
    proved = result("p", "s", [[1, 5]], None, status="optimal", bound=5, seconds=3, time_limit=8)
    gave_up = result("q", "s", [[1, 5]], None, bound=4, seconds=2, time_limit=8)
    proofs = orbench.open_run(stored([proved, gave_up])).table("proofs")
    assert proofs["shifted"].item() == pytest.approx((4 * 9) ** 0.5 - 1)


@pytest.mark.parametrize("width", ["8.5cm", "7in"])
def test_every_figure_has_the_width_of_the_column_and_readable_text_inside_it(width):
    report = orbench.open_run(three_seeds(), baseline="a", width=width)
    assert len(report.plots) == 5
    for figure in map(report.plot, report.plots):
        assert figure.get_figwidth() == pytest.approx({"8.5cm": 8.5 / 2.54, "7in": 7}[width])
        texts = [text for text in figure.findobj(Text) if text.get_text()]
        assert {text.get_fontsize() for text in texts} == {8}
        box = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer())
        assert box.x0 >= 0 and box.x1 <= figure.get_figwidth()
        assert box.y0 >= 0 and box.y1 <= figure.get_figheight()


def test_opening_a_run_writes_nothing_and_gives_every_table():
    run = three_seeds()
    Path("best.csv").write_text("instance,value\np1,99\n")
    before = sorted(run.rglob("*"))
    report = orbench.open_run(run, reference="best.csv")
    assert all(len(report.table(name)) for name in report.tables)
    assert sorted(run.rglob("*")) == before
    with pytest.raises(OrbenchError, match="did you mean 'cover-standard'"):
        report.table("cover-standart")

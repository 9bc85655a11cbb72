import csv
import json
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from support import TINY, records, redraw, result, stored

import orbench
from orbench.cli.terminal import print_table
from orbench.experiment.stored import store
from orbench.report.frame import tidy
from orbench.report.plots.convergence import convergence
from orbench.report.plots.style import styles_for

SPECIAL_NAMES = [
    "<script>alert(1)</script>",
    "a|b_c%d$x$ \\input{z}",
    "=1+1",
    "_under",
    "[x](y) *b* é 日本",
]


def folder(name, results, cpu=None):
    path = stored(results, name)
    if cpu:
        (path / "run.json").write_text(json.dumps(store.read_provenance(path) | {"cpu": cpu}))
    return path


@pytest.fixture(scope="module")
def special_report(tmp_path_factory):
    names = [*SPECIAL_NAMES, "p9", "p10"]
    results = [
        result(
            name,
            solver,
            [[0.01, 150], [0.1 * (j + 1), 100 + i * j + seed]],
            100,
            seed=seed,
            family=f"f{i % 2}",
            residuals=[1, 0.1],
        )
        for i, name in enumerate(names)
        for j, solver in enumerate(SPECIAL_NAMES)
        for seed in range(2)
    ]
    results[-1] = result(
        "p10", SPECIAL_NAMES[-1], [], 100, seed=1, family="f0", message=SPECIAL_NAMES[0]
    )
    out = tmp_path_factory.mktemp("report")
    redraw([folder(tmp_path_factory.mktemp("run"), results)], out)
    return out


@pytest.fixture
def page(special_report):
    playwright = pytest.importorskip("playwright.sync_api", reason="needs the `dev` extra")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on PATH")
    with playwright.sync_playwright() as driver:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        page, events = driver.chromium.launch(executable_path=chromium, args=flags).new_page(), []
        for kind in ("console", "pageerror", "dialog", "request"):
            page.on(kind, lambda event: events.append(getattr(event, "url", event)))
        page.goto(address := (special_report / "index.html").as_uri())
        yield page
        assert events == [address]


@pytest.mark.slow
def test_the_page_sorts_filters_and_keeps_names_as_text(page):
    table = page.locator(".objectives")

    def shown():
        return table.locator("tbody tr:visible td:first-child > span").all_text_contents()

    assert set(shown()) == {*SPECIAL_NAMES, "p9", "p10"}
    table.locator("th").nth(3).click()
    assert shown() == [*SPECIAL_NAMES, "p9", "p10"]
    table.locator("th").nth(3).click()
    assert shown()[0] == "p10"
    table.locator("input").fill("P9")
    assert shown() == ["p9"]
    assert set(SPECIAL_NAMES) <= set(page.locator("svg text").all_text_contents())


def test_the_page_fits_a_phone_and_has_a_dark_theme(page):
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    background = "getComputedStyle(document.body).backgroundColor"
    light = page.evaluate(background)
    page.emulate_media(color_scheme="dark")
    assert page.evaluate(background) != light
    page.click("#theme")
    assert page.evaluate(background) == light


def test_markdown_renders_names_as_text_and_its_figures_exist(special_report):
    html = (
        MarkdownIt("commonmark")
        .enable("table")
        .render((special_report / "report.md").read_text("utf-8"))
    )
    tree = ElementTree.fromstring(f"<body>{html.replace('<br>', '<br/>')}</body>")
    assert set(SPECIAL_NAMES) <= {cell.text for cell in tree.iter("td")}
    assert not [*tree.iter("script"), *tree.iter("a"), *tree.iter("em")]
    assert next(tree.iter("code")).text == "orbench run '```'\n"
    figures = [ElementTree.parse(special_report / image.get("src")) for image in tree.iter("img")]
    assert len(figures) == 5


def test_no_csv_cell_is_a_formula(special_report):
    with (special_report / "results.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["solver"] for row in rows} == {name.replace("=", "'=") for name in SPECIAL_NAMES}
    assert not {"solution", "trace"} & set(rows[0])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_and_figures_compile_in_latex(special_report):
    inputs = [rf"\input{{{path.as_posix()}}}" for path in special_report.glob("tables/*.tex")]
    inputs += [
        rf"\includegraphics[width=9cm]{{{path.as_posix()}}}"
        for path in special_report.glob("figures/*.pdf")
    ]
    assert len(inputs) == 15
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    Path("paper.tex").write_text("\n\n".join([preamble, *inputs, r"\end{document}"]))
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper.tex"], capture_output=True, errors="replace"
    )
    assert done.returncode == 0, done.stdout[-2000:]


def test_a_long_message_wraps_in_latex():
    chapter_of([result("p", "s", [], None, message="no solution " * 10)])
    assert r"{tabular}{llrlp{0.5\linewidth}}" in Path("a/tables/cover-trouble.tex").read_text()


def test_a_failure_is_mentioned_and_listed(special_report):
    text = (special_report / "report.md").read_text("utf-8")
    for phrase in (
        "1 trial ended without a usable solution",
        "1 of 2 failed",
        "Failures and flags",
        "By family",
    ):
        assert phrase in text


def test_a_section_appears_only_with_data_for_it():
    document = redraw([folder("a", [result("p", "s", [[1, 5]], None)])], Path("a"))
    (chapter,) = document.chapters
    assert [section.title for section in chapter.sections] == [
        "By instance",
        "The standard table",
        "Convergence",
    ]
    assert "No reference value is known for p" in chapter.notes[0]


def test_proofs_and_bounds_are_shown_only_for_solvers_that_give_bounds():
    results = [
        result("p", "exact", [[1, 8]], None, status="optimal", bound=8, seconds=3),
        result("q", "exact", [[1, 10]], None, bound=7),
        *(result(name, "guess", [[1, 12]], None) for name in "pq"),
    ]
    (chapter,) = redraw([folder("a", results)], Path("a")).chapters
    (section,) = (section for section in chapter.sections if section.title == "Proofs")
    (row,) = section.tables[0].rows
    assert [cell.text for cell in row] == ["exact", "1/2", "15.00%", "3 s", "1.8 s"]  # √(4 × 2) − 1
    proved = section.plots[0].draw().axes[0].lines[0]
    assert (proved.get_xdata()[1], list(proved.get_ydata())) == (3, [0, 0.5, 0.5])
    text = Path("a/report.md").read_text("utf-8")
    assert "proved optimal</sub>" in text and "bound 7 (30.00%)" in text
    assert r"q & 10 & 7 & -- \\" in Path("a/tables/cover-bounds.tex").read_text()
    assert r"30.00\%" in Path("a/tables/cover-optimality-gaps.tex").read_text()


@pytest.mark.parametrize(
    ("trace", "status", "bound", "plots"),
    [
        ([[1, 8]], "optimal", 8, ["proofs"]),
        ([[1, 8]], "feasible", 7, ["open-gaps"]),
        ([], "timeout", 7, []),
    ],
)
def test_no_plot_of_proofs_is_empty(trace, status, bound, plots):
    chapter = chapter_of([result(p, "s", trace, None, status=status, bound=bound) for p in "pq"])
    (section,) = (section for section in chapter.sections if section.title == "Proofs")
    assert [plot.name for plot in section.plots] == plots


def test_an_instance_that_one_solver_proves_infeasible_is_no_failure_of_another():
    results = [
        result("p", "exact", [], None, problem="partition", status="infeasible"),
        result("p", "guess", [], None, problem="partition"),
        *(result("q", solver, [[1, 5]], 5, problem="partition") for solver in ("exact", "guess")),
    ]
    (chapter,) = redraw([folder("a", results)], Path("a")).chapters
    assert chapter.verdict == "exact and guess tie for best, with a mean gap of 0.00%."
    assert "no partition exists for p" in chapter.notes[0]
    (table,) = next(section.tables for section in chapter.sections if section.title == "Proofs")
    assert [[cell.text for cell in row[:3]] for row in table.rows] == [["exact", "0/2", "1/2"]]


def test_an_instance_without_any_known_solution_is_not_said_to_have_a_best_objective():
    notes = chapter_of([result("p", "s", [[1, 5]], None), result("q", "s", [], None)]).notes
    assert notes[1].startswith("No solver found a solution for q,")
    assert notes[2].startswith("No reference value is known for p, so")


def test_the_variants_of_an_instance_are_told_apart_in_words():
    variants = ["demand 10", "", "demand 2"]
    results = [result("p", "s", [[1, 5]], None, variant=v, digest=f"{v}!") for v in variants]
    assert list(tidy(results)["instance"]) == ["p", "p (demand 2)", "p (demand 10)"]


def test_the_best_coverage_is_the_largest():
    results = [
        result("p", "s", [[1, profit]], 10, problem="coverage", seed=seed, bound=bound)
        for seed, (profit, bound) in enumerate([(8, 16), (9, 12)])
    ]
    (chapter,) = redraw([folder("a", results)], Path("a")).chapters
    (section,) = (section for section in chapter.sections if section.title == "By instance")
    cell = section.tables[0].rows[0][2]
    assert (chapter.title, cell.text, cell.key) == ("Maximum coverage", "9", 15)
    assert cell.details[-1] == "bound 12 (37.50%)"


@pytest.mark.parametrize(
    ("status", "verdict"), [("error", "No trial found"), ("infeasible", "No instance has")]
)
def test_a_run_without_any_solution_still_has_a_report(status, verdict):
    results = [
        result(name, solver, [], None, status=status, seconds=0) for name in "pq" for solver in "st"
    ]
    assert redraw([folder("a", results)], Path("a")).chapters[0].verdict.startswith(verdict)


def test_merging_runs_warns_of_different_hardware():
    runs = [
        folder(name, [result("p", name, [[1, value]], 4)], cpu=f"{name} CPU")
        for name, value in {"a": 5, "b": 4}.items()
    ]
    document = redraw(runs, Path("both"))
    assert "different hardware (a CPU; b CPU)" in document.warnings[0]
    assert document.chapters[0].verdict == (
        "b is best, with a mean gap of 0.00%, which is 25 percentage points ahead of a."
        " The two solvers differ on too few instances for a significance test."
    )


def chapter_of(results):
    return redraw([folder("a", results)], Path("a")).chapters[0]


def columns(table):
    return {head.text: [row[i].text for row in table.rows] for i, head in enumerate(table.header)}


def test_a_mean_over_fewer_instances_is_marked_and_is_not_best():
    results = [result(name, "all", [[1, 110]], 100, family=name[0]) for name in ("a1", "a2", "b1")]
    chapter = chapter_of([*results, result("a1", "few", [[1, 100]], 100, family="a")])
    assert columns(chapter.ranking)["Mean gap"] == ["10.00%", "0.00%†"]
    (families,) = next(s.tables for s in chapter.sections if s.title == "By family")
    cells = [(cell.text, cell.best) for cell in families.rows[0][2:]]
    assert cells == [("10.00%", True), ("0.00% (on 1 of 2)", False)]
    assert r"0.00\%\dag{}" in Path("a/tables/cover-ranking.tex").read_text()


def test_solvers_that_ran_on_different_instances_have_no_best():
    chapter = chapter_of([result("p", "a", [[1, 100]], 100), result("q", "b", [[1, 110]], 100)])
    assert chapter.verdict.endswith("none is best.")


def test_seeds_that_gave_one_run_get_a_note():
    results = [
        result("p", solver, [[1 + seed, 100]], 100, seed=seed, solution=[seed * step])
        for solver, step in {"fixed": 0, "random": 1}.items()
        for seed in range(3)
    ]
    (note,) = chapter_of(results).notes
    assert note.startswith("Every seed gave the same run for fixed.")


def test_threads_memory_and_overruns_are_shown():
    chapter = chapter_of(
        [
            result("p", "wide", [[1, 100]], 100, threads=4, peak_mb=2048.0),
            result("p", "late", [[1.3, 101]], 100, overrun_seconds=0.3),
            result("p", "hog", [], 100, status="memout", peak_mb=512.4),
        ]
    )
    shown = columns(chapter.ranking)
    assert shown["Threads"] == ["4", "1", "1"]
    assert shown["Peak memory"] == ["2.0 GB", "–", "512 MB"]
    assert shown["Overrun"] == ["–", "0.3 s", "–"]
    assert columns(chapter.sections[-1].tables[0])["Status"] == ["memout"]


def test_the_best_bound_is_drawn_as_it_rose():
    bounds = {"a": [[1, 80], [4, 95]], "b": [[2, 90], [3, 91], [5, 93]]}
    results = [
        result("p", s, [[1, 100]], 100, seconds=9, bound=steps[-1][1], bound_trace=steps)
        for s, steps in bounds.items()
    ]
    (axes,) = convergence(tidy(results), styles_for(bounds)).axes
    (dotted,) = (line for line in axes.lines if line.get_linestyle() == ":")
    assert dotted.get_xydata()[:-1].tolist() == [[1, 80], [2, 90], [3, 91], [4, 95]]


@pytest.mark.parametrize(("first", "drawn"), [(10**15, {0}), (11 * 10**14, {10, 0})])
def test_the_axis_of_large_objectives_needs_no_factor(first, drawn):
    trials = tidy([result("p", "s", [[0.1, first], [1, 10**15]], 10**15)])
    figure = convergence(trials, styles_for("s"))
    figure.draw_without_rendering()
    (axes,) = figure.axes
    assert set(axes.lines[0].get_ydata()) == drawn
    assert axes.texts[0].get_text() == f"relative to {10**15}"
    assert not axes.yaxis.get_major_formatter().get_offset()


def test_a_report_is_the_same_whether_forks_draw_it_or_not(cli):
    results = [result(name, s, [[1, 100 + ord(s)]], 100) for name in "pq" for s in "st"]
    redraw([folder("a", results)], Path("here"))
    cli("report", "a", "--out", "forked")
    files = ["index.html", *(f"figures/{path.name}" for path in Path("here/figures").iterdir())]
    assert len(files) == 9
    assert all(Path("here", f).read_bytes() == Path("forked", f).read_bytes() for f in files)


def test_a_large_mean_is_written_in_full():
    results = [result("p", "s", [[1, 12620100 + seed]], None, seed=seed) for seed in (0, 2)]
    (table,) = chapter_of(results).sections[0].tables
    assert table.rows[0][2].details[0] == "12620101 ± 1.4"


def test_a_solver_that_answers_only_at_its_end_is_marked_as_having_no_trace():
    traces = {
        "anytime": [[0.1, 110], [0.3, 100]],
        "pace": [[30.0, 100]],
        "buffered": [[29.9, 120], [29.9, 101]],
        "lucky": [[0.1, 102]],
    }
    results = [
        result(name, solver, trace, 100, seconds=30, time_limit=30)
        for name in "pq"
        for solver, trace in traces.items()
    ]
    results += [result(name, "newc", [[0.01, 103]], 100, seconds=0.01) for name in "pq"]
    chapter = chapter_of(results)
    shown = columns(chapter.ranking)
    integrals = dict(zip(shown["Solver"], shown["Primal integral"], strict=True))
    assert {solver: text for solver, text in integrals.items() if "trace" in text} == {
        "pace": "30 (no trace)",
        "buffered": "29.9 (no trace)",
    }
    phrase = "There is no trace for buffered, pace:"
    assert chapter.notes[0].startswith(phrase)
    plots = [plot for section in chapter.sections for plot in section.plots]
    assert [p.name for p in plots if phrase in p.caption] == ["attainment", "convergence-1"]


def test_a_terminal_puts_a_numbers_remark_below_it(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    print_table(chapter_of([result("p", "pace", [[30, 100]], 100, seconds=30)]).ranking)
    assert capsys.readouterr().out.splitlines()[-1].strip() == "(no trace)"


def test_a_report_claims_no_check_of_an_edited_record():
    orbench.run(TINY, problem="cover", solvers="greedy", out="out")
    assert "checked when their trials ran" in Path("out/report.md").read_text("utf-8")
    (record,) = records()
    Path("out/results.jsonl").write_text(json.dumps(record | {"solution": [0]}) + "\n")
    (warning,) = redraw([Path("out")], Path("out")).warnings
    assert warning.startswith("1 result of greedy, on tiny, changed") and "NOT CHECKED" in warning
    for page in ("report.md", "index.html"):
        assert "checked when" not in Path("out", page).read_text("utf-8")
    (again,) = orbench.run(TINY, problem="cover", solvers="greedy", out="out").results
    assert (again.solution, again.flags) == (record["solution"], [])


def test_trials_that_got_much_less_than_a_core_are_named():
    times = {"fine": (2, 1.9), "starved": (2, 0.8), "short": (0.01, 0), "unknown": (2, None)}
    results = [
        result("p", solver, [[0.01, 5]], 5, seconds=seconds, cpu_seconds=cpu)
        for solver, (seconds, cpu) in times.items()
    ]
    (warning,) = redraw([folder("run", results)], Path("out")).warnings
    assert warning.startswith("1 trial of starved got much less than a whole core: 40%")


@pytest.mark.parametrize(("seeds", "unit"), [(1, "instances"), (2, "trials")])
def test_captions_and_legends_describe_what_is_drawn(seeds, unit):
    results = [
        result(name, solver, [[0.1, 5]] * (solver == "finds"), 5, seed=seed)
        for name in "pq"
        for solver in ("finds", "fails")
        for seed in range(seeds)
    ]
    redraw([folder("run", results)], Path("out"))
    assert f"The share of each solver's {unit}" in Path("out/report.md").read_text("utf-8")
    assert f"Share of {unit}" in Path("out/figures/cover-attainment.svg").read_text("utf-8")
    drawn = Path("out/figures/cover-convergence-1.svg").read_text("utf-8")
    assert "finds" in drawn and "fails" not in drawn and "best bound" not in drawn

"""Files of other programs give the right value, and each option that a message offers works."""

import logging
import re
from pathlib import Path

import pytest
from support import ROOT, TINY
from test_detection import named_formats, refusal

import orbench
from orbench import Instance, OrbenchError
from orbench.instances.formats.reading import parse
from orbench.instances.formats.registry import FORMATS

CASES = ROOT / "tests" / "cases"
FAULTS = CASES / "faults"
GRAPH = (FAULTS / "guards.mwvc").read_text()
pytestmark = pytest.mark.usefixtures("patient")


@pytest.mark.parametrize(
    ("name", "objective", "labels"),
    [
        ("pulp3_packing.mps", 5, ["a", "c"]),
        ("pulp4_packing.mps", 5, ["a", "c"]),
        ("pulp4_partition.mps", -5, ["a", "c"]),
        ("unreachable.lp", 18, ["b", "d"]),
        ("gurobi_fixed.mps", 5, ["x[0]", "x[2]"]),
        ("name_column.mps", 4, ["b"]),
        ("sense_comment.mps", 5, ["a", "c"]),
        ("unsigned.mtx", 1, [2]),
    ],
)
def test_a_programs_file_gives_its_optimum(name, objective, labels):
    result = orbench.solve(FAULTS / name)
    assert (result.status, result.objective, result.labels) == ("optimal", objective, labels)


@pytest.mark.parametrize("ending", ["mps", "lp", "mps with OBJSENSE"])
def test_a_maximisation_is_read_as_the_installed_pulp_writes_it(ending):
    pulp = pytest.importorskip("pulp", reason="needs the `exact` extra")
    model = pulp.LpProblem("t", pulp.LpMaximize)
    new = getattr(model, "add_variable", pulp.LpVariable)
    a, b, c = (new(name, 0, 1, "Binary") for name in "abc")
    model += 3 * a + 4 * b + 2 * c
    model += a + b <= 1
    model += b + c <= 1
    if ending == "lp":
        model.writeLP("model")
    else:
        model.writeMPS("model", with_objsense=ending != "mps")
    assert orbench.solve(Path("model")).objective == 5


@pytest.mark.parametrize("name", ["NAME", "rows", "RHS", "Bounds", "ranges", "objsense", "endata"])
def test_a_column_may_have_the_name_of_a_section(name):
    text = (FAULTS / "name_column.mps").read_text().replace(" name ", f" {name} ")
    instance = parse(text.encode(), "f")
    assert (instance.set_labels, instance.costs.tolist()) == ((name, "b", "c"), [3, 4, 2])


@pytest.mark.parametrize("fixing", [" t5: z5 <= 0\n", " t5: - z5 = 0\n", ""])
def test_an_unreachable_element_may_be_written_in_several_ways(fixing):
    text = (FAULTS / "unreachable.lp").read_text().replace(" t5: z5 = 0\n", fixing)
    if not fixing:
        text = text.replace("Binaries", "Bounds\n z5 = 0\nBinaries").replace(" z5\nEnd", "\nEnd")
    instance = parse(text.encode(), "f")
    assert (instance.n_sets, orbench.solve(instance).objective) == (4, 18)


@pytest.mark.parametrize("label", ["e1x", "E7", "scenario", "pwlobj", "objective"])
def test_a_label_that_some_solver_misreads_is_not_written(label):
    orbench.save(Instance.from_sets({label: [1], "b": [1]}), "model.lp")
    assert orbench.load("model.lp").set_labels == ("x1", "x2")


@pytest.mark.parametrize(
    ("name", "comment", "advice", "options", "optimum"),
    [
        ("g.wclq", "", "format='dimacs[complement=true]'", "dimacs[complement=true]", 15),
        ("g.clq.txt", "", "format='dimacs[complement=true]'", "dimacs[complement=true]", 15),
        ("g.txt", "c Max Clique\n", "'dimacs[complement=true]'", "dimacs[complement=true]", 15),
        ("g.mwvc", "c hidden clique\n", "give problem='cover'", "cover", 11),
        ("g.txt", "c minimum vertex cover\n", "give problem='cover'", "cover", 11),
    ],
)
def test_a_file_that_is_meant_for_another_problem_says_so(
    name, comment, advice, options, optimum, caplog
):
    Path(name).write_text(comment + GRAPH)
    assert orbench.solve(name).objective == 9
    assert advice in caplog.text
    caplog.clear()
    given = {"problem" if options == "cover" else "format": options}
    assert orbench.solve(name, **given).objective == optimum
    assert "meant for" not in caplog.text


def test_other_formats_have_purposes_and_complements_too(caplog):
    Path("g.clq").write_text("4 4\n2 3\n1 3\n1 2 4\n3\n")
    orbench.load("g.clq")
    (format,) = named_formats(caplog.text)
    assert (format, orbench.solve("g.clq", format=format).labels) == (
        "metis[complement=true]",
        [1, 2, 3],
    )
    orbench.save(TINY, "t.txt")
    Path("t.txt").write_text("# A set partitioning problem\n" + Path("t.txt").read_text())
    orbench.load("t.txt")
    assert "meant for a partition, but orbench looks for a cover" in caplog.text
    assert "limit is" in refusal("p edge 100000 0\n", "dimacs[complement=true]")


@pytest.mark.parametrize(("name", "optimum"), [("tiles.txt", 3), ("duties.txt", 2)])
@pytest.mark.parametrize("title", ["", "# a comment\n\n"])
def test_every_option_for_a_strange_header_gives_the_optimum(name, optimum, title):
    Path(name).write_text(title + (FAULTS / name).read_text())
    formats = named_formats(refusal(Path(name).read_text()))
    assert {orbench.solve(name, "partition", format=f).objective for f in formats} == {optimum}


def test_a_lone_count_that_is_read_as_a_set_gets_a_note(caplog):
    orbench.load(FAULTS / "tiles.txt", format="lines[base=0,header=false]")
    assert named_formats(caplog.text) == ["lines[base=0,header=false,skip=1]"]


def test_lines_of_text_above_any_format_can_be_skipped():
    orbench.save(TINY, "t.txt")
    text = "Instance 7\nby the depot\n" + Path("t.txt").read_text()
    assert named_formats(refusal(text)) == ["orlib[skip=2]"]
    assert parse(text.encode(), "f", "orlib[skip=2]").digest == TINY.digest
    assert "empty after `skip`" in refusal(text, "orlib[skip=99]")
    assert "skip must be a number of lines" in refusal(text, "orlib[skip=-1]")


@pytest.mark.parametrize(
    "text",
    [
        (FAULTS / "points.txt").read_text(),
        "0.5 1.5\n2.5 0.25\n3 4.5\n7 1\n",
        "town,lat,lon\nAsh,51.2,0.3\nElm,51.4,0.1\n",
        "NAME : t\nTYPE : TSP\nNODE_COORD_SECTION\n1 0 0\n",
    ],
)
def test_coordinates_are_told_what_to_do(text):
    assert "not coordinates" in refusal(text) and "metis" not in refusal(text)


ODD_TEXTS = [
    "3 5\n1 2 3\n3 4\n4 5\n",
    "7\n1 2\n2 3\n",
    "4\n3\n1 2\n2 3\n3 4\n",
    "1 2\n2 3\n3 4\n4 1\n",
    "5.5 1 2\n4.25 3 4\n9 2 3 4\n",
    "site,town,km\na,x,1\na,y,9\nb,x,9\nb,y,2\n",
    "site,town,cost\na,x,1\na,y,2\n",
    "town,a,b\nx,1.5,9\ny,7,2\n",
    "set,element,price,weight\na,x,1,2\na,y,1,3\n",
    "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 3\n2 1 4\n",
    "Title\np edge 2 1\ne 1 2\n",
    "p ds 2 5\n1 2\n",
]
SAMPLES = {path.name: path.read_bytes() for path in CASES.rglob("*") if path.is_file()}
SAMPLES |= {repr(text): text.encode() for text in ODD_TEXTS}


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_every_option_that_an_error_offers_reads_the_whole_file(name, caplog):
    caplog.set_level(logging.ERROR)
    for tried in [None, *FORMATS]:
        try:
            parse(SAMPLES[name], "f", tried)
        except OrbenchError as error:
            for format in set(named_formats(error)) - {"to", "csv[...]"}:
                assert parse(SAMPLES[name], "f", re.sub(r"=R\b", "=5", format)).n_sets


def test_an_option_in_a_note_keeps_the_sheet_and_the_skipped_lines(caplog):
    openpyxl = pytest.importorskip("openpyxl", reason="needs the `dev` extra")
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    for row in [("set", "element", "pay"), ("a", "x", 4)]:
        (book["May"] if "May" in book else book.create_sheet("May")).append(row)
    book.save("book.xlsx")
    orbench.load("book.xlsx")
    assert orbench.load("book.xlsx", format=named_formats(caplog.text)[0]).costs.tolist() == [4]

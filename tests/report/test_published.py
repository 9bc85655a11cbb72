"""Other people's results are read as they are typed, and compared only with their like."""

import math
from pathlib import Path

import pytest
from support import ROOT, TINY, in_process, redraw, result, stored

import orbench
from orbench import OrbenchError
from orbench.instances.published.catalog import entries
from orbench.instances.published.names import in_catalog
from orbench.instances.published.results import read_results

EXAMPLES = ROOT / "data" / "published"


def table(text, name="paper.csv"):
    Path(name).write_text(text, "utf-8")
    return Path(name)


def values(text):
    rows = read_results(table(text))
    return [
        (r.instance, r.solver, *(None if math.isnan(v) else v for v in (r.best, r.mean)))
        for r in rows
    ]


def run_on(*names, proven=False):
    return stored(
        result(name, "mine", [[1, 100 + 2 * seed]], 100, seed=seed, best_known_proven=proven)
        for name in names
        for seed in range(3)
    )


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("4.1", "scp41"), ("4.10", "scp410"), ("４,10", "scp410"), ("SCP4.1", "scp41"),
        ("A.1", "scpa1"), ("a1", "scpa1"), ("NRE.1", "scpnre1"), ("F.2", "scpnrf2"),
        ("CYC.6", "scpcyc06"), ("CYC.10", "scpcyc10"), ("CLR.10", "scpclr10"), ("STS405", "stn405"),
        ("RAIL 507", "rail507"), ("scp41.txt", "scp41"), ("NW01", "sppnw01"), ("4.11", ""),
        ("E.1", "scpe1 scpnre1"), ("Average", ""),
    ],
)  # fmt: skip
def test_the_names_that_papers_use(name, meant):
    assert in_catalog(name) == meant.split()


def test_every_name_of_the_catalog_stands_for_itself():
    assert [name for name in entries() if name not in in_catalog(name)] == []


def test_the_rest_of_a_table_tells_which_family_e_is():
    assert in_catalog("E.1", ["E.1", "F.1"]) == ["scpnre1"]
    assert in_catalog("E.1", ["E.1", "NRE.1"]) == ["scpe1"]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (
            "Instance,GA,SA\n4.1,429*,–\n4.2,,*513\n",
            [("4.1", "GA", 429, None), ("4.2", "SA", 513, None)],
        ),
        ("Table 3\n\nProblem;GA (avg)\n4,1;430,5\n", [("4,1", "GA", None, 430.5)]),
        (
            "Inst.,m,n,Opt,GA best,GA mean,GA time,GA gap (%)\nA.1,3,9,5,6,7,8,9\n",
            [("A.1", "GA", 6, 7)],
        ),
        ("instance,Best known,GA,Remarks\nA.1,5,6,hard\n", [("A.1", "GA", 6, None)]),
        (",GA (mean of 10),SA\nA.1,6,\nA.2,n/a,\n", [("A.1", "GA (mean of 10)", None, 6)]),
        ("instance,best,average\nA.1,6,7\n", [("A.1", "paper", 6, 7)]),
        ("solver,value,instance,note,seconds\nGA,6,A.1,x,<0.01\n", [("A.1", "GA", 6, None)]),
        ("instance,algorithm,mean value\nA.1,GA,6\n", [("A.1", "GA", None, 6)]),
    ],
)
def test_a_table_is_read_as_it_is_typed(text, rows):
    assert values(text) == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instance,GA\n4.1,1\n4.2,2\n4.1,3\n", "line 4: 4.1 may stand for 4.10, whose zero"),
        ("instance,GA\n5.9,-\n5.1,3\n", "line 3: 5.1 may stand for 5.10"),
        ("instance,GA\nA.1,1\nA.1,2\n", "line 3: GA has a second row for A.1"),
        ("instance,GA\nA.1,4 29x\n", "line 2: the value of 'GA', '4 29x' is not"),
        ("instance,GA\n,4\n", "line 2: the row names no instance"),
        ("instance,solver,best\nA.1,,4\n", "line 2: the row names no solver"),
        ("4.1,434,436\n4.2,529,513\n", "line 1: the heading '434' is no solver's name"),
        (",GA,,SA,\ninstance,best,avg,best,avg\nA.1,1,2,3,4\n", "heading of one line"),
        ("instance,GA\nA.1,-\n", "has no row with a best or a mean value"),
        ("just words\n", "is no table"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_reason(text, message):
    with pytest.raises(OrbenchError, match=message):
        values(text)


def test_the_examples_name_the_catalogs_instances():
    wide, long = read_results(EXAMPLES / "thesis_wide.csv"), read_results(EXAMPLES / "ac_cft.csv")
    assert len(wide) == 2 * 63 and len(long) == 87
    for row in [*wide, *long]:
        (name,) = in_catalog(row.instance)
        optimum = entries()[name].references["cover"].value
        assert optimum <= row.best < 1.3 * optimum


def test_a_best_is_compared_with_a_best_and_a_mean_with_a_mean():
    names = [f"p{i}" for i in range(6)]
    rows = "".join(f"{name},101,101,103,0.001\n" for name in names)
    paper = table("instance,B,M best,M mean,M time\n" + rows)
    report = orbench.open_run(run_on(*names), published=paper, baseline="mine")
    tests = report.table("tests").set_index("first")[["compared", "wins", "losses"]]
    assert tests.loc["B (published)"].tolist() == ["bests", 0, 6]  # although 101 beats mine's mean
    assert tests.loc["M (published)"].tolist() == ["means", 0, 6]
    ranking = report.table("ranking")
    assert ranking["gap"].tolist()[:2] == [2, 3] and ranking["best_gap"].tolist() == [0, 1, 1]
    assert ranking["seconds"].dropna().index.tolist() == list(report.table("times")) == ["mine"]
    assert report.table("ranks")["bests"].tolist() == [1, 2.5, 2.5]
    for plot in ("attainment", "convergence-1"):
        assert not any("published" in text.get_text() for text in report.plot(plot).texts)


def test_published_results_are_marked_credited_and_kept():
    run = run_on("scp41", "scp410")
    paper = table(
        "instance,solver,best,source\n4.10,<G&A>,104,Beasley & Chu\n4.1,<G&A>,102,Beasley & Chu\n"
    )
    in_process("report", run, "--published", paper)
    paper.unlink()
    in_process("report", run)
    assert orbench.open_run(run).table("objectives")["<G&A> (published)"].tolist() == [102, 104]
    credit = "not checked, and their times are not compared: &lt;G&amp;A&gt; from Beasley &amp; Chu"
    assert all(credit in (run / page).read_text("utf-8") for page in ("index.html", "report.md"))
    assert r"from Beasley \& Chu" in (run / "tables/cover-standard.tex").read_text()
    corrected = table("instance,solver,best,source\n4.1,<G&A>,101,Beasley & Chu\n")
    in_process("report", run, "--published", corrected)
    assert orbench.open_run(run).table("objectives").iloc[:, 1].dropna().tolist() == [101]


def test_a_run_keeps_a_table_for_instances_that_are_run_later():
    paper = table("instance,GA\ntiny,4\ndemo-hypercube,9\n")
    options = {"problem": "cover", "solvers": "greedy", "out": "out"}
    orbench.run(TINY, published=paper, baseline="GA", **options)
    orbench.run("demo-hypercube", **options)
    shown = orbench.open_run("out", solvers=["Theirs=GA", "greedy"]).table("objectives")
    assert shown["Theirs (published)"].to_dict() == {"demo-hypercube": 9, "tiny": 4}


def test_a_value_that_beats_a_proved_optimum_is_named_and_not_counted():
    paper = table("instance,GA mean\np,99\nq,100\n")
    document = redraw([run_on("p", "q", proven=True)], Path("out"), published=paper)
    (warning,) = document.warnings
    assert "BEATS A PROVED OPTIMUM OR BOUND: GA on p (99)." in warning
    assert document.chapters[0].verdict.startswith("mine has a mean gap")
    assert "| 99! |" in Path("out/report.md").read_text("utf-8")


def test_a_value_that_beats_an_unproved_reference_counts():
    document = redraw([run_on("p")], Path("out"), published=table("instance,GA mean\np,99\n"))
    assert not document.warnings
    assert document.chapters[0].verdict.startswith("GA (published) is best, with a mean gap of -1")


@pytest.mark.parametrize(
    ("instances", "name", "message"),
    [
        (["scpe1", "scpnre1"], "E.1", "E.1 may be scpe1 or scpnre1, and is left out"),
        (["scpnre1"], "E.1", "E.1 may be scpe1 or scpnre1, and is taken as scpnre1"),
        (["scp41"], "4.11", "match no instance of the run or of the catalog: 4.11"),
        (["scp41"], "4.2", "No published result of GA is for an instance and problem of this run"),
    ],
)
def test_a_name_that_fits_badly_gets_its_reason(instances, name, message, caplog):
    orbench.open_run(run_on(*instances), published=table(f"instance,GA\n{name},105\n"))
    assert message in caplog.text


def test_a_mean_that_beats_its_best_is_named(caplog):
    orbench.open_run(run_on("p"), published=table("instance,GA best,GA mean\np,105,104\n"))
    assert "so one of them is wrong: GA on p." in caplog.text

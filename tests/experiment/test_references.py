"""A gap is measured from the user's reference value, or otherwise from the current catalog."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest
from support import TINY, records, redraw, result

import orbench
from orbench import OrbenchError
from orbench.experiment.references import KEPT, References
from orbench.experiment.stored import store
from orbench.instances.published import catalog
from orbench.instances.published.catalog import entries, reference
from orbench.model.problem import Problem

RUN = Path("run")


def stored(*results):
    with store.locked(RUN):
        store.begin(RUN, "test")
        for each in results:
            store.append(RUN, each)


def own(name, value=10, **fields):
    return result(name, "s", [[1, value]], None, **{"digest": f"of {name}"} | fields)


def published(name, value, best_known, **fields):
    entry = entries()[name]
    size = dict(zip(("n_elements", "n_sets", "nonzeros"), entry.size, strict=True))
    return result(name, "s", [[1, value]], best_known, **{"digest": entry.digest} | size | fields)


def with_reference(text, *results):
    Path("best.csv").write_text(text, "utf-8")
    references = References("best.csv")
    references.attach(results, RUN)
    references.keep(RUN)
    return [references.with_reference(each) for each in results]


def shown(document):
    (section,) = (s for s in document.chapters[0].sections if s.title == "By instance")
    return [row[1].text for row in section.tables[0].rows]


def test_an_old_folder_is_reported_with_todays_value_and_is_left_as_it_is():
    stored(published("scpcyc10", 1796, 1798, flags=["1796 beats the reference value 1798"]))
    before = (RUN / "results.jsonl").read_bytes()
    document = redraw([RUN], RUN)
    assert shown(document) == ["1792"]
    assert "scpcyc10 (cover: now 1792, was 1798)" in document.warnings[0]
    assert not document.chapters[0].notes
    assert (RUN / "results.jsonl").read_bytes() == before


def test_a_record_without_a_catalog_digest_keeps_to_its_kind_of_costs():
    unicost = entries()["rail4872"].unicost_cover.value
    records = [published("rail4872", 2000, old, digest="x") for old in (1533, unicost + 1, None)]
    assert [References().with_reference(r).best_known for r in records] == [1527, unicost, None]


def test_a_users_value_takes_precedence_over_the_catalog():
    (record,) = with_reference("instance,value\nscp41,400\n", published("scp41", 440, 429))
    assert (record.best_known, record.gap_percent, record.best_known_source) == (
        400,
        10,
        "best.csv",
    )


def test_a_spreadsheets_table_is_read_as_it_was_meant():
    text = "\ufeffOur records\n\nValue;Instance;Proven;Source\n9,5;data/North.TXT;Yes;Ann\n;b;;\n"
    north, other = with_reference(text, own("north"), own("b"))
    assert (north.best_known, north.best_known_proven, north.best_known_source) == (
        9.5,
        True,
        "Ann",
    )
    assert other.best_known is None


def test_a_name_never_matches_another_instance():
    records = [own(name) for name in ("a", "A", "data", "x/p.txt", "y/p.txt")]
    text = "instance,value\na,1\nA,2\ndata.27,3\np,4\ny/p.txt,5\n"
    assert [record.best_known for record in with_reference(text, *records)] == [1, 2, None, None, 5]


def test_a_value_serves_one_problem_only(caplog):
    records = [own("p"), own("p", problem="packing"), own("q", problem="packing")]
    assert [r.best_known for r in with_reference("instance,value\np,9\nq,11\n", *records)] == [
        9,
        None,
        11,
    ]
    assert "p name no problem, and were taken for covers" in caplog.text


def test_a_value_that_contradicts_a_proof_withdraws_it():
    (record,) = with_reference("instance,value\np,9\n", own("p", bound=10, status="optimal"))
    assert (record.status, record.bound) == ("feasible", None)
    assert "contradicted by the reference value" in record.flags[0]


def in_csv(*columns):
    with (RUN / "results.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    return [row[column] for column in columns]


def test_a_mistyped_value_hides_a_proof_only_until_it_is_corrected_or_removed():
    def prover(task):
        yield [1, 2]
        yield orbench.Bound(3)

    def run(**options):
        return orbench.run(TINY, problem="cover", solvers=prover, out=RUN, **options).results[0]

    Path("best.csv").write_text("instance,value\ntiny,2\n")
    assert run(reference="best.csv").status == "feasible"
    assert in_csv("status", "bound", "best_known") == ["feasible", "", "2"]
    assert f"delete its row in {KEPT}" in (RUN / "report.md").read_text("utf-8")
    (record,) = records(RUN)
    assert (record["status"], record["bound"], record["flags"]) == ("optimal", 3, [])
    assert record["bound_trace"][-1][1] == 3

    Path("best.csv").write_text("instance,value\ntiny,3\n")
    assert not redraw([RUN], RUN, "best.csv").warnings
    assert in_csv("status", "bound", "best_known", "flags") == ["optimal", "3", "3", ""]

    (RUN / KEPT).write_text((RUN / KEPT).read_text().splitlines()[0])
    again = run()
    assert (again.status, again.best_known, again.gap_percent) == ("optimal", None, None)
    assert records(RUN) == [record]


@pytest.mark.parametrize(
    ("objective", "bound", "expected"),
    [
        (10, "10", ["optimal", "10"]),
        (10, "9.5", ["feasible", "9.5"]),
        (1200000000000000, "1.2e+15", ["feasible", ""]),
    ],
)
def test_a_bound_that_an_earlier_release_deleted_comes_back(objective, bound, expected):
    flag = f"the bound {bound} is contradicted by the reference value, 9"
    stored(result("p", "s", [[1, objective]], 9, digest="of p", flags=[flag], gap_percent=11.1))
    redraw([RUN], RUN)
    assert in_csv("status", "bound", "best_known", "gap_percent", "flags") == [
        *expected,
        "",
        "",
        "",
    ]


def test_a_merged_report_follows_a_correction_in_the_runs_own_folder():
    stored(own("p"), own("q"))
    for row, out in [("p,1", RUN), ("q,8", Path("merged")), ("p,9", RUN)]:
        Path("best.csv").write_text(f"instance,value\n{row}\n")
        redraw([RUN], out, "best.csv")
    assert shown(redraw([RUN], Path("merged"))) == ["9", "8"]


def test_the_file_is_kept_with_the_run_and_its_warnings_are_repeated():
    stored(own("=p"), own("q"))
    Path("best.csv").write_text("instance,value,proven\n=p,0.1,no\nq,12,true\nabsent,1,\n")
    redraw([RUN], RUN, "best.csv")
    Path("best.csv").unlink()
    document = redraw([RUN], RUN)
    assert shown(document) == ["0.1", "12"]
    beaten, unused = document.warnings
    assert "BEATS A VALUE MARKED AS PROVED OPTIMAL: q (cover: 10 by s, against 12" in beaten
    assert unused.endswith(": absent.")


def test_a_kept_value_follows_the_content_and_not_the_name():
    with_reference("instance,value\np,9\n", own("p"))
    records, later = [own("p", digest="edited"), own("renamed", digest="of p")], References()
    later.attach(records, RUN)
    assert [later.with_reference(record).best_known for record in records] == [None, 9]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,best\np,1\n", "`instance` and `value`"),
        ("instance,value\np,1\nq,many\n", "line 3"),
        ("instance,value\n,1\n", "line 2: a row needs an instance's name"),
        ("instance,value,problem\np,1,knapsack\n", "line 2: the problem must be"),
        ("instance,value,proven\np,1,maybe\n", "line 2: `proven` must be"),
        ("instance,value\n", "no row with a value"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(text, message):
    with pytest.raises(OrbenchError, match=message):
        with_reference(text, own("p"))


@pytest.mark.parametrize(("name", "optimum"), [("sppnw41", 11307), ("sppnw43", 8904)])
def test_an_airline_file_is_known_for_a_partition_and_its_variants_are_not(mirror, name, optimum):
    for instance in (orbench.load(name), orbench.load(Path(mirror, f"{name}.gz"))):
        assert instance.problem == "partition"
        assert reference(instance, Problem.PARTITION).value == optimum
    dearer = replace(instance, costs=instance.costs + 1)
    for variant in (instance.replace(demands=2), instance.unicost(), dearer):
        assert reference(variant, Problem.PARTITION) is None


@pytest.mark.parametrize("change", [{"demands": 2}, {"share": 0.5}, {"budget": 1}, {"profits": 2}])
def test_an_entry_without_a_digest_lends_its_value_to_no_variant(monkeypatch, change):
    entry = replace(entries()["rail4872"], size=(4, 5, 10))
    monkeypatch.setattr(catalog, "entries_of_size", lambda size: [entry])
    assert reference(TINY.unicost(), Problem.COVER) == entry.unicost_cover
    assert reference(variant := TINY.unicost().replace(**change), Problem.COVER) is None
    assert catalog.identify(variant) is entry

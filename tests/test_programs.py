"""Reading and writing MPS and LP files."""

import tempfile
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np
import pytest
from support import ROOT, TINY, awkward, brute_force
from variants import own_optimum

import orbench
from orbench import Instance, OrbenchError
from orbench.instances.formats.reading import parse
from orbench.instances.solutions import read_solution
from orbench.model.problem import Problem

FAULTS = ROOT / "tests" / "cases" / "faults"
MPS = (ROOT / "tests" / "cases" / "cover.mps").read_text()
PACKING = MPS.replace("-1", "1")
LP = "Minimize\n obj: 2 a + 2 b + 3 c\nSubject To\n r1: a + c >= 1\n r2: b + c >= 1\n"
LP += "Binary\n a b c\nEnd\n"
BIDS = LP.replace("Min", "Max").replace(">=", "<=")
SITES = (
    "Maximize\n obj: 5 p + 7 q\nSubject To\n t1: p - a - c <= 0\n money: 2 a + 2 b + 3 c <= 2.5\n"
)
SITES += " t2: b + c - q >= 0\nBounds\n p <= 1\n q <= 1\nBinary\n a b c\nEnd\n"


def solved(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(path) == highspy.HighsStatus.kOk
    highs.run()
    return highs


@pytest.mark.parametrize(
    ("text", "problem", "sign"),
    [
        (MPS, "cover", 1),
        (PACKING.replace(" L ", " G "), "cover", 1),
        (MPS.replace("UP bnd", "BV bnd").replace(" r1 -1\n", " r1 -1.\n* remark\n"), "cover", 1),
        (PACKING.replace("ROWS", "OBJSENSE\n    MAX\nROWS"), "packing", 1),
        (PACKING.replace("ROWS", "OBJSENSE MAXIMIZE\nROWS"), "packing", 1),
        ("*SENSE:Maximize\n" + PACKING, "packing", 1),
        (PACKING.replace("obj 2", "obj -2").replace("obj 3", "obj -3"), "packing", 1),
        (PACKING, "packing", -1),
        (LP, "cover", 1),
        (LP.replace("3 c", "3 c + 4 K").replace("Binary", "Bounds\n K = 1\nBinary"), "cover", 1),
        (LP.replace("Min", "Max").replace(">=", "<=").replace("Binary", "General"), "packing", 1),
        (LP.replace("a + c >= 1", "-2 a - 2 c <= -2"), "cover", 1),
        (LP.replace("Binary", "Bounds\n a <= 1\n b <= 1\n c <= 1\nGeneral"), "cover", 1),
        ("\\ bids\n" + LP.replace("Minimize", "MAX").replace(">=", "<="), "packing", 1),
    ],
)
def test_a_program_brings_its_problem_and_its_names(text, problem, sign):
    instance = parse(text.encode(), "f")
    assert (instance.problem, (sign * instance.costs).tolist()) == (problem, [2, 2, 3])
    assert (instance.set_labels, instance.element_labels) == (("a", "b", "c"), ("r1", "r2"))
    assert instance.matrix.toarray().tolist() == [[1, 0, 1], [0, 1, 1]]


@pytest.mark.parametrize("name", ["x[1,2]", "x[-1][08:30]", "x[New York]", "day_2025-03-01"])
def test_names_with_indices_and_hyphens_are_kept(name):
    instance = parse(LP.replace(" b", f" {name}").replace("r2", f"r{name}").encode(), "f")
    assert (instance.set_labels, instance.element_labels) == (("a", name, "c"), ("r1", f"r{name}"))


@pytest.mark.parametrize("name", ["hyphens.lp", "constant.lp", "general_int.lp"])
def test_what_gurobi_and_pyomo_write_is_read(name):
    assert brute_force(orbench.load(FAULTS / name), "cover")[0] == 3


def test_a_maximisation_that_has_lost_its_sense_is_told_the_remedy(caplog):
    orbench.save(TINY, "ours.mps", problem="packing")
    orbench.load("ours.mps")
    assert "sense=max" not in caplog.text
    orbench.load(FAULTS / "lost_sense.mps")
    assert "--format 'mps[sense=max]'" in caplog.text
    mended = orbench.load(FAULTS / "lost_sense.mps", format="mps[sense=max]")
    assert brute_force(mended, mended.problem)[0] == 5


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (PACKING, "minimises over packing rows, so its objective is negated"),
        (LP.replace("3 c", "3 c + 4"), "constant 4 is left out"),
        (
            LP.replace("3 c", "3 c + 4 K").replace("Binary", " k: K = 1\nBinary"),
            "constant 4 is left",
        ),
        (MPS.replace(" L r1", " N other\n L r1"), "the others are not used"),
    ],
)
def test_what_changes_the_objective_gets_a_note(text, note, caplog):
    parse(text.encode(), "f")
    assert note in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MPS.replace("L r2", "E r2"), "row r2 is an equality, but row r1 is a covering row"),
        (MPS.replace("L r2", "G r2"), "row r2 is a packing row, but row r1 is a covering row"),
        (
            MPS.replace("bnd c 1", "bnd c 5").replace("obj 3", "obj -3"),
            "c is a general integer from 0 to 5",
        ),
        (MPS.replace("UP bnd b 1", "FX bnd b 2"), "column b is fixed at 2"),
        (MPS.replace("c r2 -1", "c r2 -2"), "row r2 has unequal coefficients"),
        (MPS.replace("c r2 -1", "c r9 -1"), "r9"),
        (MPS.replace("c r2 -1", "c r1 -1"), "duplicate"),
        (MPS.replace("c r2 -1", "c r2"), "line 11: 'c r2' is not valid in the COLUMNS section"),
        (MPS.replace("obj 3", "obj 3,5"), "line 10: .* not valid in the COLUMNS section"),
        (MPS.replace(" b ", " name "), "line 9: the section NAME is out of order"),
        (MPS.replace("ENDATA", "SOS\nENDATA"), "line 19: 'SOS' is not valid"),
        (MPS + MPS, "line 20: the section NAME is out of order"),
        (LP.replace("b + c >= 1", "b + c = 1"), "row r2 is an equality"),
        (LP.replace("b + c >= 1", "b + c <= -1"), "row r2 has other bounds"),
        (LP.replace("b + c >= 1", "b + c >= 2").replace("Binary", "General"), "b is a general"),
        (BIDS.replace("Binary", "Bounds\n a = 1\n c = 1\nBinary"), "no packing exists: .* r1"),
        (BIDS.replace("Binary", "Bounds\n a = 1\nBinary").replace("2 a", "-2 a"), "--require"),
        (SITES.replace("q <= 1", "q <= 2"), "column q is continuous from 0 to 2"),
        (SITES.replace("7 q", "7 q - a"), "row t1 has unequal coefficients"),
        (SITES.replace("Maximize", "Minimize"), "rewards leaving elements uncovered"),
        (LP.replace("a b c", "a c"), "column b is continuous"),
        (
            LP.replace("Binary", "General").replace("2 a", "-2 a"),
            "a is a general integer from 0 to",
        ),
        (LP.replace("a + c", "a c"), "line 4: "),
        (LP.replace("a + c", "a + c + 1"), "line 4: .*constant"),
        (LP.replace("3 c", "3 c + [ a * b ] / 2"), "quadratic"),
    ],
)
def test_any_other_program_is_refused_by_its_first_fault(text, message):
    with pytest.raises(OrbenchError, match=message):
        parse(text.encode(), "f")


@pytest.mark.parametrize("format", ["mps", "lp"])
def test_every_truncated_program_is_refused(format):
    text = {"mps": MPS, "lp": LP}[format].strip().encode()
    for length in range(len(text)):
        with pytest.raises(OrbenchError):
            parse(text[:length], "f", format)


@pytest.mark.parametrize("problem", ["cover", "packing"])
@pytest.mark.parametrize("format", ["mps", "lp"])
def test_a_written_program_has_the_optimum_and_its_solution_maps_back(format, problem):
    for seed in (0, 1, 2, 3, 7, 8):
        instance = awkward(seed, coverable=problem == "cover")
        orbench.save(instance, path := f"x.{format}", problem=problem)
        assert (orbench.load(path).problem, orbench.load(path).digest) == (problem, instance.digest)
        solved(path).writeSolution("x.sol", 0)
        chosen = read_solution(instance, Path("x.sol"))
        assert instance.costs[chosen].sum() == pytest.approx(brute_force(instance, problem)[0])


@pytest.mark.parametrize("format", ["mps", "lp"])
@pytest.mark.parametrize("label", ["late", "end", "two words", "e1", "name", "7up"])
def test_labels_are_written_if_solvers_take_them(format, label, caplog):
    orbench.save(Instance.from_sets({"early": ["y"], label: ["z"]}), path := f"x.{format}")
    kept = label == "late"
    assert orbench.load(path).set_labels == (("early", label) if kept else ("x1", "x2"))
    assert ("cannot hold these labels" in caplog.text) != kept


@pytest.mark.parametrize(("name", "value"), [("twice.lp", 2), ("fixed.lp", 4)])
def test_right_hand_sides_and_fixed_columns_count(name, value):
    assert own_optimum(orbench.load(FAULTS.parent / "questions" / name)) == value


def test_a_cover_without_its_fixed_column_is_not_feasible():
    instance = orbench.load(FAULTS.parent / "questions" / "fixed.lp")
    assert Problem.COVER.fault(instance, [1]) == "element a=1 is uncovered"


def test_a_solution_may_list_a_column_that_is_fixed_at_zero():
    text = LP.replace(" c", " x3").replace("Binary", "Bounds\n x3 = 0\nBinary")
    Path("x.sol").write_text("a 1\nb 1\nx3 0\n")
    assert read_solution(parse(text.encode(), "f"), Path("x.sol")) == [0, 1]


@pytest.mark.parametrize("relation", [">=", "<=", "="])
def test_a_program_with_any_sides_and_fixed_columns_keeps_its_optimum(relation):
    rng, sense = np.random.default_rng(0), "Maximize" if relation == "<=" else "Minimize"
    for _ in range(30):
        names, scale = np.array([*"abcdfg"]), rng.choice([1, 0.1])
        rows = [rng.choice(names, rng.integers(2, 5), replace=False) for _ in range(3)]
        rows = [" + ".join(f"{scale} {name}" for name in row) for row in rows]
        rows = [f" {row} {relation} {scale * rng.choice([0, 1, 1, 2, 2, 3]):g}" for row in rows]
        fixed = [f" {name} = {rng.integers(2)}" for name in rng.choice(names, 2, replace=False)]
        objective = " + ".join(f"{rng.integers(1, 9)} {name}" for name in names)
        lines = [sense, objective, "st", *rows, fixed[0], "Bounds", fixed[1], "Binary", *names]
        Path("x.lp").write_text("\n".join([*lines, "End"]))
        highs = solved("x.lp")
        has_solution = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        try:
            value = own_optimum(orbench.load("x.lp"))
        except OrbenchError as error:
            assert "no packing exists" in str(error)
            value = None
        assert value == (round(highs.getObjectiveValue()) if has_solution else None)


def test_the_first_line_of_a_coverages_solution_may_be_its_profit():
    Path("x.sol").write_text("40\n0\n1\n")
    assert read_solution(TINY.replace(budget=4, profits=10), Path("x.sol")) == [0, 1]


def test_a_users_program_of_maximum_coverage_is_read():
    instance = parse(SITES.encode(), "f")
    assert (instance.problem, instance.budget, own_optimum(instance)) == ("coverage", 2.5, 7)
    assert (instance.set_labels, instance.element_labels) == (("a", "c", "b"), ("t1", "t2"))


@pytest.mark.parametrize("format", ["mps", "lp"])
@pytest.mark.parametrize(
    "variant",
    [
        replace(TINY, problem="partition"),
        replace(TINY, problem="partition").replace(demands=[1, 2, 1, 1]),
        replace(TINY, problem="packing").replace(demands=[2, 0, 3, 1]),
        replace(TINY, problem="cover").replace(demands=[2, 0, 3, 1]),
        TINY.replace(budget=2),
        TINY.replace(budget=2, profits=[1, 5, 0, 2.5]),
        replace(TINY, costs=TINY.costs / 8).replace(budget=0.3),
        TINY.replace(share=0.5),
        TINY.replace(share=0.7, profits=[1, 5, 0, 2.5]),
        Instance.from_sets([[1], [1, 2]], elements=[1, 2, 3]).replace(budget=1),
    ],
    ids=lambda variant: f"{variant.problem}, {variant.summary()}",
)
def test_every_problem_is_written_solved_and_read_back(format, variant):
    orbench.save(variant, path := f"x.{format}")
    again = orbench.load(path)
    assert (again.problem, again.digest) == (variant.problem, variant.digest)
    (highs := solved(path)).writeSolution("x.sol", 0)
    assert abs(highs.getObjectiveValue()) == pytest.approx(own_optimum(variant))
    values = highs.getSolution().col_value[: variant.n_sets]
    assert read_solution(variant, Path("x.sol")) == list(np.flatnonzero(np.round(values)))


@pytest.mark.parametrize(
    ("format", "change", "message"),
    [
        ("orlib", {"demands": 2}, "orlib cannot store the demands .* use csv or mps or lp"),
        ("csv", {"budget": 2}, "csv cannot store the budget .* use mps or lp"),
        ("sets", {"share": 0.5}, "sets cannot store the share"),
    ],
)
def test_a_format_that_would_lose_a_constraint_is_refused(format, change, message):
    with pytest.raises(OrbenchError, match=message):
        orbench.save(TINY.replace(**change), "x", format=format)


def test_a_format_that_loses_the_problem_or_the_profits_says_so(caplog):
    orbench.save(TINY.replace(profits=2), "x.rail", problem="partition")
    assert "give --problem partition" in caplog.text
    assert "does not store the profits" in caplog.text


def test_highs_is_given_a_path_that_windows_can_open(monkeypatch, tmp_path):
    def read_narrowly(highs, path, read=highspy.Highs.readModel):
        return read(highs, path.encode().decode("cp1252"))  # This imitates fopen on Windows.

    (home := tmp_path / "Zoë").mkdir()
    (home / "é.lp").write_text(LP)
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    monkeypatch.setenv("PUBLIC", str(tmp_path))
    monkeypatch.setattr(highspy.Highs, "readModel", read_narrowly)
    assert orbench.load(home / "é.lp").n_sets == 3

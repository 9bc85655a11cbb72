"""Reading and writing MPS and LP files."""

import tempfile
from dataclasses import replace
from itertools import compress, product
from pathlib import Path

import highspy
import numpy as np
import pytest
from support import ROOT, TINY, awkward, brute_force, trials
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
    assert "format='mps[sense=max]'" in caplog.text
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
        (
            MPS.replace("bnd c 1", "bnd c 5").replace("obj 3", "obj -3"),
            "c is a general integer from 0 to 5",
        ),
        (MPS.replace("UP bnd b 1", "FX bnd b 2"), "column b is fixed at 2"),
        (MPS.replace("c r2 -1", "c r9 -1"), "r9"),
        (MPS.replace("c r2 -1", "c r1 -1"), "duplicate"),
        (MPS.replace("c r2 -1", "c r2"), "line 11: 'c r2' is not valid in the COLUMNS section"),
        (MPS.replace("obj 3", "obj 3,5"), "line 10: .* not valid in the COLUMNS section"),
        (MPS.replace("ENDATA", "SOS\nENDATA"), "line 19: 'SOS' is not valid"),
        (MPS + MPS, "line 20: the section NAME is out of order"),
        (LP.replace("+ c >= 1", "+ 2 c >= 1"), "row r1 has unequal coefficients, and no row"),
        (LP.replace("+ c >= 1", "+ c <= -1"), "row r1 has other bounds"),
        (LP.replace("b + c >= 1", "b + c >= 2").replace("Binary", "General"), "b is a general"),
        (LP.replace("Binary", " a <= -1\nBinary"), "no value of column a meets its bounds"),
        (SITES.replace("q <= 1", "q = 1"), "column q stands for an element"),
        (SITES.replace("q <= 1", "q <= 2"), "column q is continuous from 0 to 2"),
        (SITES.replace("7 q", "7 q - a"), "row t1 has unequal coefficients"),
        (SITES.replace("Maximize", "Minimize"), "row t1 has unequal coefficients"),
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


@pytest.mark.parametrize(
    ("row", "best"),
    [
        ("b + c = 1", 3),
        ("b + c <= 0", 2),
        ("2 b - c >= 1", 4),
        ("a - b = 0", 3),
        ("b + c <= -1", None),
    ],
)
def test_a_row_of_another_form_is_a_side_constraint(row, best):
    instance = parse(LP.replace("b + c >= 1", row).encode(), "f")
    assert (len(instance.constraints), orbench.solve(instance).objective) == (1, best)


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


def test_right_hand_sides_are_demands():
    assert own_optimum(orbench.load(FAULTS.parent / "questions" / "twice.lp")) == 2
    scaled = LP.replace("a + c >= 1", "0.1 a + 0.1 c <= 0.3").replace(">= 1", "<= 2.5")
    assert parse(scaled.encode(), "f").demands.tolist() == [3, 2]


ROWS = {  # Each condition is both a row of an LP file and an expression of Python.
    "cover": ["a + b >= 1", "b + c + d >= 2"],
    "packing": ["a + b <= 1", "b + c + d <= 2"],
    "partition": ["a + b == 1", "b + c + d == 2"],
    "budget": ["a + b - p >= 0", "q - c - d <= 0", "a + b + c + d <= 2"],
    "share": ["a + b - p >= 0", "q - c - d <= 0", "p + q >= 1"],
}


def write_program(kind, objective, fixings, section):
    """Write x.lp, and return the value of each feasible choice of sets by trying all of them."""
    names, sense = "abcdpq"[: 6 if "p" in ROWS[kind][0] else 4], "Minimize"
    sense, best = ("Maximize", max) if kind in {"packing", "budget"} else (sense, min)
    lines = [sense, objective.replace("*", " "), "st", *ROWS[kind], section, *fixings]
    Path("x.lp").write_text("\n".join([*lines, "Binary", *names, "End"]).replace("==", "="))
    values = {}
    for bits in product([0, 1], repeat=len(names)):
        point = dict(zip(names, bits, strict=True))
        if all(eval(row, {}, point) for row in ROWS[kind] + fixings):
            sets, value = "".join(compress("abcd", bits)), eval(objective, {}, point)
            values[sets] = best(value, values.get(sets, value))
    return values, best(values.values(), default=None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fixings", "section"),
    [
        (["a == 1"], "Bounds"),
        (["b >= 1", "c <= 0"], ""),
        (["a == 1", "b == 1", "d == 0"], "Bounds"),
    ],
)
@pytest.mark.parametrize("kind", ROWS)
def test_fixed_columns_hold_in_solve_verify_and_save(kind, fixings, section):
    objective = (
        "0*a + 0*b + 0*c + 0*d + 2*p + 3*q" if kind == "budget" else "-1*a + 0*b + 2*c + 2*d"
    )
    values, best = write_program(kind, objective, fixings, section)
    instance = orbench.load("x.lp")
    for bits in product([0, 1], repeat=4):
        Path("x.sol").write_text(" ".join(map(str, bits)))
        fault = Problem(instance.problem).fault(instance, read_solution(instance, Path("x.sol")))
        assert (fault is None) == ("".join(compress("abcd", bits)) in values)
    result = orbench.solve(instance, solver="highs", alternatives=16)
    assert (result.objective, result.alternatives_complete) == (best, True)
    optima = sorted(sets for sets in values if values[sets] == best)
    assert sorted(map("".join, result.alternatives or [])) == optima
    for path in "y.mps", "y.lp":
        orbench.save(instance, path)
        assert orbench.load(path).digest == instance.digest
        assert best is None or abs(solved(path).getObjectiveValue()) == abs(best)


def test_fixed_columns_hold_in_a_run_and_with_other_options():
    _, best = write_program("packing", "-1*a + 5*b + 2*c + 2*d", ["a == 1", "c == 0"], "Bounds")
    instance = orbench.load("x.lp")
    (result,) = trials([instance], ["highs"], "packing")
    assert (result.objective, result.labels, result.digest) == (best, ["a", "d"], instance.digest)
    assert orbench.solve(instance, solver="highs", demand=3).labels == ["a", "b", "d"]
    for refused in (
        lambda: orbench.solve(instance, forbid="a"),
        lambda: orbench.save(instance.replace(demands=None), "x.csv"),
        lambda: orbench.preprocess(instance.replace(demands=None), "packing"),
    ):
        with pytest.raises(OrbenchError, match=r"both required and forbidden|fixed"):
            refused()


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
        replace(TINY, costs=np.eye(5)[0]).replace(budget=0),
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
    assert "give problem='partition'" in caplog.text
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

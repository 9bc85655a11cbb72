"""Reading and writing MPS and LP files."""

import tempfile
from pathlib import Path

import highspy
import pytest
from support import ROOT, TINY, awkward, brute_force

import orbench
from orbench import Instance, OrbenchError
from orbench.instances.formats.reading import parse
from orbench.instances.solutions import read_solution

FAULTS = ROOT / "tests" / "cases" / "faults"
MPS = (ROOT / "tests" / "cases" / "cover.mps").read_text()
PACKING = MPS.replace("-1", "1")
LP = "Minimize\n obj: 2 a + 2 b + 3 c\nSubject To\n r1: a + c >= 1\n r2: b + c >= 1\n"
LP += "Binary\n a b c\nEnd\n"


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
        (MPS.replace("L r2", "E r2"), "row r2 is an equality"),
        (MPS.replace("L r2", "G r2"), "row r2 is a packing row, but row r1 is a covering row"),
        (
            MPS.replace("bnd c 1", "bnd c 5").replace("obj 3", "obj -3"),
            "c is a general integer from 0 to 5",
        ),
        (MPS.replace("UP bnd b", "FX bnd b"), "column b is fixed at 1"),
        (MPS.replace("c r2 -1", "c r2 -2"), "row r2 has unequal coefficients"),
        (MPS.replace("c r2 -1", "c r9 -1"), "r9"),
        (MPS.replace("c r2 -1", "c r1 -1"), "duplicate"),
        (MPS.replace("c r2 -1", "c r2"), "line 11: 'c r2' is not valid in the COLUMNS section"),
        (MPS.replace("obj 3", "obj 3,5"), "line 10: .* not valid in the COLUMNS section"),
        (MPS.replace(" b ", " name "), "line 9: the section NAME is out of order"),
        (MPS.replace("ENDATA", "SOS\nENDATA"), "line 19: 'SOS' is not valid"),
        (MPS + MPS, "line 20: the section NAME is out of order"),
        (LP.replace("b + c >= 1", "b + c = 1"), "row r2 is an equality"),
        (LP.replace("b + c >= 1", "b + c >= 2"), "row r2 has other bounds"),
        (LP.replace("a b c", "a c"), "column b is continuous"),
        (
            LP.replace("Binary", "General").replace("2 a", "-2 a"),
            "a is a general integer from 0 to",
        ),
        (
            LP.replace("Binary", "Bounds\n k = 1\nBinary").replace("a + c", "a + k"),
            "k is fixed at 1",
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


def test_highs_is_given_a_path_that_windows_can_open(monkeypatch, tmp_path):
    def read_narrowly(highs, path, read=highspy.Highs.readModel):
        return read(highs, path.encode().decode("cp1252"))  # This imitates fopen on Windows.

    (home := tmp_path / "Zoë").mkdir()
    (home / "é.lp").write_text(LP)
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    monkeypatch.setenv("PUBLIC", str(tmp_path))
    monkeypatch.setattr(highspy.Highs, "readModel", read_narrowly)
    assert orbench.load(home / "é.lp").n_sets == 3

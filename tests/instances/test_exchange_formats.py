"""MatrixMarket, JSON, and the formats that are recognised but not read."""

import io
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite
from support import ROOT, TINY, brute_force

import orbench
from orbench import OrbenchError
from orbench.instances.formats.reading import parse

FAULTS = ROOT / "tests" / "cases" / "faults"
BANNER = "%%MatrixMarket matrix "


def test_a_symmetric_matrix_is_a_graph_and_says_so(caplog):
    assert brute_force(orbench.load(FAULTS / "star.mtx"), "cover")[0] == 1
    assert "read as a graph" in caplog.text
    assert orbench.load(FAULTS / "star.mtx", format="mtx[graph=false]").matrix.shape == (5, 5)


@pytest.mark.parametrize(
    ("make", "field"),
    [(sparse.coo_array, "pattern"), (sparse.coo_array, "integer"), (np.array, "real")],
)
def test_what_scipy_writes_is_read_as_a_matrix(make, field, caplog):
    mmwrite(data := io.BytesIO(), make(TINY.matrix.toarray()), comment="crews", field=field)
    assert parse(data.getvalue(), "f").digest == TINY.unicost().digest
    assert "read as a matrix" in caplog.text
    assert parse(data.getvalue(), "f", "mtx[rows=sets]").matrix.shape == (5, 4)


def test_a_general_matrix_is_a_graph_when_asked(caplog):
    text = BANNER[1:] + "coordinate real general\n3 3 5\n1 2 .5\n2 1 .5\n3 2 7\n3 3 1\n1 3 0"
    assert list(parse(text.encode(), "f", "mtx[graph=true]").element_labels) == ["1-2", "2-3"]
    assert "loops and edge weights are not used" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coordinate pattern symmetric\n2 2 2\n1 1\n2 1", r"diagonal.*graph=true.*graph=false"),
        ("coordinate integer general\n2 2 1\n1 1 1.5", "holds 1.5, not only 0 and 1"),
        ("coordinate real general\n2 2 1\n1 1 1,5", "line 3: '1,5' is not a finite number"),
        ("coordinate pattern general\n2 2 1\n1 1 0", "line 3: expected `ROW COLUMN`"),
        ("coordinate pattern general\n2 2 2\n1 1", "cut off"),
        ("coordinate pattern general\n%\n2 2 1\n0 1", "Line 4: Row index out of bounds"),
        ("coordinate pattern general\n2 99999999999 0", "above the limit"),
        ("coordinate complex general\n1 1 1\n1 1 1 0", "must declare a real matrix"),
        ("array real symmetric\n2 2\n0\n1", "cut off"),
    ],
)
def test_a_doubtful_or_faulty_matrix_is_refused(text, message):
    with pytest.raises(OrbenchError, match=message):
        parse((BANNER + text).encode(), "f")


@pytest.mark.parametrize(
    "text",
    [
        '{"sets": {"a": [1, 2], "b": [2.0]}, "costs": {"b": 1, "a": 5}}',
        '{"universe": [1, 2], "subsets": [[1, 2], [2]], "weights": [5, 1], "author": "me"}',
        '{"a": {"covers": [1, 2], "cost": 5}, "b": {"covers": [2], "cost": 1}}',
        '[{"id": 7, "items": ["x", "y"], "price": 5}, {"id": 3, "items": ["y"], "price": 1}]',
        '{"sets": [{"elements": [1, 2], "cost": 5}, {"elements": [2], "cost": 1}]}',
    ],
)
def test_json_gives_its_sets_and_costs(text):
    instance = parse(text.encode(), "f")
    assert instance.matrix.toarray().tolist() == [[1, 0], [1, 1]]
    assert instance.costs.tolist() == [5, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": [1], "b": [2], "costs": [5, 1]}', "'costs' does not look like the name of a set"),
        ('{"set": ["a", "b"], "element": [1, 2]}', "'set' does not look like"),
        ('{"edges": [[1, 2], [2, 3]]}', "'edges' does not look like"),
        ('[{"set": "a", "element": 1}]', "the set 'a' has no list"),
        ("[[[1, 2], 5]]", "the set 0 has no list"),
        ('{"a": [1], "a": [2]}', "'a' occurs twice"),
        ('{"a": [1], "b": ["1"]}', 'both 1 and "1"'),
        ('{"a": {"covers": [1], "cost": 2}, "b": {"covers": [1]}}', "no cost was given for 'b'"),
        ("[[1, 0, 1], [0, 1, 1]]", "are a matrix"),
        ('{"a": [1],\n"b": [2', "line 2: not valid JSON"),
    ],
)
def test_json_of_another_shape_is_refused(text, message):
    with pytest.raises(OrbenchError, match=message):
        parse(text.encode(), "f")


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.wcnf", b"3 -1 0\n2 -2 0\nh 1 2 0\n", "MaxSAT"),
        ("a.txt", b"c old style\np wcnf 2 2 9\n9 1 2 0\n1 -1 0\n", "MaxSAT"),
        ("a.opb", b"+1 x1 +1 x2 >= 1 ;\n", "OPB"),
        ("a.lp", b"/* crews */\nmin: 2 a + b;\na + b >= 1;\nbin a, b;\n", "lp_solve"),
        ("a.gmt", b"P1\tna\tTP53\tEGFR\nP2\tna\tEGFR\n", "GMT"),
        ("a.data", b"PAR1\x15\x04\x15\x00PAR1", "Parquet"),
        ("a.gr", b"c treewidth\np tw 2 1\n1 2\n", "another problem"),
        ("a.mtx", b"3 3 2\n2 1\n3 1\n", "%%MatrixMarket"),
    ],
)
def test_a_format_that_is_not_read_is_named_and_gets_no_wrong_option(name, content, said):
    Path(name).write_bytes(content)
    with pytest.raises(OrbenchError, match=said) as caught:
        orbench.load(name)
    assert "format=" not in str(caught.value)


def test_numpys_files_are_told_how_to_be_loaded():
    sparse.save_npz("sparse.npz", TINY.matrix)
    np.savez("dense.npz", TINY.matrix.toarray())
    for name in ("sparse.npz", "dense.npz"):
        with pytest.raises(OrbenchError, match=r"load_npz or numpy\.load"):
            orbench.load(name)

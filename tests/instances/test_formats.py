import csv
import gzip
from itertools import count, islice
from pathlib import Path
from random import Random

import numpy as np
import pytest
from support import ROOT, TINY, awkward

import orbench
from orbench import Instance, OrbenchError
from orbench.instances import files
from orbench.instances.formats.numeric.numbers import Numbers
from orbench.instances.formats.reading import parse
from orbench.instances.formats.registry import WRITERS

SAMPLES = {
    "orlib": "4 5\n3 1 2 1 2\n2\n1 3\n2\n1 2\n3\n1 3 5\n3\n2 4 5\n",
    "rail": "4 5\n3 3 1 2 3\n1 2 2 4\n2 2 1 3\n1 1 4\n2 2 3 4\n",
    "sets": "4 5\n3 0 1 2\n1 1 3\n2 0 2\n1 3\n2 2 3\n",
    "hgr": "c a comment\np hs 5 4\n1 3\n1 2\nc another\n1 3 5\n2 4 5\n",
    "csv": "set,element,cost\nä,1,3\nä,2,3\nä,3,3\nNA,2,1\nNA,4,1\n"
    "007,1,2\n007,3,2\n7,4,1\ne,3,2\ne,4,2\n",
    "matrix": ",ä,b,c,d,e\nw,1,0,1,0,0\nx,1,1,0,0,0\ny,1,0,1,0,1\nz,0,1,0,1,1\ncost,3,1,2,1,2\n",
    "cats": "% bids\ngoods 3\nbids 5\ndummy 1\n0 3 0 1 2 #\n1 1 1 3 #\n2 2 0 2 #\n3 1 3 #\n"
    "4 2 2 3 #\n",
    "lp": "Minimize\n 3 ä + b + 2 c + d + 2 f\nSubject To\n ä + c >= 1\n ä + b >= 1\n"
    " ä + c + f >= 1\n b + d + f >= 1\nBinary\n ä b c d f\nEnd\n",
}
CASES = {"mps": "cover.mps", "metis": "metis.graph", "dimacs": "weighted.dimacs", "ds": "path.gr"}
CASES |= {"steiner": "steiner.7", "lines[count=true]": "counted_from1.in"}
CASES |= {"lines[header=false]": "fimi.dat"}
TEXTS = SAMPLES | {f: (ROOT / "tests" / "cases" / name).read_text() for f, name in CASES.items()}
SAVED = {
    "plain": str.encode,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").replace(",", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "no last line end": lambda text: text.strip().encode(),
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("format", SAMPLES)
def test_a_file_is_recognised_and_read_however_it_was_saved(format, saved):
    instance = parse(SAVED[saved](SAMPLES[format]), "f")
    assert instance.digest == (TINY.unicost() if format == "hgr" else TINY).digest
    if format == "csv":
        assert instance.set_labels == ("ä", "NA", "007", "7", "e")


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("format", CASES)
def test_a_graph_program_or_list_is_the_same_however_it_was_saved(format, saved):
    named = format if format.startswith("lines") else None
    clean = parse(TEXTS[format].encode(), "f", format)
    assert parse(SAVED[saved](TEXTS[format]), "f", named).digest == clean.digest


def test_the_example_files_hold_the_same_sets():
    instances = [orbench.load(path) for path in (ROOT / "data" / "examples").glob("crews.*")]
    assert len(instances) == len(WRITERS) - 1  # There is no example in metis, which stores graphs.
    assert len({instance.unicost().digest for instance in instances}) == 1


@pytest.mark.parametrize(
    ("text", "costs"),
    [
        ("1 3\n1.0 1e3 -2.5E-1\n1 1", [1, 1000, -0.25]),
        ("1 2\n123456789 1234567890123\n1 1", [123456789, 1234567890123]),
        ("Crews, May\n\nNote; Cost ;ELEMENT;Set\nx;1,5;e;a\n;;;\ny;1.234,5;e;b\n", [1.5, 1234.5]),
        ('set,element,cost\na,e,"1,5"\nb,e,2\n', [1.5, 2]),
        ("set;element;cost\na;e;1.5\nb;e;1.234\n", [1.5, 1.234]),
        ("set,element,cost\na,e,4\na,f,\nb,,2\n", [4, 2]),
        ("element,set\ne,a\ne,a\n", [1]),
    ],
)
def test_costs_are_read_as_people_write_them(text, costs):
    assert parse(text.encode(), "f").costs.tolist() == costs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "f: the file is empty"),
        ("<!DOCTYPE html>", "HTML"),
        ("name,age\n", "line 1: no known format starts with 'name,age'"),
        (SAMPLES["orlib"][:-4], "line 10: the file ends inside element 4 of 4"),
        (SAMPLES["orlib"] + "9\n", "line 11: surplus data after the 4 elements"),
        (
            SAMPLES["orlib"].replace("1 3 5", "1 3 9"),
            "line 8: element 3 lists set 9, but the header declares 5 sets",
        ),
        (
            SAMPLES["orlib"].replace("1 3 5", "0 2 4"),
            "line 8: element 3 lists set 0, but this format numbers from 1",
        ),
        (SAMPLES["orlib"].replace("1 3 5", "1 3 4.5"), "line 8: .* not a whole number"),
        (SAMPLES["orlib"].replace("3 1 2", "3 nan 2"), "line 2: 'nan' is not a finite number"),
        (SAMPLES["orlib"].replace("3 1 2", "3 1,5 2"), "line 2: '1,5' .* with a point"),
        (
            "4 5\n3 3 0 1 2\n1 2 1 3\n2 2 0 2\n1 1 3\n2 2 2 3\n",
            "line 2: set 1 lists element 0, .*read as rail",
        ),
        (SAMPLES["rail"][:-8], "line 5: the file ends inside set 5 of 5"),
        (
            SAMPLES["sets"].replace("1 3\n2 2", "1 4\n2 2"),
            "line 5: set 3 lists element 4, .* numbers from 0",
        ),
        (SAMPLES["sets"][:-6], "the file ends after 4 of 5 sets"),
        (SAMPLES["hgr"] + "1 2\n", "line 8: surplus data after the 4 edges"),
        (SAMPLES["hgr"].replace("2 4 5", "2 4 6"), "line 7: edge 4 lists vertex 6, .* 5 vertices"),
        ("5 4000000000\n1 1\n", "line 1: .* 4000000000 is above the limit"),
        ("p hs 9000000000 1\n1\n", "line 1: .* above the limit"),
        ("2 2\n1 1\n1 2\n1 1\n", "valid as orlib and as rail.*format="),
        ("set,element,cost\na,e,1\na,f,2\n", "line 3: set 'a' costs 2 here, but 1 on line 2"),
        ("set,element,cost\na,e,NaN\n", "line 2: the cost 'NaN' is not a finite number"),
        ("set,element,cost\na,e,\n", "line 2: set 'a' has no cost"),
        ("set,element,cost\na,e,1,5\n", "line 2: 4 fields, but the header has 3"),
        ("set,element,cost\na,e,1\nb,e", "line 3: 2 fields"),
        ('set,element,cost\na,e,"1,234"\n', "line 2: .* thousands separator"),
        ("set,element\n,e\n", "line 2: the row names no set"),
        ('set,element\na,"e\nb,f\n', "unexpected end of data"),
    ],
)
def test_a_malformed_file_is_named_with_its_line_and_cause(text, message):
    with pytest.raises(OrbenchError, match=message):
        parse(text.encode(), "f")


def test_a_format_settles_an_ambiguous_file():
    text = b"2 2\n1 1\n1 2\n1 1\n"
    assert parse(text, "f", "orlib").matrix.toarray().tolist() == [[0, 1], [1, 0]]
    assert parse(text, "f", "rail").matrix.toarray().tolist() == [[1, 1], [0, 0]]


def test_a_gzip_that_expands_past_the_limit_or_is_cut_off_is_refused(monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 2**20)
    with pytest.raises(OrbenchError, match="larger than the limit of 1 MB"):
        parse(gzip.compress(b" " * 2**19) * 3, "f")
    with pytest.raises(OrbenchError, match="cut off or damaged"):
        parse(gzip.compress(SAMPLES["rail"].encode())[:-9], "f")


def test_the_scanner_agrees_with_python_across_its_chunks():
    rng = np.random.default_rng(0)
    words = [
        repr(float(x)) if x % 11 == 0 else str(x)
        for x in (10 ** rng.uniform(0, 13, 90_000)).astype(int)
    ]
    text = "".join(
        word + gap
        for word, gap in zip(words, rng.choice([" ", "\n", " \t"], len(words)), strict=True)
    )
    numbers = Numbers.scan(text.encode(), "f")
    assert numbers.values(range(len(numbers))).tolist() == [float(word) for word in words]
    assert (
        numbers.line_ends.tolist()
        == np.cumsum([len(line.split()) for line in text.split("\n")[:-1]]).tolist()
    )


@pytest.mark.parametrize("format", sorted({*WRITERS} - {"metis"}))
def test_every_format_gives_back_what_was_written(format):
    for seed in range(60):
        instance = awkward(seed, coverable=format in {"csv", "hgr"})
        instance = instance.unicost() if format == "hgr" else instance
        path = f"x.{format}" + ["", ".gz", "", ".bz2", ".xz"][seed % 5]
        orbench.save(instance, path)
        assert orbench.load(path, format=format).digest == instance.digest
        assert orbench.load(path).digest == instance.digest
        try:
            assert parse(Path(path).read_bytes(), "unnamed").digest == instance.digest
        except OrbenchError as error:
            assert "format=" in str(error)


def test_metis_gives_back_the_graph_of_the_sets_that_intersect():
    for seed in range(60):
        instance = awkward(seed, coverable=False)
        orbench.save(instance, "x.metis")
        graph = Instance.from_graph(instance.to_graph(), instance.costs)
        assert orbench.load("x.metis").digest == graph.digest


def awkward_labels(rng, most):
    texts = ("".join(rng.choices("ab ,;\"'=+-@<|\né0", k=rng.randint(1, 6))) for _ in count())
    labels = (text for text in texts if text == text.strip() and " \n" not in text)
    return list(islice(labels, rng.randint(1, most)))


@pytest.mark.parametrize("seed", range(100))
def test_labels_survive_csv_and_are_never_written_as_formulas(seed):
    rng = Random(seed)
    sets = {label: awkward_labels(rng, 3) for label in awkward_labels(rng, 4)}
    orbench.save(Instance.from_sets(sets), "x.csv")
    back = orbench.load("x.csv")
    columns = back.matrix.toarray().T
    read = {
        s: {back.element_labels[e] for e in np.flatnonzero(c)}
        for s, c in zip(back.set_labels, columns, strict=True)
    }
    assert read == {label: set(members) for label, members in sets.items()}
    with Path("x.csv").open(encoding="utf-8") as file:
        assert not any(cell[0] in "=+-@" for row in csv.reader(file) for cell in row)


def test_a_format_that_would_lose_something_refuses():
    with pytest.raises(OrbenchError, match="holds no costs"):
        orbench.save(TINY, "x.hgr")
    with pytest.raises(OrbenchError, match="in no set"):
        orbench.save(Instance.from_matrix([[1], [0]]), "x.csv")
    with pytest.raises(OrbenchError, match="exactly two sets"):
        orbench.save(TINY, "x.metis", problem="cover")
    with pytest.raises(OrbenchError, match="read, but not written"):
        orbench.save(TINY, "x", format="cats")
    assert not list(Path().iterdir())


SPLICES = [b"-1", b"1e400", b"1e99", b"99999999999", b"\n", b'"', b".5"]


@pytest.mark.parametrize("sample", TEXTS)
def test_a_mutated_file_is_read_or_refused_by_name(sample):
    rng = Random(sample)
    for _ in range(100):
        data = rng.choice([*SAVED.values()])(TEXTS[sample])
        for _ in range(rng.randint(1, 3)):
            place, length = rng.randint(0, len(data)), rng.choice([0, 1, 2, 9, 999])
            splice = rng.choice([rng.randbytes(rng.randint(0, 3)), rng.choice(SPLICES)])
            data = data[:place] + splice + data[place + length :]
        try:
            assert np.isfinite(parse(data, "f", rng.choice([None] * 12 + [*TEXTS])).costs).all()
        except OrbenchError as error:
            assert str(error).startswith("f"), data


@pytest.mark.parametrize(
    ("last_row", "note"),
    [
        ("Total,,5", "sets without elements: 'Total'"),
        ("Early,y,2", "'early' and 'Early' look alike"),
        ("late,Zoe\u0308,2", "look alike"),
        ("late,y,2", None),
    ],
)
def test_rows_that_are_valid_but_probably_mistakes_get_a_note(caplog, last_row, note):
    Path("crews.csv").write_text(f"set,element,cost\nearly,Zo\xeb,3\n{last_row}\n", "utf-8")
    assert orbench.load("crews.csv").n_sets == 2
    assert note in caplog.text if note else not caplog.text

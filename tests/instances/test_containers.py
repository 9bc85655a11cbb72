"""Reading archives, workbooks and files in other encodings."""

import bz2
import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support import TINY

import orbench
from orbench import OrbenchError
from orbench.instances.formats.reading import parse
from orbench.instances.text import archives

TEXT = b"4 5\n3 0 1 2\n1 1 3\n2 0 2\n1 3\n2 2 3\n"
LONG = [["Crews"], [], ["Set", "Element", "Price"], ["007", 1, 1.234], [7, 2.0, 1500], [7, 1]]
MATRIX = [[None, "a", "b"], ["cost", 2.5, 1], ["t1", 1, None], ["t2", True, "x"]]


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()  # Its first sheet stays empty.
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    parts = zipfile.ZipFile(data)  # Packed again without its dates, it is the same in every run.
    return zipped({name: parts.read(name) for name in parts.namelist() if "core" not in name})


PACKED = {
    "gz": lambda data: gzip.compress(data, 1, mtime=0),
    "xz": lambda data: lzma.compress(data, preset=0),
    "bz2": lambda data: bz2.compress(data, 1),
    "zip": lambda data: zipped({"d/": b"", "d/x": data, "__MACOSX/d/._x": b"?"}),
    "tar": lambda data: tarred({"./._x": b"?", "./x": data}),
    "tar.xz": lambda data: lzma.compress(tarred({"../x": data}), preset=0),
    "gz.zip": lambda data: zipped({"x.gz": gzip.compress(data, 1, mtime=0)}),
}


@pytest.mark.parametrize("extension", PACKED)
def test_an_archive_of_one_file_is_read_without_touching_the_disk(extension):
    Path(name := f"crews.sets.{extension}").write_bytes(PACKED[extension](TEXT))
    instance = orbench.load(name)
    assert (instance.name, instance.digest) == ("crews", TINY.digest)
    assert [path.name for path in Path().iterdir()] == [name]


@pytest.mark.parametrize("extension", PACKED)
def test_a_file_that_is_measured_first_is_read_completely(extension, monkeypatch):
    monkeypatch.setattr(archives, "UNCHECKED_BYTES", 16)
    assert parse(PACKED[extension](TEXT), "f").digest == TINY.digest


@pytest.mark.parametrize("extension", sorted({*PACKED} - {"tar"}))
def test_an_archive_that_unpacks_past_the_limit_is_refused_in_little_memory(extension, monkeypatch):
    monkeypatch.setattr(archives, "UNCHECKED_BYTES", 2**18)
    monkeypatch.setattr(archives.files, "MAX_BYTES", 2**23)
    bomb = PACKED[extension](b" " * 2**24)
    tracemalloc.start()
    with pytest.raises(OrbenchError, match="larger than the limit"):
        parse(bomb, "f")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**23


@pytest.mark.parametrize("extension", [*PACKED, "xlsx"])
def test_a_cut_or_mutated_container_is_read_or_refused_by_name(extension):
    data = workbook(crews=LONG) if extension == "xlsx" else PACKED[extension](TEXT)
    rng = np.random.default_rng(0)
    for place, byte in rng.integers([min(len(data), 5000), 256], size=(100, 2)).tolist():
        for damaged in (data[:place], data[:place] + bytes([byte]) + data[place + 1 :]):
            try:
                assert parse(damaged, "f").n_sets
            except OrbenchError as error:
                assert str(error).startswith("f")


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_of_several_files_names_them(pack):
    with pytest.raises(OrbenchError, match=r"2 files \('a', 'b'\)"):
        parse(pack({"a": TEXT, "b": TEXT}), "f")


def test_a_workbook_is_read_as_its_cells_show():
    long, matrix = parse(workbook(crews=LONG), "f"), parse(workbook(crews=MATRIX), "f")
    assert (long.set_labels, long.element_labels) == (("007", "7"), ("1", "2"))
    assert long.costs.tolist() == [1.234, 1500]
    assert (matrix.costs.tolist(), matrix.matrix.toarray().tolist()) == ([2.5, 1], [[1, 0], [1, 1]])
    with pytest.raises(OrbenchError, match="line 7: the row names no set"):
        parse(workbook(crews=[*LONG, [None, 3]]), "f")


def test_a_choice_of_sheets_is_named(caplog):
    book = workbook(May=LONG, June=MATRIX)
    with pytest.raises(OrbenchError, match=r"'csv\[sheet=May\]' or format='matrix\[sheet=June"):
        parse(book, "f")
    assert parse(book, "f", "matrix[sheet=june]").set_labels == ("a", "b")
    with pytest.raises(OrbenchError, match="unknown sheet 'Mai'"):
        parse(book, "f", "csv[sheet=Mai]")
    assert parse(workbook(Notes=[["by hand"]], May=LONG), "f").n_sets == 2
    assert "only the sheet 'May' is read" in caplog.text


def test_a_stray_cell_far_away_is_refused_before_its_range_is_allocated():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save("vast.xlsx")
    with pytest.raises(OrbenchError, match="reaches to cell XFD1048576"):
        orbench.load("vast.xlsx")


@pytest.mark.parametrize(("encoding", "label"), [("cp1251", "Пермь"), ("gbk", "北京")])
def test_a_code_page_is_read_when_it_is_named(encoding, label, caplog):
    Path("a.csv").write_text(f"set,element\n{label},x\n", encoding)
    assert orbench.load("a.csv", encoding=encoding).set_labels == (label,)
    assert not caplog.text
    orbench.load("a.csv")
    assert "Windows-1252; encoding=" in caplog.text
    Path("marked.csv").write_text(f"set,element\n{label},x\n", "utf-8-sig")
    assert orbench.load("marked.csv", encoding=encoding).set_labels == (label,)
    for wrong, message in [("utf-8", "damaged utf-8 text"), ("klingon", "unknown encoding")]:
        with pytest.raises(OrbenchError, match=message):
            orbench.load("a.csv", encoding=wrong)

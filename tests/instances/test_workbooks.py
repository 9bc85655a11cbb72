"""Workbooks with merged cells, hidden cells, formula errors, or numbers mixed with text."""

import io
import zipfile

import openpyxl
import pytest
from support import ROOT, brute_force

import orbench
from orbench import OrbenchError
from orbench.instances.formats.reading import parse

FAULTS = ROOT / "tests" / "cases" / "faults"
HEADER = ["set", "element", "cost"]
ROWS = [HEADER, ["a", "x", 3], ["b", "x", 1], ["b", "y", 1]]
SETS = {"a": (3, ["x"]), "b": (1, ["x", "y"])}


def xlsx(rows, merged=(), hidden=None):
    """Return a workbook. A merged range is (first row, last row, first column, last column)."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for top, bottom, left, right in merged:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    if hidden:
        book.active.row_dimensions[hidden + 1].hidden = True
    book.save(data := io.BytesIO())
    return data.getvalue()


def xls(rows, merged=(), hidden=None):
    xlwt = pytest.importorskip("xlwt", reason="needs the `dev` extra")
    sheet = (book := xlwt.Workbook()).add_sheet("Sheet")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if value == "#N/A":
                sheet.row(r).set_cell_error(c, 0x2A)
            elif value is not None:
                sheet.write(r, c, xlwt.Formula(value[1:]) if value == "=1+1" else value)
    for corners in merged:
        sheet.merge(*corners)
    if hidden:
        sheet.row(hidden).hidden = True
    book.save(data := io.BytesIO())
    return data.getvalue()


def ods(rows, merged=(), hidden=None):
    spans = {(top, left): (low - top + 1, right - left + 1) for top, low, left, right in merged}
    kinds = {None: "", "#N/A": 'table:formula="of:=NA()"', "=1+1": 'table:formula="of:=1+1"'}
    body = ""
    for r, row in enumerate(rows):
        body += f'<table:table-row table:visibility="{"filter" if r == hidden else "visible"}">'
        for c, value in enumerate(row):
            number = f'office:value-type="float" office:value="{value}"'
            kind = kinds.get(value, 'office:value-type="string"' if value == str(value) else number)
            text = "" if value in {None, "=1+1"} else f"<text:p>{value}</text:p>"
            span = 'table:number-rows-spanned="{}" table:number-columns-spanned="{}"'
            span = span.format(*spans.get((r, c), (1, 1)))
            body += f"<table:table-cell {kind} {span}>{text}</table:table-cell>"
        body += "</table:table-row>"
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text"))
    table = f'<table:table table:name="Sheet">{body}</table:table>'
    with zipfile.ZipFile(data := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", f"<office:body {spaces}>{table}</office:body>")
    return data.getvalue()


every_kind = pytest.mark.parametrize("save", [xlsx, xls, ods])


def read(data, format=None):
    instance = parse(data, "f", format)
    sets = zip(instance.set_labels, instance.costs, instance.matrix.toarray().T, strict=True)
    return {s: (cost, [instance.element_labels[e] for e in x.nonzero()[0]]) for s, cost, x in sets}


@pytest.mark.parametrize(
    ("name", "optimum"), [("merged_element.xlsx", 1), ("mixed_decimal.xlsx", 1.125)]
)
def test_a_workbook_has_the_optimum_that_it_shows(name, optimum):
    assert brute_force(orbench.load(FAULTS / name), "cover")[0] == optimum


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("error_matrix.xlsx", "cell B3 holds the error #N/A"),
        ("formula_weight.xlsx", "cell C2 holds a formula without a saved value"),
    ],
)
def test_a_cell_without_a_value_is_named(name, message):
    with pytest.raises(OrbenchError, match=message):
        orbench.load(FAULTS / name)


@every_kind
@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        pytest.param([*ROWS[:3], [None, "y"]], [(2, 3, 0, 0), (2, 3, 2, 2)], id="down"),
        pytest.param([["May"], [None], *ROWS], [(0, 1, 0, 2)], id="title"),
        pytest.param(
            [["set", "element", "details"], [None, None, "cost", "remark"], *ROWS[1:]],
            [(0, 1, 0, 0), (0, 1, 1, 1), (0, 0, 2, 3)],
            id="header of two tiers",
        ),
        pytest.param(
            [[row[0], None, *row[1:]] for row in ROWS],
            [(r, r, 0, 1) for r in range(4)],
            id="wide column",
        ),
        pytest.param(
            [["May"], [None, "a", "b"], ["cost", 3, 1], ["x", "x"], ["y", 0, 1]],
            [(0, 0, 0, 2), (3, 3, 1, 2)],
            id="mark across columns",
        ),
    ],
)
def test_merged_cells_are_read_as_they_look(save, rows, merged):
    assert read(save(rows, merged)) == SETS


def test_the_overlong_ranges_that_pandas_writes_end_at_the_next_value():
    rows = [["element", "set", "cost"], ["x", "a", 3], [None, "b", 1], ["y", "b", 1]]
    assert read(ods(rows, [(1, 4, 0, -1)])) == SETS


@every_kind
def test_a_second_column_below_a_merged_name_gets_a_note(save, caplog):
    read(save([["set", "element"], ["a", "x", "y"]], [(0, 0, 1, 2)]))
    assert "a column without a name is not used" in caplog.text


@every_kind
def test_an_error_is_refused_unless_its_column_is_not_used(save, caplog):
    with pytest.raises(OrbenchError, match="cell B5 holds the error #N/A"):
        read(save([*ROWS, ["a", "#N/A", 3]]))
    assert read(save([[*HEADER, "phone"], *ROWS[1:], ["a", "x", 3, "#N/A"]])) == SETS
    assert "cell D5 holds the error" in caplog.text


def test_an_unsaved_formula_is_named_in_every_kind_of_workbook(caplog):
    rows = [["set", "element", "weight"], ["a", "x", "=1+1"]]
    with pytest.raises(OrbenchError, match="cell C2 holds a formula without"):
        read(ods(rows))
    read(xls(rows))
    assert "cell C2 is read as empty" in caplog.text


@pytest.mark.parametrize(("value", "is_saved"), [(b"0", False), (b"2", True)])
def test_a_zero_for_every_formula_of_an_uncalculated_workbook_is_no_value(value, is_saved):
    source = zipfile.ZipFile(io.BytesIO(xlsx([HEADER, ["a", "x", "=1+1"]])))
    with zipfile.ZipFile(data := io.BytesIO(), "w") as book:
        for name in source.namelist():
            part = source.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            book.writestr(name, part.replace(b"<v></v>", b"<v>%s</v>" % value))
    if is_saved:
        assert read(data.getvalue()) == {"a": (2, ["x"])}
    else:
        with pytest.raises(OrbenchError, match="cell C2 holds a formula without"):
            read(data.getvalue())


@every_kind
def test_a_hidden_row_is_read_with_a_note(save, caplog):
    assert read(save(ROWS, hidden=2)) == SETS
    assert "hidden rows are read like the others (3)" in caplog.text


@every_kind
def test_a_number_says_nothing_about_the_decimal_mark_of_a_text(save):
    matrix = [[None, "a", "b"], ["cost", 1.125, "2,5"], ["x", 1, 1], ["y", 0, 1]]
    assert parse(save(matrix), "f").costs.tolist() == [1.125, 2.5]
    with pytest.raises(OrbenchError, match="'1,234' may hold a decimal mark or"):
        read(save([HEADER, ["a", "x", 1.5], ["b", "x", "1,234"]]))


def test_errors_that_were_saved_as_text_do_not_pass_unnoticed(caplog):
    read(b"set,element\na,#N/A\n")
    assert "#N/A is read as a label" in caplog.text
    with pytest.raises(OrbenchError, match="line 2: the weight '#REF!' is not"):
        read(b"set,element,weight\na,x,#REF!\n")

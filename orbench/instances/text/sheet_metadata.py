"""Find the merged cells, hidden cells and formula errors in a workbook.

calamine, the library that reads the cells' values, does not report any of these.
"""

import io
import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from typing import IO
from xml.etree.ElementTree import Element, fromstring, iterparse

from orbench.model.cells import is_error

Cell = tuple[int, int]  # A cell's row and column, both numbered from 0.

UNSAVED = (
    "holds a formula without a saved value; open the workbook in a spreadsheet program,"
    " recalculate it and save it again"
)
# A sheet has metadata only if it has one of these. Five searches are faster than one for all five.
_SIGNS = rb"mergeCell", rb"hidden=[\"'][1t]", rb"t=[\"']e[\"']", rb"<f[ />]", rb":f[ />]"


@dataclass
class SheetMetadata:
    """The merged ranges, faulty cells, and hidden rows and columns of one sheet.

    `merged` has the first and the last cell of each merged range. `faults` describes each cell that
    is not empty but has no usable value, such as a failed formula. `caveat` is a warning about what
    cannot be detected in this type of workbook.
    """

    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    faults: dict[Cell, str] = field(default_factory=dict)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    caveat: str = ""


def read_metadata(data: bytes) -> dict[str, SheetMetadata]:
    """Return the metadata of each sheet, by the sheet's name."""
    if not data.startswith(b"PK"):
        return _xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        if "xl/workbook.xml" in book.namelist():
            return _xlsx(book)
        if "content.xml" in book.namelist():
            return _ods(book.open("content.xml"))
    caveat = "in .xlsb, merged cells and errors are read as empty; if it has any, save it as .xlsx"
    return defaultdict(lambda: SheetMetadata(caveat=caveat))


def cell_at(address: str) -> Cell:
    """Return the 0-based row and column of an address such as `B3`."""
    letters = address.rstrip("0123456789")
    column = sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1]))
    return int(address[len(letters) :]) - 1, column - 1


def column_name(column: int) -> str:
    """Return the letters of a 0-based column, such as `A` for 0 and `AA` for 26."""
    return (column_name(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def _xlsx(book: zipfile.ZipFile) -> dict[str, SheetMetadata]:
    links = fromstring(book.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): link.attrib["Target"].lstrip("/") for link in links}
    parts = {name.lower().removeprefix("xl/"): name for name in book.namelist()}
    contents = fromstring(book.read("xl/workbook.xml"))
    uncalculated = contents.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    found = {}
    for sheet in map(_attributes, contents.iterfind("{*}sheets/{*}sheet")):
        xml = book.read(parts[paths[sheet["id"]].lower().removeprefix("xl/")])
        is_plain = not any(re.search(sign, xml) for sign in _SIGNS)
        found[sheet["name"]] = SheetMetadata() if is_plain else _xlsx_sheet(xml, uncalculated)
    return found


def _xlsx_sheet(xml: bytes, uncalculated: bool) -> SheetMetadata:
    """Scan the XML of one sheet. `uncalculated` says that the workbook asks to be recalculated."""
    found, results, row = SheetMetadata(), dict[Cell, str | None](), -1
    for _, node in iterparse(io.BytesIO(xml)):
        tag, is_hidden = _local(node.tag), node.get("hidden") in {"1", "true"}
        if tag == "mergeCell":
            corners = node.attrib["ref"].split(":")
            found.merged.append((cell_at(corners[0]), cell_at(corners[-1])))
        elif tag == "col" and is_hidden:
            found.hidden_columns.append(range(int(node.attrib["min"]) - 1, int(node.attrib["max"])))
        elif tag == "row":
            row, column = int(node.get("r", row + 2)) - 1, -1
            found.hidden_rows += [range(row, row + 1)] * is_hidden
            for cell in node:
                column = cell_at(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                value = cell.findtext("{*}v", cell.findtext("{*}is/{*}t"))
                if cell.get("t") == "e":
                    found.faults[row, column] = _error(value)
                elif cell.find("{*}f") is not None:
                    results[row, column] = value
                    if value is None or (not value and cell.get("t") != "str"):
                        found.faults[row, column] = UNSAVED
            node.clear()
    if uncalculated and {*results.values()} == {"0"}:  # XlsxWriter saves 0 for every formula.
        found.faults |= dict.fromkeys(results, UNSAVED)
    return found


def _ods(xml: IO[bytes]) -> dict[str, SheetMetadata]:
    sheets, found, row, columns = {}, SheetMetadata(), 0, 0
    for _, node in iterparse(xml):
        tag, given = _local(node.tag), _attributes(node)
        is_hidden = given.get("visibility", "visible") != "visible"
        if tag == "table":
            sheets[given["name"]], found, row, columns = found, SheetMetadata(), 0, 0
        elif tag == "table-column":
            first, columns = columns, columns + int(given.get("number-columns-repeated", 1))
            found.hidden_columns += [range(first, columns)] * is_hidden
        elif tag == "table-row":
            _ods_row(node, row, found)
            first, row = row, row + int(given.get("number-rows-repeated", 1))
            found.hidden_rows += [range(first, row)] * is_hidden
            node.clear()
    return sheets


def _ods_row(cells: Element, row: int, found: SheetMetadata) -> None:
    """Add the merged and faulty cells of one row to `found`."""
    column = 0
    for cell in cells:
        given, shown = _attributes(cell), cell.findtext("{*}p")
        spans = (int(given.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
        height, width = (span or 1 for span in spans)  # pandas writes a span of 1 as 0.
        if height * width > 1:
            found.merged.append(((row, column), (row + height - 1, column + width - 1)))
        is_formula = "formula" in given
        if given.get("value-type") == "error" or (is_formula and is_error(shown or "")):
            found.faults[row, column] = _error(shown)
        elif is_formula and shown is None and not any(key.endswith("value") for key in given):
            found.faults[row, column] = UNSAVED
        column += int(given.get("number-columns-repeated", 1))


def _xls(data: bytes) -> dict[str, SheetMetadata]:
    import xlrd

    sheets = {}
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    for sheet in book.sheets():
        found = sheets[sheet.name] = SheetMetadata(
            merged=[((r, c), (end_r - 1, end_c - 1)) for r, end_r, c, end_c in sheet.merged_cells],
            hidden_rows=[range(r, r + 1) for r, row in sheet.rowinfo_map.items() if row.hidden],
            hidden_columns=[range(c, c + 1) for c, col in sheet.colinfo_map.items() if col.hidden],
        )
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    found.faults[row, column] = _error(xlrd.error_text_from_code[cell.value])
                elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                    # In .xls, an empty text and a formula without a value look the same.
                    address = f"{column_name(column)}{row + 1}"
                    found.caveat = f"cell {address} is read as empty, but perhaps it {UNSAVED}"
    return sheets


def _error(code: str | None) -> str:
    return f"holds the error {code}; correct or clear the cell"


def _local(name: str) -> str:
    """Return an XML name without its namespace."""
    return name.rpartition("}")[2]


def _attributes(node: Element) -> dict[str, str]:
    return {_local(name): value for name, value in node.items()}

"""Write a table as LaTeX. Names that come from users are escaped, so they stay plain text."""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate, pairwise

from orbench.report.document import Cell, Table, headers

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # These characters have a special meaning after \\, or they form ligatures.
    **{character: f"{{{character}}}" for character in "[]*-`'"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r'\texttt{"}',
    "±": r"$\pm$", "×": r"$\times$", "–": "--", "†": r"\dag{}", "‡": r"\ddag{}", "γ": r"$\gamma$",
    "ß": r"\ss{}", "ø": r"\o{}", "æ": r"\ae{}",
}  # fmt: skip
_LATEX_LINE = 70  # about this many characters fill the width of a page
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
# A table with groups is split so that it fits the text of LaTeX's class `article`, which is this
# many points wide, and has room for this many rows in an 8-point font.
PAGE_WIDTH, PAGE_ROWS, POINTS_PER_INCH = 345.0, 48, 72.27
PADDING = 2  # on each side of a column, in points
# The widths of characters in bold Computer Modern at 8 points, rounded up for groups of them.
_WIDTHS = {
    character: width
    for characters, width in {
        ".,:il[]!'": 2.8, "fj- ": 3.3, "Irst()": 4.0, "acegoz0123456789/*†–": 4.95,
        "bdhknpquvxyS_": 5.5, "m%": 8.2, "MW": 10.2,
    }.items()
    for character in characters
}  # fmt: skip
_OTHER, _REGULAR = 7.7, 0.87  # the width of any other character, and the factor if it is not bold


def latex_table(table: Table, inches: float | None = None) -> str:
    """Write the table as a `tabular` that uses the booktabs package.

    A table with groups becomes several of them, of which each fits a page that is `inches` wide.
    """
    if not table.groups:
        lines = _tabular(table, range(len(table.header)), range(len(table.rows)))
    else:
        size = rf"\fontsize{{8}}{{9.5}}\selectfont\setlength{{\tabcolsep}}{{{PADDING}pt}}"
        lines = [rf"{{{size}\setlength{{\parindent}}{{0pt}}\raggedright"]
        for groups in _across(table, inches * POINTS_PER_INCH if inches else PAGE_WIDTH):
            columns = [column for _, own in groups for column in own]
            for rows in _down(table):
                lines += [*_tabular(table, columns, rows, _headings(groups)), r"\par\medskip"]
        lines += [rf"{_latex_cell(Cell(table.note))}\par}}"]
    return "\n".join([r"% Needs \usepackage{booktabs}", *lines, ""])


def _tabular(
    table: Table, columns: Sequence[int], rows: range, headings: Sequence[str] = ()
) -> list[str]:
    def line(cells: Sequence[Cell]) -> str:
        return " & ".join(_latex_cell(cells[column]) for column in columns) + r" \\"

    alignment = "".join(_latex_column(table, column) for column in columns)
    alignment = f"@{{}}{alignment}@{{}}" if headings else alignment
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", *headings, line(table.header)]
    for row in rows:
        is_ruled = row == rows[0] or row in table.totals or row - 1 in table.totals
        lines += [r"\midrule"] * is_ruled + [line(table.rows[row])]
    return [*lines, r"\bottomrule", r"\end{tabular}"]


Group = tuple[Cell, range]  # a heading, and the columns below it


def _headings(groups: Sequence[Group]) -> list[str]:
    cells = []
    for cell, own in groups:
        text = r"\\".join(map(_latex_cell, [cell, *headers(*cell.details)]))
        text = rf"\shortstack{{{text}}}" if cell.details else text
        cells.append(rf"\multicolumn{{{len(own)}}}{{c{'@{}' * (own == groups[-1][1])}}}{{{text}}}")
    ends = list(accumulate(len(own) for _, own in groups))
    rules = [rf"\cmidrule(lr){{{before + 1}-{last}}}" for before, last in pairwise(ends)]
    return [" & ".join(cells) + r" \\", "".join(rules)]


def _across(table: Table, width: float) -> Iterator[list[Group]]:
    """Split the groups into parts that fit the width. Each part repeats the first group."""

    def needed(group: Group) -> float:
        cells = [table.header, *table.rows]
        below = sum(max(_width(row[column]) for row in cells) for column in group[1])
        return max(below, *map(_width, [group[0], *headers(*group[0].details)]))

    ends = accumulate(span for _, span in table.groups)
    first, *others = (
        (cell, range(end - span, end)) for (cell, span), end in zip(table.groups, ends, strict=True)
    )
    width += 2 * PADDING  # the outer columns have none on their outer sides
    part, room = [first], width - needed(first)
    for group in others:
        if len(part) > 1 and needed(group) > room:
            yield part
            part, room = [first], width - needed(first)
        part.append(group)
        room -= needed(group)
    yield part


def _down(table: Table) -> Iterator[range]:
    """Split the rows into parts that fit a page. A part ends with a total if it can."""
    start = 0
    while start < len(table.rows):
        heights = accumulate(
            2 if row in table.totals else 1 for row in range(start, len(table.rows))
        )
        ends = range(start + 1, start + 1 + sum(height <= PAGE_ROWS for height in heights))
        good = [end for end in ends if end - 1 in table.totals and end not in table.totals]
        yield range(start, start := (good or ends)[-1])


def _width(cell: Cell) -> float:
    """Estimate the width of a cell in points. The estimate is a little too large."""
    text = (_WIDTHS.get(c, _OTHER) for c in cell.text)
    spelled_out = sum(_latex_character(c).startswith("(U+") for c in cell.text) * 7 * _OTHER
    return math.fsum(text) * (1 if cell.best else _REGULAR) + spelled_out + 2 * PADDING


def _latex_column(table: Table, column: int) -> str:
    """Return the column's alignment. A column of long messages becomes a paragraph, which wraps."""
    if any(len(row[column].text) > _LATEX_LINE for row in table.rows):
        return r"p{0.5\linewidth}"
    return "r" if table.is_numeric(column) else "l"


def _latex_cell(cell: Cell) -> str:
    text = "".join(map(_latex_character, unicodedata.normalize("NFC", cell.text)))
    return rf"\textbf{{{text}}}" if cell.best else text


@cache
def _latex_character(character: str) -> str:
    """Escape a character. If pdfLaTeX would need an extra package, write its code point."""
    if character in _LATEX or " " <= character <= "~":
        return _LATEX.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"

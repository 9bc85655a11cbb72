"""Print tables and the summary of a report on the terminal."""

from dataclasses import replace

from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table as RichTable
from rich.text import Text

from orbench.report.document import Cell, Document, Table

PIPE_WIDTH = 200  # the width for output to a pipe or a file, so that rows are not wrapped


def print_table(table: Table) -> None:
    console = Console()
    console.width = console.width if console.is_terminal else PIPE_WIDTH
    if console.is_terminal:
        table = replace(table, rows=[list(map(_stacked, row)) for row in table.rows])
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, cell in enumerate(table.header):
        numeric = table.is_numeric(column)
        width = _least_width(table, column) if numeric and console.is_terminal else None
        justify: JustifyMethod = "right" if numeric else "left"
        shown.add_column(Text(cell.text), justify=justify, overflow="fold", width=width)
    for row in table.rows:
        shown.add_row(*(Text(c.text, "bold" if c.best else "red" if c.bad else "") for c in row))
    console.print(shown)


def _stacked(cell: Cell) -> Cell:
    """Move the remark that follows a number to a second line, to keep the column narrow."""
    return cell if cell.key is None else replace(cell, text=cell.text.replace(" (", "\n("))


def _least_width(table: Table, column: int) -> int:
    """Return the width of a column whose heading is wrapped. This leaves room for solver names."""
    lines = [line for row in table.rows for line in row[column].text.splitlines()]
    return max(map(len, [*table.header[column].text.split(), *lines]))


def print_summary(document: Document) -> None:
    for chapter in document.chapters:
        print(f"\n{chapter.title}: {chapter.verdict}\n")
        if chapter.ranking:
            print_table(chapter.ranking)
        for note in chapter.notes:
            print(note)
    print()

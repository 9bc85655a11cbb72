"""The parts of a report, independent of its format (HTML, Markdown or LaTeX)."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True)
class Cell:
    """One cell of a table: its text, and how to sort and highlight it."""

    text: str
    key: float | None = None  # the sort key; only a numeric cell has one
    details: Sequence[str] = ()  # lines of small text under the main text; not shown in LaTeX
    best: bool = False  # shown in bold
    bad: bool = False  # shown in a warning colour
    solver: str | None = None  # the cell gets a dot in this solver's colour
    bar: float | None = None  # the length of a bar beside the text, from 0 to 1


@dataclass(frozen=True)
class Table:
    """A table of cells. Its name is its CSS class, and part of the name of its LaTeX file."""

    name: str
    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    data: "DataFrame | None" = None  # the numbers behind the cells, for CSV and the library
    groups: Sequence[tuple[Cell, int]] = ()  # headings above the header, each with its columns
    totals: Collection[int] = ()  # the rows that sum up other rows
    note: str = ""  # explains a table with groups in LaTeX, where it stands without the report

    def is_numeric(self, column: int) -> bool:
        """Tell whether the column holds numbers, which are aligned to the right."""
        return any(row[column].key is not None for row in self.rows)


@dataclass(frozen=True)
class Plot:
    """A plot that has not been drawn yet. Its name is part of the names of its files."""

    name: str
    caption: str
    draw: Callable[[], "Figure"]  # called when the report is written


@dataclass(frozen=True)
class Section:
    """A titled part of a chapter, with a paragraph, tables and plots."""

    title: str
    text: str = ""
    tables: Sequence[Table] = ()
    plots: Sequence[Plot] = ()


@dataclass(frozen=True)
class Chapter:
    """The part of a report about one problem, or about one experiment of the thesis.

    The verdict, ranking and notes of every chapter are shown at the top of the report, and on the
    terminal. The sections follow further down.
    """

    name: str  # the chapter's HTML anchor, and the start of the names of its files
    title: str
    verdict: str  # the main result, in a few sentences
    notes: Sequence[str]
    ranking: Table | None
    sections: Sequence[Section]
    latex_tables: Sequence[Table] = ()  # for LaTeX only, which does not show `Cell.details`


@dataclass(frozen=True)
class Document:
    """A whole report, ready to be written in any format."""

    title: str
    subtitle: str
    warnings: Sequence[str]
    chapters: Sequence[Chapter]
    provenance: Sequence[tuple[str, str]]  # labelled facts, such as the date and the machine
    commands: Sequence[str]  # the commands that repeat the run
    legend: str  # explains the terms that the rankings use
    colours: dict[str, str] = field(default_factory=dict)  # the colour of each solver
    width: float | None = None  # the width of the paper's column in inches, if one was asked for

    def tables(self) -> dict[str, Table]:
        """Return every table, by the name that its files have."""
        return {
            f"{part.name}-{table.name}": table
            for part in self.chapters
            for table in [
                part.ranking,
                *part.latex_tables,
                *(t for s in part.sections for t in s.tables),
            ]
            if table
        }

    def plots(self) -> dict[str, Plot]:
        """Return every plot, by the name that its files have."""
        sections = [(part.name, section) for part in self.chapters for section in part.sections]
        return {f"{name}-{plot.name}": plot for name, section in sections for plot in section.plots}


def headers(*names: str) -> list[Cell]:
    """Make the header cells of a table."""
    return [Cell(name) for name in names]


def percent(value: float) -> str:
    """Format a percentage with two decimals."""
    return f"{value + 0.0:.2f}%"


def memory(megabytes: float) -> str:
    """Format an amount of memory in MB or GB."""
    return f"{megabytes:.0f} MB" if megabytes < 1024 else f"{megabytes / 1024:.1f} GB"


def duration(seconds: float) -> str:
    """Format a time with two significant digits, or in whole seconds if it is long."""
    if seconds >= 99.5:
        return f"{seconds:.0f} s"
    if seconds >= 0.0995:
        return f"{seconds:.2g} s"
    return f"{float(f'{1000 * seconds:.2g}'):g} ms"

"""What a report is made of, before it takes the form of HTML, Markdown or LaTeX."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Cell:
    text: str
    key: float | None = None  # what a number sorts by
    details: Sequence[str] = ()  # small print, left out of LaTeX
    best: bool = False
    bad: bool = False
    solver: str | None = None  # whose colour marks it
    bar: float | None = None  # from 0 to 1


@dataclass(frozen=True)
class Table:
    name: str
    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]

    def is_numeric(self, column: int) -> bool:
        return any(row[column].key is not None for row in self.rows)


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    draw: Callable[[], "Figure"]  # called when the report is written


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    tables: Sequence[Table] = ()
    plots: Sequence[Plot] = ()


@dataclass(frozen=True)
class Chapter:
    """A problem or experiment: the verdict and ranking that open the report, then the evidence."""

    name: str  # of its anchor, and in its files' names
    title: str
    verdict: str
    notes: Sequence[str]
    ranking: Table | None
    sections: Sequence[Section]
    latex_tables: Sequence[Table] = ()  # LaTeX only: what the others give as small print


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    warnings: Sequence[str]
    chapters: Sequence[Chapter]
    provenance: Sequence[tuple[str, str]]
    commands: Sequence[str]
    legend: str
    colours: dict[str, str] = field(default_factory=dict)


def headers(*names: str) -> list[Cell]:
    return [Cell(name) for name in names]


def percent(value: float) -> str:
    return f"{value + 0.0:.2f}%"


def memory(megabytes: float) -> str:
    return f"{megabytes:.0f} MB" if megabytes < 1024 else f"{megabytes / 1024:.1f} GB"


def duration(seconds: float) -> str:
    if seconds >= 99.5:
        return f"{seconds:.0f} s"
    if seconds >= 0.0995:
        return f"{seconds:.2g} s"
    return f"{float(f'{1000 * seconds:.2g}'):g} ms"

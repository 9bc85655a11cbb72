"""What all plots share: a colour and a marker for each solver, the axes and the legend."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import Affine2D

from orbench.report.document import duration

BACKGROUND, FOREGROUND, MUTED, GRID = "#ffffff", "#1c2330", "#667085", "#e4e7ec"
# This is Okabe and Ito's palette. Its black and yellow are replaced by colours that are visible on
# both a light and a dark background.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#8a8f98", "#a39b12")
MARKERS, DASHES = "os^DvPX<>ph", ("-", "--", ":", "-.")
HALF_WIDTH, FULL_WIDTH = 5.4, 11.0  # widths in inches
MIN_PANEL_WIDTH = 2.2  # in a narrower panel, the labels of the ticks would touch
FONT_SIZE, PAPER_FONT_SIZE = 9.5, 8.0  # in points; journals ask for 7 to 9 in figures
MIN_SECONDS = 1e-5  # shorter times are drawn here, because a logarithmic axis has no zero

Styles = dict[str, dict[str, Any]]  # for each legend label, the keyword arguments of its line

SETTINGS: dict[Any, Any] = {
    "font.size": FONT_SIZE,
    "text.parse_math": False,
    "text.color": FOREGROUND,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.8,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}


def settings(width: float | None) -> dict[Any, Any]:
    """Return Matplotlib's settings for the report, or for a paper's column of `width` inches.

    `panels` takes the column's width from these settings, as Matplotlib takes a figure's size.
    """
    defaults = {key: value for key, value in rcParamsDefault.items() if key != "backend"}
    paper = {"font.size": PAPER_FONT_SIZE, "lines.linewidth": 1.3, "lines.markersize": 4.5}
    return defaults | SETTINGS | ((paper | {"figure.figsize": (width, width)}) if width else {})


def text_scale() -> float:
    """Return the factor by which the text is smaller than in the report. Margins shrink with it."""
    return float(rcParams["font.size"]) / FONT_SIZE


def columns_in(width: float | None, most: int) -> int:
    """Return how many panels, up to `most`, fit side by side in a column of this width."""
    return max(min(most, int(width / MIN_PANEL_WIDTH)), 1) if width else most


def styles_for(solvers: Iterable[str]) -> Styles:
    """Give each solver its own combination of colour, marker and line style."""
    return {
        solver: {
            "color": COLOURS[i % len(COLOURS)],
            "marker": MARKERS[i % len(MARKERS)],
            "linestyle": DASHES[i // len(COLOURS) % len(DASHES)],
        }
        for i, solver in enumerate(solvers)
    }


def panels(
    width: float, height: float, styles: Styles, count: int = 1, columns: int = 1
) -> tuple[Figure, list[Axes]]:
    """Create a figure with `count` panels in a grid, and a legend of the styles above them.

    `width` is the width of the figure, and `height` is the height of one panel with its labels.
    Both are in inches. For a paper, the figure takes the width of the column, and has fewer columns
    if need be. The margins are fixed, because a layout engine would take longer than all the
    drawing.
    """
    if (scale := text_scale()) < 1:
        width = rcParams["figure.figsize"][0] / scale
        columns = columns_in(width * scale, columns)
        height = min(height, 0.75 * width / columns if count == 1 else MIN_PANEL_WIDTH)
    entries = list(_legend_places(styles, width))
    rows, legend = math.ceil(count / columns), (entries[-1][2] if entries else 0) + 0.16
    total = rows * height + legend
    figure, cell, axes = Figure(figsize=(width * scale, total * scale)), width / columns, []
    for row, column in (divmod(index, columns) for index in range(count)):
        left, bottom = column * cell + 0.7, (rows - 1 - row) * height + 0.5
        wide, high = cell - 0.9, height - 0.78
        axes.append(figure.add_axes((left / width, bottom / total, wide / width, high / total)))
    inches = Affine2D().scale(scale) + figure.dpi_scale_trans
    for (label, x, depth), style in zip(entries, styles.values(), strict=True):
        sample = [x, x + 0.14, x + 0.28], [total - depth] * 3
        figure.add_artist(Line2D(*sample, markevery=[1], transform=inches, **style))
        figure.text(x + 0.37, total - depth, label, transform=inches, va="center_baseline")
    return figure, axes


def label_outer(grid: Sequence[Axes], x: str | None, y: str) -> None:
    """Label the axes at the bottom and on the left of a grid of panels."""
    first = [axes for axes in grid if axes.get_position().x0 == grid[0].get_position().x0]
    columns = grid.index(first[1]) if len(first) > 1 else len(grid)
    for axes in first:
        axes.set_ylabel(y)
    for axes in grid[-columns:] if x else ():
        axes.set_xlabel(str(x))


def _legend_places(names: Iterable[str], width: float) -> Iterator[tuple[str, float, float]]:
    """Place the legend's labels from left to right, and start a new line when a line is full.

    Each label is yielded with its distances from the left edge and the top edge, in inches.
    """
    x, depth = (margin := 0.12), 0.15
    for label in (shorten(name, int(width * 11)) for name in names):
        length = 0.62 + 0.072 * len(label)
        if x > margin and x + length > width:
            x, depth = margin, depth + 0.21
        yield label, x, depth
        x += length


def time_axis(axes: Axes, times: Sequence[float], ticks: int = 5) -> tuple[float, float]:
    """Set up a logarithmic time axis that includes the times, and return its two ends.

    The axis spans at least a factor of ten.
    """
    low = math.floor(math.log10(max(min(times), MIN_SECONDS) / 1.1))
    high = math.ceil(math.log10(max(*times, MIN_SECONDS) * 1.1))
    ends = 10.0**low, min(10.0**high, max(2.5 * max(times), 10.0 ** (low + 1)))
    axes.set_xscale("log")
    stride = math.ceil((high - low) / ticks)
    axes.xaxis.set_major_locator(FixedLocator([10.0**p for p in range(low, high + 1, stride)]))
    axes.xaxis.set_major_formatter(lambda seconds, _: duration(seconds))
    axes.set_xlim(ends)
    return ends


def share_curves(
    axes: Axes, curves: dict[str, tuple[Any, Any]], styles: Styles, ends: tuple[float, float]
) -> None:
    """Draw each solver's cumulative share as a step curve, with a marker at its last step."""
    for solver, style in reversed(styles.items()):
        values, shares = curves[solver]
        x = [ends[0], *values.clip(*ends), ends[1]]
        y = [0, *shares, shares[-1] if len(shares) else 0]
        axes.plot(x, y, drawstyle="steps-post", markevery=[len(values)], **style)
    axes.set_ylim(-0.03, 1.04)
    axes.yaxis.set_major_formatter("{x:.0%}")


def shorten(text: str, limit: int) -> str:
    """Limit the text to about `limit` characters, by replacing its middle with an ellipsis."""
    return text if len(text) <= limit else f"{text[: limit // 2]}…{text[-(limit // 2) + 1 :]}"

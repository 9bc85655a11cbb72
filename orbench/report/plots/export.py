"""Render plots as SVG and PDF, in the report's style. The user's Matplotlib style is ignored."""

import io
import os
import string
import tempfile
import warnings
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from fontTools import subset
from matplotlib import font_manager, rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Transform, offset_copy

from orbench.report.document import Plot
from orbench.report.forks import forked_map
from orbench.report.plots.style import GRID, HALF_WIDTH, MUTED, settings, text_scale

COMMON_CHARACTERS = frozenset(string.printable + "−…")
TICK_PAD, X_LABEL_PAD, Y_LABEL_PAD = 3.5, 19, 37  # distances from the axes, in points


class RenderedPlot(NamedTuple):
    """The contents of a plot's two files, and whether the plot needs the full page width."""

    svg: str
    pdf: bytes
    wide: bool


def render_plots(plots: Sequence[Plot], cores: int, width: float | None) -> list[RenderedPlot]:
    """Draw the plots in parallel, on up to `cores` cores."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as fonts:
        return forked_map(partial(_render, fonts=fonts, width=width), plots, cores)


def as_figure(plot: Plot, width: float | None) -> Figure:
    """Draw a plot with Matplotlib's own ticks, so that the caller can go on changing it."""
    with rc_context(settings(width)):
        figure = plot.draw()
        for axes in figure.axes:
            size = rcParams["font.size"]
            axes.tick_params(which="both", length=0, labelsize=size, labelcolor=MUTED)
            axes.grid(color=GRID)
            axes.set_axisbelow(True)
    return figure


def _render(plot: Plot, fonts: str, width: float | None) -> RenderedPlot:
    """Draw one plot. `fonts` is a temporary folder for font files."""
    with (
        rc_context(settings(width) | {"svg.hashsalt": plot.name + plot.caption}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, svg, pdf = plot.draw(), io.StringIO(), io.BytesIO()
        for axes in figure.axes:
            _replace_ticks(axes)
        no_metadata = dict.fromkeys(["Date", "Creator", "Format", "Type"])
        figure.savefig(svg, format="svg", metadata=no_metadata)
        titles = [a for axes in figure.axes for a in axes.get_children() if isinstance(a, Text)]
        texts = [*figure.texts, *titles]
        font = _subset_font(COMMON_CHARACTERS.union(*(text.get_text() for text in texts)), fonts)
        for text in texts:
            text.get_fontproperties().set_file(font)
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return RenderedPlot(svg.getvalue(), pdf.getvalue(), figure.get_figwidth() > HALF_WIDTH)


@cache
def _subset_font(characters: frozenset[str], folder: str) -> Path:
    """Save a copy of the font that has only these characters, and return its path.

    Matplotlib embeds a subset of the font in each PDF. It does this ten times faster when it starts
    from a small font.
    """
    options = subset.Options(notdef_outline=True, hinting=False)
    # These tables are not needed, and they are slow to read.
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH", "kern"]
    subsetter, whole = subset.Subsetter(options), font_manager.findfont("DejaVu Sans")
    subsetter.populate(text="".join(characters))
    with subset.load_font(whole, options, dontLoadGlyphNames=True) as font:
        subsetter.subset(font)
        font.save(path := Path(folder, f"{os.getpid()}-{hash(characters)}.ttf"))
    return path


def _replace_ticks(axes: Axes) -> None:
    """Replace the tick labels, grid lines and axis labels by plain text and lines.

    The plot looks the same, but it is drawn faster. Each of Matplotlib's own ticks consists of five
    artists, which are laid out several times for each drawing. In a report with many small panels,
    the ticks would take longer than everything else.
    """

    def write(x: float, y: float, text: str, at: Transform, **style: Any) -> None:
        if text:
            axes.figure.text(x, y, text, transform=at, **style)

    def shifted(transform: Transform, x: float = 0, y: float = 0) -> Transform:
        x, y = x * text_scale(), y * text_scale()
        return offset_copy(transform, axes.get_figure(root=True), x, y, "points")

    x_ticks, y_ticks = _ticks(axes.xaxis), _ticks(axes.yaxis)
    below = shifted(axes.get_xaxis_transform(), y=-TICK_PAD)
    beside = shifted(axes.get_yaxis_transform(), x=-TICK_PAD)
    for x, label in x_ticks.items():
        write(x, 0, label, below, color=MUTED, ha="center", va="top")
    for y, label in y_ticks.items():
        write(0, y, label, beside, color=MUTED, ha="right", va="center_baseline")
    factor = axes.yaxis.get_major_formatter().get_offset()  # a common factor, such as 1e7
    write(0, 1, factor, shifted(axes.transAxes, -TICK_PAD, 6), color=MUTED, ha="right")
    below, beside = shifted(axes.transAxes, y=-X_LABEL_PAD), shifted(axes.transAxes, -Y_LABEL_PAD)
    write(0.5, 0, axes.get_xlabel(), below, ha="center", va="top")
    write(0, 0.5, axes.get_ylabel(), beside, ha="right", va="center", rotation=90)

    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    lines = [[(x, bottom), (x, top)] for x in x_ticks] + [[(left, y), (right, y)] for y in y_ticks]
    axes.add_collection(LineCollection(lines, colors=GRID, linewidths=0.8, zorder=0), autolim=False)
    axes.xaxis.set_visible(False)
    axes.yaxis.set_visible(False)


def _ticks(axis: Axis) -> dict[float, str]:
    """Map the position of each visible tick to its label."""
    (low, high), places = axis.get_view_interval(), list(axis.get_majorticklocs())
    labels = axis.get_major_formatter().format_ticks(places)
    return {x: label for x, label in zip(places, labels, strict=True) if low <= x <= high}

"""A figure as SVG and PDF, in the report's style whatever the user's own settings."""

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
from matplotlib import font_manager, rc_context, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.text import Text
from matplotlib.transforms import Transform, offset_copy

from orbench.report.document import Plot
from orbench.report.forks import forked_map
from orbench.report.plots.style import GRID, HALF_WIDTH, MUTED, SETTINGS

COMMON_CHARACTERS = frozenset(string.printable + "−…")
TICK_PAD, X_LABEL_PAD, Y_LABEL_PAD = 3.5, 19, 37  # points from the axes


class RenderedPlot(NamedTuple):
    svg: str
    pdf: bytes
    wide: bool


def render_plots(plots: Sequence[Plot], cores: int) -> list[RenderedPlot]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as fonts:
        return forked_map(partial(_render, fonts=fonts), plots, cores)


def _render(plot: Plot, fonts: str) -> RenderedPlot:
    defaults = {key: value for key, value in rcParamsDefault.items() if key != "backend"}
    with (
        rc_context(defaults | SETTINGS | {"svg.hashsalt": plot.name + plot.caption}),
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
    """The font, cut down to these characters. Each PDF cuts its own from this, ten times faster."""
    options = subset.Options(notdef_outline=True, hinting=False)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH", "kern"]  # slow to read
    subsetter, whole = subset.Subsetter(options), font_manager.findfont("DejaVu Sans")
    subsetter.populate(text="".join(characters))
    with subset.load_font(whole, options, dontLoadGlyphNames=True) as font:
        subsetter.subset(font)
        font.save(path := Path(folder, f"{os.getpid()}-{hash(characters)}.ttf"))
    return path


def _replace_ticks(axes: Axes) -> None:
    """Replace both axes' ticks, grid and label by what they would have drawn.

    Matplotlib's own ticks are five artists each, laid out several times a drawing. In a report of
    small panels they take longer than all the rest.
    """

    def write(x: float, y: float, text: str, at: Transform, **style: Any) -> None:
        if text:
            axes.figure.text(x, y, text, transform=at, **style)

    def shifted(transform: Transform, x: float = 0, y: float = 0) -> Transform:
        return offset_copy(transform, axes.get_figure(root=True), x, y, "points")

    x_ticks, y_ticks = _ticks(axes.xaxis), _ticks(axes.yaxis)
    below = shifted(axes.get_xaxis_transform(), y=-TICK_PAD)
    beside = shifted(axes.get_yaxis_transform(), x=-TICK_PAD)
    for x, label in x_ticks.items():
        write(x, 0, label, below, color=MUTED, ha="center", va="top")
    for y, label in y_ticks.items():
        write(0, y, label, beside, color=MUTED, ha="right", va="center_baseline")
    factor = axes.yaxis.get_major_formatter().get_offset()  # such as 1e7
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
    (low, high), places = axis.get_view_interval(), list(axis.get_majorticklocs())
    labels = axis.get_major_formatter().format_ticks(places)
    return {x: label for x, label in zip(places, labels, strict=True) if low <= x <= high}

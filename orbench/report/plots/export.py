"""A figure as SVG and PDF, in the report's style whatever the user's own settings."""

import io
import os
import string
import tempfile
import warnings
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from fontTools import subset
from matplotlib import font_manager, rc_context, rcParamsDefault
from matplotlib.text import Text

from orbench.report.document import Picture
from orbench.report.forks import forked_map
from orbench.report.plots.rulers import rule
from orbench.report.plots.style import HALF, SETTINGS

USUAL = frozenset(string.printable + "−…")


class Drawing(NamedTuple):
    svg: str
    pdf: bytes
    wide: bool


def drawings(pictures: Sequence[Picture], cores: int) -> list[Drawing]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as fonts:
        return forked_map(partial(_drawing, fonts=fonts), pictures, cores)


def _drawing(picture: Picture, fonts: str) -> Drawing:
    defaults = {key: value for key, value in rcParamsDefault.items() if key != "backend"}
    with (
        rc_context(defaults | SETTINGS | {"svg.hashsalt": picture.name + picture.caption}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, svg, pdf = picture.plot(), io.StringIO(), io.BytesIO()
        for axes in figure.axes:
            rule(axes)
        unsigned = dict.fromkeys(["Date", "Creator", "Format", "Type"])
        figure.savefig(svg, format="svg", metadata=unsigned)
        titles = [a for axes in figure.axes for a in axes.get_children() if isinstance(a, Text)]
        texts = [*figure.texts, *titles]
        font = _small_font(USUAL.union(*(text.get_text() for text in texts)), fonts)
        for text in texts:
            text.get_fontproperties().set_file(font)
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Drawing(svg.getvalue(), pdf.getvalue(), figure.get_figwidth() > HALF)


@cache
def _small_font(characters: frozenset[str], folder: str) -> Path:
    """The font, cut down to these characters. Each PDF cuts its own from this, ten times faster."""
    options = subset.Options(notdef_outline=True, hinting=False)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH", "kern"]  # slow to read
    cutter, whole = subset.Subsetter(options), font_manager.findfont("DejaVu Sans")
    cutter.populate(text="".join(characters))
    with subset.load_font(whole, options, dontLoadGlyphNames=True) as font:
        cutter.subset(font)
        font.save(path := Path(folder, f"{os.getpid()}-{hash(characters)}.ttf"))
    return path

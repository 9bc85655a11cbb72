"""Plot each solver's gap against the baseline's, with a point for each instance."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orbench.report.plots import style

POINTS: dict[str, Any] = {"linestyle": "", "alpha": 0.7}


def pairwise(
    pairs: Sequence[tuple[str, str, pd.DataFrame]], baseline: str, styles: style.Styles
) -> Figure:
    """Draw a panel for each solver, its kind of gap, and a table of its and the baseline's gaps."""
    count = len(pairs)
    width, height = (style.HALF_WIDTH, 4.2) if count == 1 else (style.FULL_WIDTH, 2.9)
    figure, grid = style.panels(width, height, {}, count, min(count, 4))
    for axes, (solver, kind, gaps) in zip(grid, pairs, strict=True):
        low, high = min(gaps.min(axis=None), 0), gaps.max(axis=None)
        ends = low - (margin := 0.05 * (high - low) or 0.05), high + margin
        axes.plot(ends, ends, color=style.MUTED, linestyle="--", linewidth=0.9)
        axes.plot(gaps[baseline], gaps[solver], **styles[solver] | POINTS)
        axes.set(xlim=ends, ylim=ends, title=style.shorten(solver, 28), ylabel=f"{kind} (%)")
        axes.set_xlabel(f"{style.shorten(baseline, 24)} (%)")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return figure

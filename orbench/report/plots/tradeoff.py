"""Plot each solver's mean gap against its mean time, with the Pareto front."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from orbench.report.plots import style
from orbench.report.statistics import pareto_front

FILLED, HOLLOW = {"markeredgecolor": style.BACKGROUND}, {"fillstyle": "none"}


def tradeoff(ranks: pd.DataFrame, styles: style.Styles) -> Figure:
    markers = {solver: line | {"linestyle": ""} for solver, line in styles.items()}
    figure, (axes,) = style.panels(style.HALF_WIDTH, 3.4, markers)
    seconds, gaps = ranks["seconds"].clip(lower=style.MIN_SECONDS), ranks["gap"]
    _, end = style.time_axis(axes, list(seconds))
    if front := pareto_front(ranks):
        x, y = [*seconds[front], end], [*gaps[front], gaps[front[-1]]]
        axes.plot(x, y, drawstyle="steps-post", color=style.MUTED, linestyle="--", linewidth=1)
    for solver, line in reversed(styles.items()):
        look: dict[str, Any] = FILLED if ranks["comparable"][solver] else HOLLOW
        axes.plot(seconds[solver], gaps[solver], markersize=10, **line | look)
    axes.update_datalim([(end, 0)])
    axes.set(xlabel="Mean time", ylabel="Mean gap (%)", ymargin=0.08)
    return figure

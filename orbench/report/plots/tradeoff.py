"""Plot each solver's mean gap against its mean time, with the Pareto front."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from orbench.report.plots.style import (
    BACKGROUND,
    HALF_WIDTH,
    MIN_SECONDS,
    MUTED,
    Styles,
    panels,
    time_axis,
)
from orbench.report.statistics import pareto_front

FILLED, HOLLOW = {"markeredgecolor": BACKGROUND}, {"fillstyle": "none"}


def tradeoff(ranks: pd.DataFrame, styles: Styles) -> Figure:
    markers = {solver: style | {"linestyle": ""} for solver, style in styles.items()}
    figure, (axes,) = panels(HALF_WIDTH, 3.4, markers)
    seconds, gaps, front = (
        ranks["seconds"].clip(lower=MIN_SECONDS),
        ranks["gap"],
        pareto_front(ranks),
    )
    _, end = time_axis(axes, list(seconds))
    if front:
        x, y = [*seconds[front], end], [*gaps[front], gaps[front[-1]]]
        axes.plot(x, y, drawstyle="steps-post", color=MUTED, linestyle="--", linewidth=1)
    for solver, style in reversed(styles.items()):
        look: dict[str, Any] = FILLED if ranks["comparable"][solver] else HOLLOW
        axes.plot(seconds[solver], gaps[solver], markersize=10, **style | look)
    axes.update_datalim([(end, 0)])
    axes.set(xlabel="Mean time", ylabel="Mean gap (%)", ymargin=0.08)
    return figure

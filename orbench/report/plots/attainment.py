"""Plot the share of instances on which each solver has reached a target gap, over time."""

import pandas as pd
from matplotlib.figure import Figure

from orbench.report.plots.style import (
    FULL_WIDTH,
    Styles,
    label_outer,
    panels,
    share_curves,
    time_axis,
)
from orbench.report.statistics import counted_unit, cumulative_shares, horizon, times_to_target

TARGETS = {5: "Within 5%", 1: "Within 1%", 0: "Reference value reached"}


def attainment(trials: pd.DataFrame, styles: Styles) -> Figure:
    figure, row = panels(FULL_WIDTH, 2.9, styles, len(TARGETS), len(TARGETS))
    times = [horizon(trials), *(trace[0][0] for trace in trials["trace"] if trace)]
    for axes, (target, title) in zip(row, TARGETS.items(), strict=True):
        ends = time_axis(axes, times, ticks=4)
        share_curves(axes, cumulative_shares(trials, times_to_target(trials, target)), styles, ends)
        axes.set_title(title)
    label_outer(row, "Time", f"Share of {counted_unit(trials)}")
    return figure

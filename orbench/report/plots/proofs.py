"""Plot the share of instances that each solver has proved, over time."""

import pandas as pd
from matplotlib.figure import Figure

from orbench.report.plots.style import HALF_WIDTH, Styles, panels, share_curves, time_axis
from orbench.report.statistics import counted_unit, cumulative_shares, horizon


def proofs(trials: pd.DataFrame, styles: Styles) -> Figure:
    figure, (axes,) = panels(HALF_WIDTH, 3.4, styles)
    times = trials["seconds"].where(trials["proved"])
    ends = time_axis(axes, [horizon(trials), *times[times > 0]])
    share_curves(axes, cumulative_shares(trials, times), styles, ends)
    axes.set(xlabel="Time to a proof", ylabel=f"Share of {counted_unit(trials)}")
    return figure

"""Plot the share of instances that each solver ended within each optimality gap."""

import pandas as pd
from matplotlib.figure import Figure

from orbench.report.plots.style import HALF_WIDTH, Styles, panels, share_curves
from orbench.report.statistics import counted_unit, cumulative_shares


def open_gaps(trials: pd.DataFrame, styles: Styles) -> Figure:
    figure, (axes,) = panels(HALF_WIDTH, 3.4, styles)
    gaps = trials["optimality_gap"]
    widest = max(gaps.max(), 0.01)
    share_curves(axes, cumulative_shares(trials, gaps), styles, (0, 1.06 * widest))
    axes.set_xlim(-0.02 * widest, 1.06 * widest)
    axes.xaxis.set_major_formatter("{x:g}%")
    axes.set(
        xlabel="Within this optimality gap at the end", ylabel=f"Share of {counted_unit(trials)}"
    )
    return figure

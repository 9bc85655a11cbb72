"""Plot Dolan and Moré's performance profile of the objective."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orbench.report.plots.style import HALF_WIDTH, Styles, panels, share_curves
from orbench.report.statistics import counted_unit, cumulative_shares, performance_ratios


def profile(trials: pd.DataFrame, styles: Styles) -> Figure:
    figure, (axes,) = panels(HALF_WIDTH, 3.4, styles)
    curves = cumulative_shares(trials, performance_ratios(trials))
    span = max([1.01, *(ratios[-1] for ratios, _ in curves.values() if len(ratios))]) - 1
    share_curves(axes, curves, styles, (1, 1 + 1.06 * span))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.set_xlim(1 - 0.02 * span, 1 + 1.06 * span)
    axes.set(
        xlabel="Within this factor of the best objective", ylabel=f"Share of {counted_unit(trials)}"
    )
    return figure

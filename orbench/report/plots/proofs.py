"""Plot the instances that each solver has proved over time, and the gaps that it left open."""

import pandas as pd
from matplotlib.figure import Figure

from orbench.report.plots.style import FULL_WIDTH, Styles, panels, share_curves, time_axis
from orbench.report.statistics import cumulative_shares, horizon


def proofs(trials: pd.DataFrame, styles: Styles) -> Figure:
    """Draw two panels. Each curve of the second starts at the height where it ends in the first."""
    figure, (early, late) = panels(FULL_WIDTH, 3.2, styles, 2, 2)
    times = trials["seconds"].where(trials["proved"])
    ends = time_axis(early, [horizon(trials), *times[times > 0]])
    share_curves(early, cumulative_shares(trials, times), styles, ends)
    early.set(title="Proved", xlabel="Time", ylabel="Share of instances")

    gaps = trials["optimality_gap"]
    widest = max([1.0, *gaps.dropna()])
    share_curves(late, cumulative_shares(trials, gaps), styles, (0, 1.06 * widest))
    late.set_xlim(-0.02 * widest, 1.06 * widest)
    late.xaxis.set_major_formatter("{x:g}%")
    late.set(title="Within this optimality gap at the end", xlabel="Optimality gap")
    return figure

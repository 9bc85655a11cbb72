"""Plot the gap of each setting that `tune` tried against one of its parameters."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from orbench.report.plots import style

KINDS: style.Styles = {
    "dropped early": {"color": style.MUTED, "marker": "o", "fillstyle": "none", "linestyle": ""},
    "completed": {"color": style.COLOURS[0], "marker": "o", "linestyle": ""},
    "best": {"color": style.COLOURS[1], "marker": "*", "markersize": 13, "linestyle": ""},
}
DEFAULTS: dict[str, Any] = {"color": style.FOREGROUND, "linestyle": "--", "linewidth": 0.9}
SCATTER = 0.15  # the settings of one choice are spread this far to each side, in their order


def parameter(settings: pd.DataFrame, name: str, scale: str, defaults: float | None) -> Figure:
    """`settings` has the columns `value`, `gap` and `kind`. `scale` is linear, log or choice."""
    legend = {kind: line for kind, line in KINDS.items() if kind in {*settings["kind"]}}
    guide = {} if defaults is None else {"defaults": DEFAULTS}
    figure, (axes,) = style.panels(style.HALF_WIDTH, 3.4, legend | guide)
    places = settings["value"]
    if scale == "choice":
        codes, choices = pd.factorize(places.map(str), sort=True)
        places = codes + np.linspace(-SCATTER, SCATTER, len(codes))
        axes.set_xticks(
            range(len(choices)), [style.shorten(c, 48 // len(choices) + 4) for c in choices]
        )
        axes.set_xlim(-0.5, len(choices) - 0.5)
    elif scale == "log":
        axes.set_xscale("log")
        steps = (1, 2, 5) if places.max() < 100 * places.min() else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=steps))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=isinstance(places.iloc[0], int)))
    for kind, line in legend.items():
        shown = (settings["kind"] == kind).to_numpy()
        axes.plot(np.asarray(places, float)[shown], settings["gap"][shown], **line)
    if defaults is not None:
        axes.axhline(defaults, **DEFAULTS)
    axes.set(xlabel=name, ylabel="Mean gap in training (%)")
    return figure

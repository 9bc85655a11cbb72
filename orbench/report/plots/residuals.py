"""Plot the residual of a fixed-point iteration at each step."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orbench.report.plots.style import HALF_WIDTH, Styles, panels

MIN_RESIDUAL = 1e-17  # smaller residuals are drawn here, because a logarithmic axis has no zero


def residuals(histories: Sequence[tuple[str, Sequence[float]]], styles: Styles) -> Figure:
    """Draw one line for each pair of a label and its residuals. The label selects the style."""
    used = {label: styles[label] | {"marker": ""} for label, _ in histories}
    figure, (axes,) = panels(HALF_WIDTH, 3.4, used)
    crowded: dict[str, Any] = {"alpha": 0.55, "linewidth": 1} if len(histories) > len(used) else {}
    for label, history in histories:
        style: dict[str, Any] = used[label] | crowded | {"marker": "o" if len(history) == 1 else ""}
        axes.plot(np.maximum(history, MIN_RESIDUAL), **style)
    axes.set(yscale="log", xlabel="Iteration", ylabel="Residual")
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    axes.yaxis.set_major_formatter(lambda residual, _: f"{residual:.0e}".replace("e+00", ""))
    return figure

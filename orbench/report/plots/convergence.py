"""The best objective against time, a panel for each instance."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orbench.model.problem import Problem
from orbench.report.plots.style import (
    FULL,
    HALF,
    INK,
    MUTED,
    SHORTEST,
    Styles,
    panels,
    shorten,
    time_axis,
)

MOST_STEPS = 40
THIN: dict[str, Any] = {"linewidth": 1.4, "markersize": 5}
LINES: Styles = {
    "reference": {"color": INK, "linestyle": "--", "linewidth": 0.9},
    "best bound": {"color": MUTED, "linestyle": ":", "linewidth": 1.4},
}


def convergence(trials: pd.DataFrame, styles: Styles) -> Figure:
    instances = trials.groupby("instance", sort=False)
    count = len(instances)
    columns = count if count <= 4 else 3 if count in {5, 6, 9} else 4
    width, height = (HALF, 3.4) if count == 1 else (FULL, 2.3)
    figure, grid = panels(width, height, styles | LINES, count, columns)
    for index, (axes, (name, rows)) in enumerate(zip(grid, instances, strict=True)):
        _panel(axes, rows, styles)
        axes.set_title(shorten(name, 28))
        if index % columns == 0:
            axes.set_ylabel("Objective")
        if index >= count - columns:
            axes.set_xlabel("Time")
    return figure


def _panel(axes: Axes, trials: pd.DataFrame, styles: Styles) -> None:
    sign, reference = Problem(trials["problem"].iloc[0]).sign, trials["reference"].iloc[0]
    traces: dict[str, list] = {}
    for solver, trace, solved in trials[["solver", "trace", "solved"]].to_numpy():
        traces.setdefault(solver, []).append(trace if solved else [])
    firsts = [trace[0][0] for trace in trials["trace"] if trace]
    _, end = time_axis(axes, [*firsts, trials["seconds"].max()], ticks=4)
    shown = [reference]
    for solver in (solver for solver in reversed(styles) if solver in traces):
        times, values = _median_steps(traces[solver], sign)
        if len(times):
            x, y = np.append(times.clip(SHORTEST), end), np.append(values, values[-1])
            style = styles[solver] | THIN
            axes.plot(x, y, drawstyle="steps-post", markevery=[len(times) - 1], **style)
            shown += [values[0], values[-1]]
    axes.plot([SHORTEST, end], [reference] * 2, zorder=1.8, **LINES["reference"])
    if np.isfinite(bound := sign * (sign * trials["bound"]).max()):
        axes.plot([SHORTEST, end], [bound] * 2, zorder=1.8, **LINES["best bound"])
        shown.append(bound)
    margin = 0.08 * (max(shown) - min(shown)) or 0.01 * abs(reference) or 1
    axes.set_ylim(min(shown) - margin, max(shown) + margin)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=float(reference).is_integer()))


def _median_steps(traces: list[list], sign: int) -> tuple[np.ndarray, np.ndarray]:
    """Where the median seed's best objective changes. Of two middle seeds, the worse counts."""
    steps = [np.array(trace).reshape(-1, 2).T for trace in traces]
    times = np.unique(np.concatenate([own for own, _ in steps]))
    held = [
        np.append(np.inf, sign * values)[np.searchsorted(own, times, "right")]
        for own, values in steps
    ]
    medians = np.sort(held, axis=0)[len(held) // 2]
    changes = np.flatnonzero(medians < np.append(np.inf, medians[:-1]))
    places = np.linspace(0, len(changes) - 1, min(len(changes), MOST_STEPS))
    kept = changes[places.round().astype(int)]
    return times[kept], sign * medians[kept]

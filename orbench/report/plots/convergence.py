"""Plot the best objective over time, with one panel for each instance."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orbench.model.numerals import in_full
from orbench.report.plots import style
from orbench.report.statistics import horizon, problem_of

MAX_STEPS = 40  # the largest number of steps that one curve shows
# A panel extends at least this fraction of the reference value beyond the final objectives, if a
# first objective needs the room. Showing a far worse first objective would flatten the curves.
VISIBLE_RANGE = 0.15
# If the values span less than this fraction of the reference value, the tick labels would need too
# many digits. The panel then shows the differences from the reference value.
NARROW_RANGE = 1e-4
LARGE = 1e6  # from this size, Matplotlib would label the axis with a factor such as 1e6
THIN_LINE: dict[str, Any] = {"linewidth": 1.4, "markersize": 5}
GUIDE_LINES: style.Styles = {
    "reference": {"color": style.FOREGROUND, "linestyle": "--", "linewidth": 0.9},
    "best bound": {"color": style.MUTED, "linestyle": ":", "linewidth": 1.4},
}


def convergence(trials: pd.DataFrame, styles: style.Styles) -> Figure:
    instances = trials.groupby("instance", sort=False)
    count = len(instances)
    columns = count if count <= 4 else 3 if count in {5, 6, 9} else 4
    width, height = (style.HALF_WIDTH, 3.4) if count == 1 else (style.FULL_WIDTH, 2.3)
    # A median exists only if more than half of the seeds have found a solution.
    drawn = trials.groupby(["solver", "instance"])["solved"].mean().groupby("solver").max() > 0.5
    legend = {solver: line for solver, line in styles.items() if drawn.get(solver)} | GUIDE_LINES
    if trials["bound"].isna().all():
        del legend["best bound"]
    figure, grid = style.panels(width, height, legend, count, columns)
    for axes, (name, rows) in zip(grid, instances, strict=True):
        _panel(axes, rows, styles)
        axes.set_title(style.shorten(name, 28))
    style.label_outer(grid, "Time", "Objective")
    return figure


def _panel(axes: Axes, trials: pd.DataFrame, styles: style.Styles) -> None:
    """Draw one instance: each solver's median curve, the best bound and the reference value."""
    sign, reference = problem_of(trials).sign, trials["reference"].iloc[0]
    traces: dict[str, list] = {}
    for solver, trace, solved in trials[["solver", "trace", "solved"]].to_numpy():
        traces.setdefault(solver, []).append(trace if solved else [])
    firsts = [trace[0][0] for trace in trials["trace"] if trace]
    _, end = style.time_axis(axes, [*firsts, horizon(trials)], ticks=4)
    starts, ends = list[float](), [reference]

    def draw(times: np.ndarray, values: np.ndarray, **line: Any) -> None:
        if len(times):
            x, y = np.append(times.clip(style.MIN_SECONDS), end), np.append(values, values[-1])
            axes.plot(x, y, drawstyle="steps-post", markevery=[len(times) - 1], **line)
            ends.append(values[-1])

    for solver in (solver for solver in reversed(styles) if solver in traces):
        times, values = _median_steps(traces[solver], sign)
        draw(times, values, **styles[solver] | THIN_LINE)
        starts.extend(values[:1])
    draw(*_bound_steps(trials, sign), zorder=1.8, **GUIDE_LINES["best bound"])
    axes.plot([style.MIN_SECONDS, end], [reference] * 2, zorder=1.8, **GUIDE_LINES["reference"])
    reach = max(max(ends) - min(ends), VISIBLE_RANGE * abs(reference)) or np.inf
    shown = np.clip([*starts, *ends], min(ends) - reach, max(ends) + reach)
    _scale_objective_axis(axes, shown, reference, sign)


def _scale_objective_axis(axes: Axes, shown: np.ndarray, reference: float, sign: int) -> None:
    """Fit the vertical axis to the values in `shown`, and keep its tick labels short.

    Nearly equal values and large values are drawn as differences from the reference value. If large
    values are far apart, the differences are in percent.
    """
    span, size = np.ptp(shown), abs(reference)
    margin, whole = 0.08 * span or 0.01 * size or 1, float(reference).is_integer()
    if 0 < span < NARROW_RANGE * size or size >= LARGE:
        unit = 1.0
        if span >= NARROW_RANGE * size:
            unit, whole = size / 100, False
            axes.yaxis.set_major_formatter("{x:g}%")
        for line in axes.lines:
            line.set_ydata((np.asarray(line.get_ydata()) - reference) / unit)
        shown, margin = (shown - reference) / unit, 0.08 * span / unit or 1.5
        shown = np.append(shown, sign * ((sign * shown).max() + margin))  # room for the label
        y, side = (0.99, "top") if sign > 0 else (0.01, "bottom")
        label = f"relative to {in_full(reference)}"
        axes.text(1, y, label, transform=axes.transAxes, ha="right", va=side, c=style.MUTED, size=8)
    axes.set_ylim(shown.min() - margin, shown.max() + margin)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=whole))


def _median_steps(traces: list[list], sign: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and values at which the median objective over the seeds improves.

    With an even number of seeds, the median is the worse of the two middle values.
    """
    steps = [np.array(trace).reshape(-1, 2).T for trace in traces]
    times = np.unique(np.concatenate([own for own, _ in steps]))
    held = [
        np.append(np.inf, sign * values)[np.searchsorted(own, times, "right")]
        for own, values in steps
    ]
    medians = np.sort(held, axis=0)[len(held) // 2]
    return _improvements(times, medians, sign)


def _bound_steps(trials: pd.DataFrame, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and values at which the best bound over all trials improves."""
    standing = trials.loc[trials["bound"].notna(), ["bound_trace", "seconds", "bound"]].to_numpy()
    steps = [step for trace, *last in standing for step in trace or [last]]
    times, bounds = np.array(sorted(steps)).reshape(-1, 2).T
    return _improvements(times, np.minimum.accumulate(-sign * bounds), -sign)


def _improvements(times: np.ndarray, falling: np.ndarray, sign: int) -> tuple[Any, Any]:
    """Select the points at which `falling` decreases, and multiply their values by `sign`.

    At most `MAX_STEPS` points are kept. The first and the last point are always among them.
    """
    changes = np.flatnonzero(falling < np.append(np.inf, falling[:-1]))
    places = np.linspace(0, len(changes) - 1, min(len(changes), MAX_STEPS))
    kept = changes[places.round().astype(int)]
    return times[kept], sign * falling[kept]

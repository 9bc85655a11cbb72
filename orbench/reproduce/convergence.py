"""Repeat the thesis's four plots of how the fixed-point methods converge."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, get_args

import numpy as np

from orbench.algorithms.fixed_point import Method, fixed_point
from orbench.report.document import Cell, Chapter, Plot, Section, Table, headers
from orbench.report.plots.residuals import residuals
from orbench.report.plots.style import styles_for
from orbench.reproduce.context import ExperimentContext

EXAMPLE_MATRIX = np.array([[3, 2, 1, 2], [2, 3, 1, 1], [1, 1, 2, 1], [2, 1, 1, 2]], float)
TOLERANCE, MAX_STEPS = 1e-14, 60


class Case(NamedTuple):
    """One of the four plots: a matrix, and the methods that are run on it."""

    name: str
    methods: Sequence[Method]
    claim: str  # what the thesis says about the number of steps
    side: int | None = None  # the order of a random matrix; None selects `EXAMPLE_MATRIX`
    start: float | None = None  # the initial value of every component; None selects the default


CASES = (
    Case(
        "ones", ["mean", "naive"], "the mean method converges; the naive method cycles", start=1.0
    ),
    Case(
        "worked",
        ["weighted", "geometric", "alternate", "blended"],
        "weighted needs nearly 20 fewer steps than mean",
    ),
    Case("large", ["weighted"], "about 30", side=10_000),
    Case("coordinate", ["coordinate"], "about 15, for packings", side=5_000),
)


def convergence_chapter(context: ExperimentContext) -> Chapter:
    """Run the four cases, and build their chapter.

    With 100 samples or more, the random matrices have the same sizes as in the thesis. With fewer
    samples, they are smaller in proportion.
    """
    rng, percent = np.random.default_rng(0), min(context.samples, 100)
    rows, plots = zip(*(_measure(case, percent, rng) for case in CASES), strict=True)
    header = headers("Matrix", "Steps to double precision: thesis", f"Steps to {TOLERANCE:g}: ours")
    text = (
        "These plots show the residual, max |vᵢ (Mv)ᵢ − 1|. The plots in the thesis show the"
        " distance to the fixed point instead."
    )
    summary, section = Table("summary", header, rows), Section("Residuals", text, (), plots)
    verdict = "The table shows how many steps each fixed-point method needs to converge."
    return Chapter("convergence", "Convergence", verdict, [], summary, [section])


def _measure(case: Case, percent: int, rng: np.random.Generator) -> tuple[list[Cell], Plot]:
    """Run one case, and return its table row and its plot. `percent` scales a random matrix."""
    matrix, label = EXAMPLE_MATRIX, "The 4 × 4 example matrix"
    if case.side:
        side = case.side * percent // 100
        matrix = rng.uniform(0, 5, (side, side))
        label = f"A {side:,} × {side:,} matrix with entries uniform on (0, 5)"
    if case.start:
        label += ", starting from all ones"
    histories, steps = [], []
    for method in case.methods:
        point = fixed_point(
            matrix, method=method, start=case.start, tolerance=TOLERANCE, iterations=MAX_STEPS
        )
        count = len(point.residuals) - 1 if point.converged else f"over {MAX_STEPS}"
        histories.append((method, point.residuals.tolist()))
        steps.append(f"{method}: {count}")
    plot = partial(residuals, histories, styles_for(get_args(Method)))
    row = [Cell(label), Cell(case.claim), Cell(", ".join(steps))]
    return row, Plot(case.name, f"{label}.", plot)

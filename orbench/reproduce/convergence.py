"""The thesis's four figures of how the iterations converge."""

import numpy as np

from orbench.algorithms.fixed_point import Method, fixed_point
from orbench.report.document import Cell, Chapter, Section, Table, heads
from orbench.report.plots.residuals import residuals
from orbench.report.plots.style import picture, styles_for
from orbench.reproduce.laboratory import Laboratory

WORKED = np.array([[3, 2, 1, 2], [2, 3, 1, 1], [1, 1, 2, 1], [2, 1, 1, 2]], float)
TOLERANCE, MOST_STEPS = 1e-14, 60


def convergence_figures(laboratory: Laboratory) -> Chapter:
    """The random matrices have the thesis's sizes from 100 samples on, and shrink with fewer."""
    rng, size = np.random.default_rng(0), 100 * min(laboratory.samples, 100)
    cases: list[tuple[str, int | None, list[Method], float | None, str]] = [
        (
            "worked-from-ones",
            None,
            ["mean", "naive"],
            1.0,
            "the mean converges; the naive one cycles",
        ),
        (
            "worked",
            None,
            ["weighted", "geometric", "alternate", "blended"],
            None,
            "weighted: nearly 20 fewer than the mean",
        ),
        ("large", size, ["weighted"], None, "about 30"),
        ("coordinate", size // 2, ["coordinate"], None, "about 15, for packings"),
    ]
    styles, pictures, rows = styles_for(dict.fromkeys(m for case in cases for m in case[2])), [], []
    for name, side, methods, start, claim in cases:
        matrix = WORKED if side is None else rng.uniform(0, 5, (side, side))
        what = (
            "The worked 4 × 4 matrix" if side is None else f"{side:,} × {side:,}, uniform on (0, 5)"
        )
        what += ", from ones" * (start is not None)
        points = {
            m: fixed_point(
                matrix, method=m, start=start, tolerance=TOLERANCE, iterations=MOST_STEPS
            )
            for m in methods
        }
        histories = [(method, point.residuals) for method, point in points.items()]
        pictures.append(picture(name, f"{what}.", residuals, histories, styles))
        steps = [
            f"{m}: {len(p.residuals) - 1 if p.converged else f'over {MOST_STEPS}'}"
            for m, p in points.items()
        ]
        rows.append([Cell(what), Cell(claim), Cell(", ".join(steps))])
    table = Table(
        "summary",
        heads("Matrix", "Steps to double precision: thesis", f"Steps to {TOLERANCE:g}: ours"),
        rows,
    )
    text = "The residual is max |vᵢ (Mv)ᵢ − 1|. The thesis plots the distance to the fixed point."
    verdict = "How many steps each iteration needs."
    return Chapter(
        "convergence",
        "Convergence",
        verdict,
        [],
        table,
        [Section("Residuals", text, pictures=pictures)],
    )

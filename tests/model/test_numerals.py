"""Objectives and bounds are written in full, wherever a user reads them."""

from pathlib import Path

import numpy as np
import pytest
from support import redraw, result

from orbench.cli.status import _Line
from orbench.experiment.harness.referee import Progress
from orbench.experiment.references import compared_with_reference
from orbench.experiment.stored import store
from orbench.model.numerals import in_full
from orbench.report.frame import tidy
from orbench.report.plots.convergence import convergence
from orbench.report.plots.style import styles_for

LARGE = 12 * 10**15 + 16


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (429, "429"),
        (-0.0, "0"),
        (np.float64(1200000000000016), "1200000000000016"),
        (-1e20, "-100000000000000000000"),
        (0.1 + 0.2, "0.3"),
        (sum([0.1] * 30), "3"),
        (np.float64(300.0000151234), "300.0000151234"),
        (12000000000000.25, "12000000000000.25"),
        (-2.5e-20, "-2.5e-20"),
        (np.inf, "inf"),
    ],
)
def test_a_value_keeps_its_digits_and_loses_its_noise(value, text):
    assert in_full(value) == text


def test_the_summary_the_flags_and_the_status_line_give_every_digit():
    record = result("p", "s", [[1, LARGE]], LARGE + 2e8, bound=LARGE - 2.0)
    assert f"objective {LARGE}, bound {LARGE - 2}," in record.summary()
    assert compared_with_reference(record).flags == [
        f"{LARGE} beats the reference value {LARGE + 2 * 10**8}"
    ]
    line = _Line(None)
    line.update(Progress(5.0, record.objective, record.bound))
    assert f"best {LARGE}, bound {LARGE - 2}," in str(line.__rich__())


def test_every_file_of_a_report_gives_every_digit():
    with store.locked(folder := Path("run")):
        store.begin(folder, "test")
        store.append(folder, result("large", "s", [[1, float(LARGE)]], None))
        store.append(folder, result("tied", "s", [[1, 300.0000151]], None))
    redraw([folder], Path("out"))
    for name in ("index.html", "report.md", "results.csv", "tables/cover-objectives.tex"):
        text = Path("out", name).read_text("utf-8")
        assert str(LARGE) in text, name
        assert "300.0000151" in text, name


def test_a_plot_of_near_ties_shows_their_differences():
    trials = tidy([result("p", "s", [[0.1, LARGE + 8], [1, LARGE + 2]], LARGE)])
    (axes,) = convergence(trials, styles_for("s")).axes
    assert list(axes.lines[0].get_ydata()) == [8, 2, 2]
    assert axes.texts[0].get_text() == f"relative to {LARGE}"

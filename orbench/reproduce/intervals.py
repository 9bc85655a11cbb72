"""Our estimate of a sampled figure, and how far the thesis's lies from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

THEIR_SAMPLES = 100


@dataclass(frozen=True)
class Estimate:
    mean: float
    low: float  # of the 95% confidence interval
    high: float
    theirs: float
    p: float  # the chance of so large a difference from sampling alone, on both sides


def share(hits: Sequence[bool], theirs: float) -> Estimate:
    """Wilson's interval, and Fisher's exact test."""
    count, total, their_count = int(np.sum(hits)), len(hits), round(theirs * THEIR_SAMPLES)
    low, high = stats.binomtest(count, total).proportion_ci(method="wilson")
    table = [[count, total - count], [their_count, THEIR_SAMPLES - their_count]]
    return Estimate(count / total, low, high, theirs, stats.fisher_exact(table).pvalue)


def mean(values: Sequence[float], theirs: float = math.nan) -> Estimate:
    """Student's interval and test. The thesis gives no spread, so ours stands for both."""
    centre, count = float(np.mean(values)), len(values)
    if count < 2:
        return Estimate(centre, math.nan, math.nan, theirs, math.nan)
    spread, student = float(np.std(values, ddof=1)), stats.t(count - 1)
    half = student.ppf(0.975) * spread / math.sqrt(count)
    distance = max(abs(centre - theirs) - 5e-5, 0)  # the thesis rounds to four decimals
    error = spread * math.sqrt(1 / count + 1 / THEIR_SAMPLES)
    p = 2 * student.sf(distance / error) if error else math.nan
    return Estimate(centre, centre - half, centre + half, theirs, p)

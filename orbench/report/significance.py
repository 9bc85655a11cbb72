"""Significance tests on the gaps of one problem's solvers.

An instance is one observation, however many seeds or copies of it were run. A mean over seeds is
compared only with a mean, and a best value only with a best value.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orbench.report.statistics import by_instance

ALPHA = 0.05  # the significance level
MIN_PAIRS = 6  # with five pairs, the smallest two-sided p-value is 2 / 2⁵ = 0.0625
MEASURES = {"means": "gap", "bests": "best_gap"}  # what is compared, and its column in `outcomes`


class Friedman(NamedTuple):
    """The result of Friedman's test. `p` is NaN if all solvers tie on every instance."""

    ranks: pd.Series  # each solver's mean rank, where 1 is best
    instances: int
    statistic: float
    p: float


def observations(outcomes: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return the gaps with a row for each distinct instance, and a column for each solver."""
    contents = outcomes["digest"].where(outcomes["digest"] != "", outcomes["instance"])
    return by_instance(outcomes.assign(instance=contents), MEASURES[measure])


def friedman(gaps: pd.DataFrame) -> Friedman | None:
    """Test whether the solvers' ranks differ, on the instances on which every solver has a gap.

    The result is None if there are too few solvers or instances.
    """
    gaps = gaps.dropna(axis=1, how="all").dropna().round(9)
    if len(gaps.columns) < 3 or len(gaps) < MIN_PAIRS:
        return None
    statistic = p = math.nan
    if (gaps.nunique(axis=1) > 1).any():
        from scipy.stats import friedmanchisquare  # This module is slow to import.

        statistic, p = friedmanchisquare(*gaps.to_numpy().T)
    return Friedman(gaps.rank(axis=1).mean(), len(gaps), float(statistic), float(p))


def paired_tests(
    outcomes: pd.DataFrame, solvers: Sequence[str], baseline: str | None = None
) -> pd.DataFrame:
    """Run Wilcoxon's signed-rank test for each pair of solvers, or each solver and the baseline.

    Two solvers are `compared` by the measure that both have on more instances, which is the means
    unless one is published. The columns `p` and `holm` are NaN if the two solvers differ on too few
    instances. The column `ahead` is true if the signed ranks favour the first solver.
    """
    gaps, rows = {measure: observations(outcomes, measure) for measure in MEASURES}, []
    against = [(solver, baseline) for solver in solvers if solver != baseline]
    for first, second in against if baseline else combinations(solvers, 2):
        pairs = {name: (own[second] - own[first]).dropna().round(9) for name, own in gaps.items()}
        compared, paired = max(pairs.items(), key=lambda item: len(item[1]))
        leads = paired[paired != 0]
        p = wilcoxon(leads.to_numpy()) if len(leads) >= MIN_PAIRS else np.nan
        ahead = (np.sign(leads) * leads.abs().rank()).sum() > 0
        record = len(paired), (leads > 0).sum(), (leads < 0).sum()
        rows.append((first, second, compared, *record, ahead, p))
    columns = ["first", "second", "compared", "pairs", "wins", "losses", "ahead", "p"]
    tests = pd.DataFrame(rows, columns=columns)
    return tests.assign(holm=holm(tests["p"].astype(float)))


def wilcoxon(differences: NDArray) -> float:
    """Return the two-sided p-value of Wilcoxon's signed-rank test.

    Up to 200 pairs, the value is exact, even with ties. For more pairs, the normal approximation is
    used. SciPy's exact test is not used, because it does not handle ties, and gaps often tie.
    """
    # Tied values can have ranks such as 1.5, so the ranks are doubled to make them integers.
    doubled = (2 * pd.Series(np.abs(differences)).rank()).to_numpy(int)
    smaller = min(doubled[differences > 0].sum(), doubled[differences < 0].sum())
    if len(doubled) > 200:
        return math.erfc((doubled.sum() / 2 - smaller) / math.sqrt((doubled**2.0).sum() / 2))
    probabilities = np.append(1.0, np.zeros(doubled.sum()))
    for rank in doubled:
        probabilities = (probabilities + np.roll(probabilities, rank)) / 2
    return min(1.0, 2 * float(probabilities[: smaller + 1].sum()))


def holm(p_values: pd.Series) -> pd.Series:
    """Adjust p-values by Holm's step-down method. A NaN does not count as a test."""
    ordered = p_values.dropna().sort_values()
    adjusted = (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1)
    return adjusted.reindex(p_values.index)

"""Small questions that mix all options of `solve`, and their answers by trying every choice.

No orbench code is used. Every number is a short decimal, and is taken at its word.
"""

from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np

KINDS = ["cover", "packing", "partition", "coverage", "share"]
MOST_USES = 5  # a question with reusable sets allows no more in all, or has no use for more


def exact(number):
    return Fraction(str(number))


@dataclass
class Question:
    problem: str
    matrix: np.ndarray
    costs: np.ndarray
    changes: dict  # for `Instance.replace`
    rows: list  # the coefficients and the two limits of each side constraint
    options: dict  # for `solve`

    def objective(self, uses):
        """The true objective of using each set so often, or None if that is not allowed."""
        options, times = self.options, self.matrix @ uses
        if any(uses[s] == 0 for s in options["require"]) or any(uses[s] for s in options["forbid"]):
            return None
        for terms, lower, upper in [*self.rows, ([1] * len(uses), None, options.get("max_sets"))]:
            total = sum(exact(term) * count for term, count in zip(terms, uses, strict=True))
            if (lower is not None and total < exact(lower)) or (
                upper is not None and total > exact(upper)
            ):
                return None
        cost = sum(exact(cost) * count for cost, count in zip(self.costs, uses, strict=True))
        if "profits" in self.changes:
            profit = sum(map(exact, self.changes["profits"][times > 0]))
            if self.problem == "coverage":
                return profit if cost <= exact(self.changes["budget"]) else None
            needed = exact(self.changes["share"]) * sum(map(exact, self.changes["profits"]))
            return cost if profit >= needed else None
        missing, penalties = self.changes["demands"] - times, options.get("penalty", {})
        if self.problem != "cover" and (missing < 0).any():
            return None
        unmet = [] if self.problem == "packing" else np.flatnonzero(missing > 0).tolist()
        if not {*unmet} <= {*penalties}:
            return None
        return cost + sum(exact(penalties[e]) * int(missing[e]) for e in unmet)

    def uses(self, labels):
        return tuple(np.bincount(labels, minlength=len(self.costs)).tolist())

    def scores(self):
        """For each allowed choice, its objective with the cost of its changes. Lower is better."""
        sign, start = (
            -1 if self.problem in {"packing", "coverage"} else 1,
            self.options.get("start", []),
        )
        most, change_cost = (
            MOST_USES if self.options.get("reusable") else 1,
            self.options.get("change_cost", 0),
        )
        return {
            uses: sign * value
            + exact(change_cost) * int(np.abs(np.subtract(uses, self.uses(start))).sum())
            for uses in product(range(most + 1), repeat=len(self.costs))
            if (value := self.objective(uses)) is not None
        }


def random_question(seed):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    has_total = kind in {"coverage", "share"}
    reusable = not has_total and rng.random() < 0.4
    n_elements, n_sets = rng.integers(1, 6), rng.integers(2, 5 if reusable else 8)
    matrix, unit = (rng.random((n_elements, n_sets)) < 0.5).astype(int), rng.choice([1, 10])
    costs = rng.integers(rng.choice([-2, 1, 1]), 6, n_sets) / unit
    planted = rng.integers(2 + reusable, size=n_sets)
    changes = {
        "demands": (matrix @ planted).clip(max=3)
        if rng.random() < 0.6
        else np.ones(n_elements, int)
    }
    if has_total:
        changes = {"profits": rng.integers(4, size=n_elements) / rng.choice([1, 10])}
        changes |= {"budget": rng.integers(9) / unit} if kind == "coverage" else {"share": 0.5}
    rows = []
    for _ in range(rng.choice(3)):
        terms, scale = rng.integers(rng.choice([-2, 0]), 4, n_sets), rng.choice([1, 10, 10**7])
        lower, upper = (terms @ planted + np.sort(rng.integers(-2, 2, 2))) / scale
        rows.append(
            (terms / scale, *[(lower, None), (None, upper), (lower, upper)][rng.integers(3)])
        )
    states = rng.choice(3, n_sets, p=[0.86, 0.07, 0.07])
    options = {"require": np.flatnonzero(states == 1), "forbid": np.flatnonzero(states == 2)}
    is_endless = rows or costs.min() <= 0 or not matrix.any(axis=0).all()
    if (reusable and is_endless) or rng.random() < 0.2:
        options["max_sets"] = int(rng.integers(1, MOST_USES + 1))
    if reusable:
        options["reusable"] = True
    if kind in {"cover", "partition"} and rng.random() < 0.4:
        options["penalty"] = {
            e: rng.integers(5) / unit for e in range(n_elements) if rng.random() < 0.8
        }
    if rng.random() < 0.5:
        start = planted if rng.random() < 0.5 else rng.integers(2, size=n_sets)
        options["start"] = np.repeat(np.arange(n_sets), start).tolist()
        if kind != "coverage" and rng.random() < 0.6:
            options["change_cost"] = rng.integers(4) / unit
    return Question("cover" if kind == "share" else kind, matrix, costs, changes, rows, options)

"""Predict when a fixed-point heuristic will be slow, so that the user can be warned in advance.

These heuristics recompute the value of every set each time that they pick a set.
"""

import numpy as np

from orbench.model.advice import option
from orbench.model.instance import Instance

# Rough costs of one pick in seconds, on one core. The first number is the cost per non-zero, and
# the second is the cost per pair of intersecting sets.
RATES = {"newc": (4e-8, 0.0), "newp": (5e-8, 2e-10)}
LONG_SECONDS = 20


def warning(label: str, instance: Instance) -> str | None:
    """Return a warning if the solver with the SPEC `label` will be slow, and otherwise None."""
    name = label.partition("[")[0]
    if name not in RATES or not instance.nonzeros:
        return None
    picks = min(instance.n_elements * instance.n_sets / instance.nonzeros, instance.n_sets)
    degrees = np.diff(instance.matrix.indptr).astype(float)
    pairs = min(degrees @ degrees, float(instance.n_sets) ** 2)  # an upper bound
    seconds = picks * np.dot(RATES[name], (instance.nonzeros, pairs))
    if seconds < LONG_SECONDS:
        return None
    return (
        f"{name} recomputes every set's value at each pick, so on {instance.name} it may need"
        f" roughly {float(f'{seconds:.1g}'):,.0f} s. Use {option('time_limit')} to stop earlier,"
        f" {name}[iterations=N] to limit the work per pick, or the much faster solver `search`"
    )

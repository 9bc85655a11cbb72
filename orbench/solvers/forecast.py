"""Telling beforehand that a heuristic which values every set at every pick will take long."""

import numpy as np

from orbench.model.instance import Instance

# Rough seconds for each pick, on one core: for each non-zero, and for each pair of sets that meet.
RATES = {"newc": (4e-8, 0.0), "newp": (5e-8, 2e-10)}
LONG_SECONDS = 20


def warning(label: str, instance: Instance) -> str | None:
    """What to tell the user before the solver with this SPEC starts, if anything."""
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
        f"{name} values every set again at each pick, which on {instance.name} may take very"
        f" roughly {float(f'{seconds:.1g}'):,.0f} s. --time-limit ends it, and"
        f" {name}[iterations=N] caps its steps for each pick; search answers at once"
    )

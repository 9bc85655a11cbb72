"""The best of two solutions, component by component."""

import numpy as np

from orbench.algorithms.incidence import where
from orbench.algorithms.presolve.steps import component_labels
from orbench.algorithms.runtime.compiled import Indices
from orbench.algorithms.subproblem import Subproblem


def crossover(whole: Subproblem, old: Indices, new: Indices) -> Indices:
    """A solution at least as good as both. On a tie, the new one's sets are taken.

    Without the sets that both hold and their elements, the other sets fall into components, each
    of which can follow either solution. These are the instance's own components, or finer.
    """
    incidence = whole.incidence
    in_old, in_new = (np.bincount(sets, minlength=incidence.n_sets) > 0 for sets in (old, new))
    common, differing = where(in_old & in_new), where(in_old ^ in_new)
    if not differing.size:
        return new
    disputed = incidence.covered_by(differing) & ~incidence.covered_by(common)
    labels, _ = component_labels(incidence.restricted(differing, disputed))
    changes = whole.problem.sign * whole.costs[differing] * np.where(in_new[differing], 1, -1)
    follows_new = np.bincount(labels, changes) <= 0
    return np.concatenate([common, differing[follows_new[labels] == in_new[differing]]])

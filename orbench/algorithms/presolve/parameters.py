"""The tuned numbers of the reductions, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PresolveParameters:
    # Dominance stops when it has read more list entries than these three allow together.
    work_per_nonzero: int = 3
    work_per_set: int = 200  # for each set that it has removed
    work_per_member: int = 70  # for each set of a removed element: a larger element saves more
    least_folded: float = 0.05  # another pass is made only if this share of the sets was folded
    cached_sets: int = 20_000  # with more sets, a local search no longer fits the processor's cache
    many_sets: int = 200_000  # with more sets, dominance alone takes over a quarter of a second
    # In a partition, each forced set may force another. A long chain would take quadratic time.
    partition_passes: int = 20


TUNED = PresolveParameters()

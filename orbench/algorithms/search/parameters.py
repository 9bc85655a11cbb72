"""The tuned numbers of `search` that belong to no other part, each with its reason.

Work is measured as effort: the number of list entries read. Unlike time, effort is the same in
every run. docs/search.md says what the numbers were tuned on.
"""

from dataclasses import dataclass

from orbench.algorithms.runtime.compiled import INTERPRETED

# The limits between which each round draws a value, because no single value suits all instances.
Range = tuple[float, float]

# A solution with more sets than this is large: its distant parts hardly affect each other.
LARGE_SOLUTION = 600


@dataclass(frozen=True)
class SearchParameters:
    """The numbers that steer the course of a search."""

    # A solution with more sets than this shows that the instance is sparse. Presolve and crossover
    # then gain more than they cost.
    sparse_solution: int = 200
    # Below this relative gap, it is worth solving the relaxation further.
    tight_gap: float = 0.04

    # The effort between two checks of the time: a few milliseconds.
    slice_effort: int = 2_000_000 // (200 if INTERPRETED else 1)
    # A pass over the whole matrix cannot be interrupted, so the search ends early by this many
    # seconds for each non-zero, set and element.
    margin_per_entry: float = 1e-7
    # The largest share of the remaining time for one stage: presolve, the first bound, or the
    # margin above.
    stage_share: float = 0.25
    # A crossover is slow, so two of them are at least this many passes over the matrix apart.
    crossover_interval: int = 100

    # Building a smaller matrix pays only if pruning removes at least this share of the sets.
    least_pruned: float = 0.1

    # A first round makes at most this many moves, so that all rounds get a turn within a second.
    most_moves: int = 200_000
    # But it makes at least this share of its usual moves, since fewer would reach no solution.
    least_length: float = 0.07
    # Each later round is longer by this share of the moves of its predecessors. Restarts help on
    # some instances, and only long runs help on others.
    growth: float = 0.2
    # After an improvement, a round stays favoured and a local search goes on until the effort has
    # grown by this factor.
    patience: float = 1.5

    # Making a region costs this much effort in Python,
    region_effort: int = 500_000
    # and this many passes over the region's matrix.
    region_passes: int = 20
    # A dive fixes this share of the fractional solution at each step, so it has about 12 steps.
    dive_share: float = 1 / 12
    # Noise of this size is added to the fractional values, so that two dives differ.
    dive_noise: float = 0.3
    # Until a partition is known, a dive guesses the relative gap. Some partitions lie near the
    # bound, and others are found only by the deepest dives.
    guessed_gap: Range = (0.04, 1)
    # A neighbourhood frees up to this many sets, which a short local search can rearrange.
    neighbourhood_size: Range = (100, 600)


TUNED = SearchParameters()

"""Random numbers inside kernels."""

import numpy as np

from orbench.algorithms.runtime.compiled import helper
from orbench.model.arrays import Words

Stream = Words  # the state of a random number generator: an array of one word


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.bit_generator.random_raw(1)


@helper
def uniform(stream: Stream) -> float:
    """A draw from [0, 1), by Steele, Lea and Flood's SplitMix64."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@helper
def below(stream: Stream, limit: float) -> int:
    """A random whole number: a uniform draw from [0, limit), rounded down."""
    return int(uniform(stream) * limit)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """A random number between `low` and `high` whose logarithm is uniformly distributed."""
    return low * (high / low) ** rng.random()

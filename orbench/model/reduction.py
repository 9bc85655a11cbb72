"""A reduction: a smaller instance, and the way between its solutions and the original's."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, Protocol, TypeVar

import numpy as np

from orbench.model.arrays import Floats, Index, Indices, Integers, Mask

GONE = -1  # the image of a set that is decided


class HasSets(Protocol):
    @property
    def costs(self) -> Floats: ...


Smaller = TypeVar("Smaller", bound=HasSets)
Smallest = TypeVar("Smallest", bound=HasSets)


@dataclass(frozen=True)
class Reduced(Generic[Smaller]):
    """An instance, `smaller`, whose solutions stand for solutions of an original instance.

    Each original set has an image among the sets of `smaller`, and several may share one. The
    original set is chosen if its image is chosen, or, where `negated` is true, if its image is not
    chosen. The image GONE is never chosen.
    """

    smaller: Smaller
    offset: Fraction  # the original objective minus the objective in `smaller`
    images: Integers
    negated: Mask

    @staticmethod
    def keeping(
        smaller: Smaller, offset: Fraction, n_sets: int, kept: Indices | Mask, taken: Indices | Mask
    ) -> Reduced[Smaller]:
        """The reduction that keeps some of `n_sets` sets, takes others, and drops the rest."""
        images, negated = np.full(n_sets, GONE), np.zeros(n_sets, bool)
        images[kept], negated[taken] = np.arange(len(smaller.costs)), True
        return Reduced(smaller, offset, images, negated)

    def lift(self, solution: Indices | Mask | list[int]) -> Indices:
        """Turn a solution of `smaller` into a solution of the original."""
        chosen = np.zeros(len(self.smaller.costs) + 1, bool)
        chosen[:GONE][solution] = True
        return np.flatnonzero(chosen[self.images] ^ self.negated).astype(Index)

    def project(self, solution: Indices) -> Mask:
        """A mask of the sets of `smaller` that a solution of the original chooses.

        It undoes `lift`. From any other solution, the result may not be feasible.
        """
        chosen, implies = np.zeros(len(self.smaller.costs) + 1, bool), self.negated.copy()
        implies[solution] ^= True
        chosen[self.images[implies]] = True
        return chosen[:GONE]

    def then(self, step: Reduced[Smallest]) -> Reduced[Smallest]:
        """This reduction, followed by a reduction of `smaller`."""
        images = np.append(step.images, GONE)[self.images]
        negated = np.append(step.negated, False)[self.images] ^ self.negated
        return Reduced(step.smaller, self.offset + step.offset, images, negated)

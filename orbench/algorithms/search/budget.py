"""The time and the moves that a search may still use."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event

from orbench.algorithms.proving.prover import EFFORT_PER_SECOND

EFFORT_PER_MOVE = 1000  # a rough figure, for judging whether a proof could still be finished


@dataclass
class Budget:
    """What one thread may still spend.

    Rounds are planned by effort and not by time, so a search that is limited by moves alone gives
    the same result in every run.
    """

    time_left: Callable[[], float] = lambda: math.inf
    moves_left: float = math.inf  # infinite if only the time is limited
    effort: int = 0  # spent so far
    stop: Event = field(default_factory=Event)  # shared by all threads

    @property
    def is_timed(self) -> bool:
        """Whether only the time is limited, so that the search need not be repeatable."""
        return self.moves_left == math.inf > self.time_left()

    def remains(self) -> bool:
        return self.moves_left > 0 and self.time_left() > 0 and not self.stop.is_set()

    def effort_left(self) -> float:
        return min(EFFORT_PER_SECOND * self.time_left(), EFFORT_PER_MOVE * self.moves_left)

    def stage(self, share: float) -> Callable[[], bool]:
        """A function that returns true until this share of the remaining time is spent."""
        for_later = (1 - share) * self.time_left()
        return lambda: self.remains() and self.time_left() >= for_later

    def spend(self, moves: int, effort: int) -> None:
        self.moves_left -= moves
        self.effort += effort

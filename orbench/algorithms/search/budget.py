"""What a search may still spend."""

from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event


@dataclass
class Budget:
    """Time and moves. Rounds are planned by effort, so that a budget of moves repeats exactly."""

    time_left: Callable[[], float]
    moves_left: float  # infinite if only time counts
    effort: int = 0  # spent so far
    stop: Event = field(default_factory=Event)  # shared by all threads

    def remains(self) -> bool:
        return self.moves_left > 0 and self.time_left() > 0 and not self.stop.is_set()

    def stage(self, share: float) -> Callable[[], bool]:
        """A test that holds until this share of the time now left is spent."""
        for_later = (1 - share) * self.time_left()
        return lambda: self.remains() and self.time_left() >= for_later

    def spend(self, moves: int, effort: int) -> None:
        self.moves_left -= moves
        self.effort += effort

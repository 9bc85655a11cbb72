"""Which kind of round goes next."""

from collections import Counter, defaultdict

from orbench.algorithms.search.settings import SETTINGS, Shares


class Portfolio:
    """The kind furthest behind its share of the effort. One that improves is favoured a while."""

    def __init__(self) -> None:
        self.turns, self.moves = Counter[str](), Counter[str]()
        self._spent = defaultdict[str, float](float)  # effort over share
        self._favoured_until = defaultdict[str, float](float)
        self._effort = 0

    def choose(self, shares: Shares) -> str:
        """The next kind. One that is new to the shares starts level with the others."""
        level = min((self._spent[name] for name in shares if name in self._spent), default=0.0)
        return min(shares, key=lambda name: self._spent.setdefault(name, level))

    def charge(self, name: str, share: float, effort: int, improved: bool) -> None:
        first, self._effort = not self._effort, self._effort + effort
        if improved and not first:  # any walk improves on a greedy solution
            self._favoured_until[name] = SETTINGS.patience * self._effort
        favoured = self._effort < self._favoured_until[name]
        self._spent[name] += effort / (SETTINGS.favoured_share if favoured else share)
        self.turns[name] += 1

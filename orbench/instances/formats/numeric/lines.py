"""The formats `lines`, `sets` and `steiner`, which have one list of numbers on each line.

A cost and a count may come before the list. Most files that people write themselves look like this.
"""

import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from orbench.instances.formats.hints import format_option
from orbench.instances.formats.numeric.numbers import Numbers, Positions, format_rows, numbered
from orbench.instances.text.decimals import to_text
from orbench.model import spec
from orbench.model.errors import InputError, counted
from orbench.model.instance import Instance, Labels

MAX_HEADER = 4  # A header holds at most this many numbers.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Layout:
    """The options of the format `lines`, which say how each line is to be read.

    `each` says whether a line is a set that lists its elements, or an element that lists its sets.
    The listed members are numbered from `base`. `cost` and `count` say whether the line starts with
    a cost, and with the length of its list. `header` says whether the file starts with two sizes:
    the number of possible members, and then the number of lines.
    """

    each: str = "set"
    base: int = 1
    cost: bool = False
    count: bool = False
    header: bool = True

    def __str__(self) -> str:
        return spec.written("lines", self.options())

    def options(self) -> dict[str, Any]:
        """Return the options that differ from their defaults."""
        usual = asdict(Layout())
        return {key: value for key, value in asdict(self).items() if value != usual[key]}

    @property
    def kinds(self) -> tuple[str, str]:
        """The word for a line, and the word for the members that it lists."""
        return ("set", "element") if self.each == "set" else ("element", "set")

    def meaning(self) -> str:
        """Describe the layout in words, for a message."""
        parts = ["its cost"] * self.cost + ["a count"] * self.count + [f"its {self.kinds[1]}s"]
        return f"a line for each {self.each}: {', '.join(parts)} from {self.base}"

    def read(self, numbers: Numbers, kinds: tuple[str, str] | None = None) -> Instance:
        """Read a file in this layout. Messages use `kinds` for a line and its members, if given."""
        kinds = kinds or self.kinds
        if self.cost and self.each != "set":
            raise InputError(f"in the format {str(self)!r}, an element cannot have a cost")
        limit, count = numbers.header() if self.header else (0, 0)
        starts = numbers.lines(count, kinds[0]) if self.header else numbers.starts_from(0)
        if self.count:
            self._check_counts(numbers, starts)
        labels: dict[str, Any] = {}
        if not self.header:
            numbers, names = self._renumbered(numbers, starts)
            limit, labels = len(names), {f"{self.kinds[1]}_labels": names}
        lists = numbers.members(starts, self.cost + self.count, self.base, limit, kinds)
        costs = numbers.costs(starts[:-1]) if self.cost else None
        instance = numbered(lists.T if self.each == "set" else lists, costs, self.base)
        return replace(instance, **labels)

    def header_fit(self, numbers: Numbers, n_lines: int) -> int:
        """Return how well the first lines state the sizes of the lines below, in this layout.

        2 means exactly, 1 that they may also count members which no line lists, and 0 not at all.
        """
        starts, prefix = numbers.starts_from(0)[n_lines:], self.cost + self.count
        if len(starts) < 3 or starts[0] > MAX_HEADER or (np.diff(starts) < prefix).any():
            return 0
        sizes, count = numbers.integers[: starts[0]].tolist(), len(starts) - 1
        members = np.unique(numbers.integers[numbers.is_member(starts, prefix)])
        if count in sizes:
            sizes.remove(count)
        elif len(sizes) > 1:
            return 0
        if not sizes or len(members) in sizes:
            return 2
        return int(max(sizes) > members.max(initial=0) - self.base)

    def write(self, instance: Instance) -> Iterator[str]:
        """Yield the lines of a file in this layout, which must have a line for each set."""
        yield f"{instance.n_elements} {instance.n_sets}"
        costs = instance.costs if self.cost else None
        yield from format_rows(instance.matrix.T.tocsr(), self.base, costs, self.count)

    def _check_counts(self, numbers: Numbers, starts: Positions) -> None:
        places, sizes = starts[:-1] + self.cost, np.diff(starts) - self.cost - 1
        numbers.reject(sizes < 0, starts, "the line ends before its count")
        if (wrong := numbers.integers[places] != sizes).any():
            place, listed = places[wrong.argmax()], counted(sizes[wrong.argmax()], self.kinds[1])
            count = to_text(numbers.value(place))
            raise numbers.error(place, f"the count is {count}, but the line lists {listed}")

    def _renumbered(self, numbers: Numbers, starts: Positions) -> tuple[Numbers, Labels]:
        """Renumber the members consecutively, and also return their original numbers as labels.

        This is needed for a file without a header, in which only the listed members exist.
        """
        counts_lines = len(starts) > 2 and starts[1] == 2 and numbers.integers[1] == len(starts) - 2
        if counts_lines or self.header_fit(numbers, 1):
            line = numbers.line_of(0)
            note = "%s: line %d is read as a list, but it could be a header; to skip it, use %s"
            log.warning(
                note, numbers.source, line, format_option("lines", **self.options(), skip=line)
            )
        is_member = numbers.is_member(starts, self.cost + self.count)
        if (wrong := is_member & (numbers.integers < 0)).any():
            member = f"{self.kinds[1]} {to_text(numbers.value(int(wrong.argmax())))}"
            raise numbers.error(int(wrong.argmax()), f"{member} is not a whole number below 2³¹")
        names, ranks = np.unique(numbers.integers[is_member], return_inverse=True)
        integers = numbers.integers.copy()
        integers[is_member] = ranks + self.base
        return replace(numbers, integers=integers), as_labels(names)


SETS = Layout(base=0, cost=True)  # This is the format `sets`.


def read(numbers: Numbers, **options: Any) -> Instance:
    return Layout(**options).read(numbers)


def read_steiner(numbers: Numbers) -> Instance:
    """Read Steiner triples. Each line is an element that lists its sets."""
    return replace(Layout("element").read(numbers), problem="cover")


def as_labels(numbers: np.ndarray) -> Labels:
    """Return a file's own numbers as labels. Consecutive numbers become a range."""
    has_no_gap = len(numbers) and (np.diff(numbers) == 1).all()
    return range(numbers[0], int(numbers[-1]) + 1) if has_no_gap else tuple(numbers.tolist())

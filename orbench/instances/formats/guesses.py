"""What a file of bare numbers looks like, judged by its lines without reading it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orbench.instances.formats.graphs import metis
from orbench.instances.formats.numeric.lines import Layout
from orbench.instances.formats.numeric.numbers import Numbers
from orbench.model.errors import InputError

MAX_OUT_OF_RANGE = (
    1 / 4
)  # a larger share of numbers beyond the header's sizes is no slip of the pen
SHORT_LINE = 3  # lines of so few numbers are edges or triples, not costs set out in rows


def likeliest_format(numbers: Numbers) -> str:
    """The format that the lines suggest; `lines` if they seem to have no header."""
    values, starts = numbers.integers, numbers.line_starts
    widths, first_width = np.diff(starts), numbers.starts_from(0)[:2][-1]
    if len(widths) < 2:
        return "orlib"
    n_elements, n_sets = values[:2].tolist()
    if min(n_elements, n_sets) < 1:
        return "lines"
    if first_width == 3 and values[2] in metis.CODES and len(widths) <= n_elements + 2:
        return "metis"
    if np.count_nonzero(_counts_second(numbers)) >= max(2, 0.6 * len(widths)):
        return "rail"
    if first_width > 2:
        return "lines"
    if len(widths) == n_elements != n_sets and len(values) == 2 + 2 * n_sets and values.all():
        return "metis"
    if _opens_with_costs(numbers, n_elements, n_sets):
        return "orlib"
    members = values[numbers.is_member(starts, prefix=1)]
    is_swapped = len(widths) == n_elements
    out_of_range = np.count_nonzero(members > (max(values[:2]) if is_swapped else n_elements))
    return "lines" if out_of_range > max(1, MAX_OUT_OF_RANGE * len(members)) else "sets"


def fitting_layouts(numbers: Numbers) -> Iterator[Layout]:
    """The layouts of `lines` with a header that would read the file, the likeliest first."""
    try:
        limit, count = numbers.header()
        starts = numbers.lines(count, "line")
    except InputError:
        return
    widths, firsts = np.diff(starts), numbers.integers[starts[:-1]]
    is_plain = np.count_nonzero(np.repeat(firsts, widths) == numbers.integers[2:]) == count
    is_rail = _counts_second(numbers)
    if np.count_nonzero(is_rail) == count - 1 > 2:
        return  # a rail file with one faulty line
    fitting = {  # by whether a line opens with a cost, and with a count
        (True, True): is_rail.all(),
        (False, True): (firsts == widths - 1).all() and (widths > 2).any(),
        (False, False): is_plain,  # a first member is not listed again
        (True, False): firsts.all() or not is_plain,
    }
    for cost, has_count in (opening for opening, fits in fitting.items() if fits):
        members = numbers.integers[numbers.is_member(starts, cost + has_count)]
        base = int(members.min(initial=1))
        if members.size and base >= 0 and members.max() < limit + base:
            layout = Layout("set", base, cost, has_count)
            both = [layout] if cost else [layout, replace(layout, each="element")]
            yield from both[:: -1 if widths.min() == widths.max() else 1]  # edges are of one size


def headerless_layouts(numbers: Numbers) -> list[Layout]:
    """The layouts that would read the file if its first line is a list like the others."""
    starts = numbers.starts_from(0)
    widths, firsts = np.diff(starts), numbers.integers[starts[:-1]]
    cost, count = bool((firsts < 0).any()), bool((firsts == widths - 1).all())
    layout = Layout("set", int(0 not in numbers.integers), cost, count, header=False)
    if cost:
        return [layout]
    both = [layout, replace(layout, each="element")]
    return [*both[:: -1 if (widths == 2).all() else 1], replace(layout, cost=True, count=False)]


def is_weighted_graph(numbers: Numbers) -> bool:
    """Whether each line could be an edge's two ends and its weight."""
    body = numbers.integers[2:]
    if (np.diff(numbers.line_starts) != 3).any() or len(np.unique(body[::3])) < 3:
        return False
    tails, heads = body[::3], body[1::3]
    return bool(((tails != heads) & (tails >= 0) & (tails <= numbers.integers[0])).all())


def _counts_second(numbers: Numbers) -> np.ndarray:
    """For each line, whether its second number counts the rest, as in rail."""
    starts = numbers.line_starts
    seconds = numbers.integers.take(starts[:-1] + 1, mode="clip")
    return (seconds == np.diff(starts) - 2) & (seconds >= 0)


def _opens_with_costs(numbers: Numbers, n_elements: int, n_sets: int) -> bool:
    """Whether costs fill the first lines evenly and counted lists follow, as in orlib."""
    values, starts, end = numbers.integers, numbers.line_starts, 2 + n_sets
    widths = np.diff(starts[starts <= end])
    if len(values) <= end:  # cut off within the costs
        return len(set(widths[:-1].tolist())) == 1 and bool(widths[0] > SHORT_LINE)
    if end not in starts or (
        len(widths) > 1 and len(starts) - 1 in {n_elements, n_sets} and widths[0] <= SHORT_LINE
    ):
        return False
    first_list_end = end + 1 + int(values[end])
    is_aligned = first_list_end in starts or first_list_end > len(values)
    return is_aligned and bool(np.mean(values[end:] > n_sets) <= MAX_OUT_OF_RANGE)

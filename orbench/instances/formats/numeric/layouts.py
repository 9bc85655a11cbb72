"""Find the options of the format `lines` that make sense for a file of numbers."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from orbench.instances.formats.hints import attempt, format_option, keeping
from orbench.instances.formats.numeric.lines import MAX_HEADER, Layout
from orbench.instances.formats.numeric.numbers import Numbers, Positions
from orbench.model.errors import InputError, counted


def fitting_layouts(numbers: Numbers) -> Iterator[Layout]:
    """Yield the layouts with a header that can read the file, starting with the most likely."""
    try:
        limit, count = numbers.header()
        starts = numbers.lines(count, "line")
    except InputError:
        return
    widths, firsts = np.diff(starts), numbers.integers[starts[:-1]]
    is_plain = np.count_nonzero(np.repeat(firsts, widths) == numbers.integers[2:]) == count
    is_rail = counts_second(numbers, starts)
    if np.count_nonzero(is_rail) == count - 1 > 2:
        return  # This is a rail file with one faulty line.
    fitting = {  # The key says whether each line has a cost, and whether it has a count.
        (True, True): is_rail.all(),
        (False, True): (firsts == widths - 1).all() and (widths > 2).any(),
        (False, False): is_plain,  # The first number is a member if its line does not repeat it.
        (True, False): firsts.all() or not is_plain,
    }
    for cost, has_count in (opening for opening, fits in fitting.items() if fits):
        members = numbers.integers[numbers.is_member(starts, cost + has_count)]
        base = int(members.min(initial=1))
        if members.size and base >= 0 and members.max() < limit + base:
            layout = Layout("set", base, cost, has_count)
            both = [layout] if cost else [layout, replace(layout, each="element")]
            # Lines of equal length are probably edges, and an edge is an element.
            ordered = both[:: -1 if widths.min() == widths.max() else 1]
            yield from (each for each in ordered if attempt(each.read, numbers))


def as_options(layouts: Iterable[Layout]) -> str:
    """Return a line for each layout, with its option and its meaning."""
    return "".join(f"\n  {format_option('lines', **x.options())}  ({x.meaning()})" for x in layouts)


def options_without_header(numbers: Numbers) -> str:
    """Return a line for each option that makes sense if the first line is data."""
    return "".join(line for _, line in _headerless(numbers, 0))


def options_after_header(numbers: Numbers, least_fit: int, needs_count: bool = False) -> str:
    """Return a line for each option that skips a header which states the sizes of the rest.

    Only the options with the best `Layout.header_fit` are given.
    """
    fits = [
        (fit, line)
        for n_lines in range(1, 1 + np.count_nonzero(numbers.starts_from(0)[1:-1] <= MAX_HEADER))
        for layout, line in _headerless(numbers, n_lines)
        if (fit := layout.header_fit(numbers, n_lines)) >= least_fit and layout.count >= needs_count
    ]
    return "".join(line for fit, line in fits if fit == max(fits)[0])


def _headerless(numbers: Numbers, n_skipped: int) -> Iterator[tuple[Layout, str]]:
    """Yield each layout that makes sense after some lines are skipped, with its line of advice.

    It makes no sense if a line lists a member twice, or a set costs nothing or is empty.
    """
    first = int(numbers.starts_from(0)[n_skipped])
    skip, rest = {"skip": numbers.line_of(first - 1)} if first else {}, numbers.without(first)
    starts = rest.starts_from(0)
    widths, firsts = np.diff(starts), rest.integers[starts[:-1]]
    if counts_second(rest, starts).all() and (widths > 3).any():
        openings = [(True, True)]
    elif (firsts == widths - 1).all():
        openings = [(False, True)]
    else:
        openings = [(False, False), (True, False)]
    for cost, count in openings:
        if (widths <= cost + count).any():
            continue
        members = rest.integers[rest.is_member(starts, cost + count)]
        layout = Layout("set", int(0 not in members), cost, count, header=False)
        both = [layout] if cost else [layout, replace(layout, each="element")]
        for each in both[:: -1 if (widths == 2).all() else 1]:
            found = attempt(each.read, rest)
            if found and found.nonzeros == len(members) and (count or found.costs.all()):
                sizes = f"{counted(found.n_sets, 'set')}, {counted(found.n_elements, 'element')}"
                with keeping(skip):
                    line = f"{as_options([each])[:-1]}; {sizes})"
                yield each, line


def counts_second(numbers: Numbers, starts: Positions) -> np.ndarray:
    """Return for each line whether its second number counts the numbers after it, as in `rail`."""
    seconds = numbers.integers.take(starts[:-1] + 1, mode="clip")
    return (seconds == np.diff(starts) - 2) & (seconds >= 0)

"""Detect the format of a file that holds only numbers.

Such a file does not declare its format, so every reader is tried. The shape of the lines then shows
which format the author probably meant. That guess decides which error is reported, and which other
formats are suggested.
"""

import logging

import numpy as np

from orbench.instances.formats.graphs import metis
from orbench.instances.formats.hints import COORDINATES, attempt, format_option
from orbench.instances.formats.numeric import lines, orlib
from orbench.instances.formats.numeric.layouts import (
    as_options,
    counts_second,
    fitting_layouts,
    options_after_header,
    options_without_header,
)
from orbench.instances.formats.numeric.numbers import Numbers
from orbench.model.advice import option
from orbench.model.errors import InputError
from orbench.model.instance import Instance

READERS = {
    "orlib": orlib.read,
    "rail": orlib.read_rail,
    "sets": lines.SETS.read,
    "metis": metis.read,
}
# If a larger share of the numbers exceeds the header's sizes, the cause is not a typing mistake.
MAX_OUT_OF_RANGE = 1 / 4
SHORT_LINE = 3  # Lines with at most this many numbers are edges or triples, not rows of costs.
POINT_WIDTHS = range(2, 6)  # Two coordinates, and perhaps a number, a weight and a cost.

log = logging.getLogger(__name__)


def detect(numbers: Numbers, extension: str) -> tuple[str, Instance]:
    """Return the name of the only format that can read the file, and the instance.

    If several formats can read the file, its extension decides between them.
    """
    readings, faults = _try_readers(numbers)
    if extension in readings:
        return extension, readings[extension]
    if len(readings) > 1 and len({instance.digest for instance in readings.values()}) > 1:
        raise InputError(
            f"{numbers.source}: the file is valid as {' and as '.join(readings)}, with different"
            f" meanings; choose {' or '.join(map(format_option, readings))}"
        )
    name = next(iter(readings), None)
    # A faulty rail file is often a valid sets file, because each count can be read as an element.
    if name is None or (name == "sets" and likeliest_format(numbers) == "rail"):
        raise _detection_error(numbers, faults)
    if name == "sets" or (name == "orlib" and likeliest_format(numbers) != "orlib"):
        _check_alternatives(numbers, name, readings[name])
    return name, readings[name]


def other_readings(numbers: Numbers, tried: str = "") -> str:
    """Return a line for each format that reads a file which `tried` could not read."""
    if tried == "rail" == likeliest_format(numbers):
        counting = as_options(layout for layout in fitting_layouts(numbers) if layout.count)
        return counting or _skipping_options(numbers)
    named = "".join(
        f"\n  {format_option(name)}" for name in READERS if attempt(READERS[name], numbers)
    )
    return named or as_options(fitting_layouts(numbers)) or _skipping_options(numbers)


def _try_readers(numbers: Numbers) -> tuple[dict[str, Instance], dict[str, str]]:
    """Try every format. Return the instances and the error messages, both by format name."""
    readings, faults = {}, {}
    for name, read in (READERS | {"steiner": _read_triple_system}).items():
        try:
            readings[name] = read(numbers)
        except InputError as error:
            faults[name] = str(error)
    return readings, faults


def _check_alternatives(numbers: Numbers, name: str, instance: Instance) -> None:
    """Warn if other layouts can also read the file.

    Raise an error instead if the chosen format gives implausible data: costs that equal the sets'
    sizes, a cost of zero, or no set with more than one element.
    """
    source = numbers.source
    if is_weighted_graph(numbers):
        log.warning("%s is read as %s; if its lines are edges, remove their weights", source, name)
    if not (others := [layout for layout in fitting_layouts(numbers) if layout != lines.SETS]):
        return
    choices = as_options(others)
    costs, sizes = instance.costs, np.bincount(instance.matrix.indices, minlength=instance.n_sets)
    is_implausible = (costs == sizes).all() or not costs.all() or (sizes <= 1).all()
    if is_implausible and not all(layout.cost for layout in others):
        own = (
            f"{format_option(name)}  ({lines.SETS.meaning()})"
            if name == "sets"
            else format_option(name)
        )
        raise InputError(f"{source} can be read in several ways; choose one:{choices}\n  {own}")
    log.warning("%s is read as %s, but it can also be read with:%s", source, name, choices)


def _detection_error(numbers: Numbers, faults: dict[str, str]) -> InputError:
    """Return the error of the most likely format, with any layouts that can read the file."""
    guess = likeliest_format(numbers)
    if found := list(fitting_layouts(numbers)):
        guess = "rail" if found[0].cost and found[0].count else "sets"
        fault = f"{faults[guess]} (read as {guess})" if guess in faults else numbers.source
        return InputError(f"{fault}; these layouts can read the file:{as_options(found)}")
    if choices := _skipping_options(numbers):
        fault = "no format has this header"
        fault += " (are its two sizes swapped?)" if numbers.starts_from(0)[1] == 2 else ""
        advice = f"To skip it, use one of these. If it is data, leave out `skip`:{choices}"
        return numbers.error(0, f"{fault}. {advice}{_about_coordinates(numbers)}")
    if guess == "lines":
        fault = "this does not look like a header: it is not two sizes that match the lines below"
        if choices := options_without_header(numbers):
            fault += f". If the file has no header, use one of:{choices}"
        return numbers.error(0, fault + _about_coordinates(numbers))
    advice = _about_coordinates(numbers) if guess == "sets" else ""
    other = f"use {option('format')} to choose another format"
    return InputError(f"{faults[guess]} (read as {guess}; {other}){advice}")


def _skipping_options(numbers: Numbers) -> str:
    """Return the options that skip a header, unless they would hide a fault in a known format."""
    starts = numbers.starts_from(0)
    if len(starts) < 4:
        return ""
    is_graph = likeliest_format(numbers) == "metis"
    if starts[1] == 2:  # These are two sizes, so only their order can be unusual.
        is_swapped = numbers.integers[0] == len(starts) - 2 != numbers.integers[1]
        return options_after_header(numbers, 2) if is_swapped and not is_graph else ""
    return options_after_header(numbers, 1, needs_count=is_graph)


def _about_coordinates(numbers: Numbers) -> str:
    """Return advice if all lines after the first have a few numbers, and equally many."""
    widths = np.diff(numbers.starts_from(0))[1:]
    could_be = len(widths) > 2 and widths.min() == widths.max() and widths[0] in POINT_WIDTHS
    return f"\nIf the lines are points: {COORDINATES}" if could_be else ""


def _read_triple_system(numbers: Numbers) -> Instance:
    """Read the format `steiner` if the lines are triples that contain each pair exactly once."""
    n_points, n_triples = numbers.header()
    if n_triples > 1 and 6 * n_triples == n_points * (n_points - 1) == 2 * len(numbers) - 4:
        instance = lines.read_steiner(numbers)
        if (instance.matrix.T @ instance.matrix).nnz == n_points**2:
            return instance
    raise InputError(f"{numbers.source}: the lines are not a Steiner triple system")


def likeliest_format(numbers: Numbers) -> str:
    """Guess the format from the shape of the lines. `lines` means that there is no header."""
    values, starts = numbers.integers, numbers.line_starts
    widths, first_width = np.diff(starts), numbers.starts_from(0)[:2][-1]
    if len(widths) < 2:
        return "orlib"
    n_elements, n_sets = values[:2].tolist()
    if min(n_elements, n_sets) < 1:
        return "lines"
    if first_width == 3 and values[2] in metis.CODES and len(widths) <= n_elements + 2:
        strays = (values[3:] < 1) | (values[3:] > n_elements)  # without weights, all are vertices
        if values[2] or np.count_nonzero(strays) <= max(1, MAX_OUT_OF_RANGE * len(strays)):
            return "metis"
        return "lines"
    if np.count_nonzero(counts_second(numbers, starts)) >= max(2, 0.6 * len(widths)):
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


def is_weighted_graph(numbers: Numbers) -> bool:
    """Return whether each line could be the two ends of an edge, followed by its weight."""
    body = numbers.integers[2:]
    if (np.diff(numbers.line_starts) != 3).any() or len(np.unique(body[::3])) < 3:
        return False
    tails, heads = body[::3], body[1::3]
    return bool(((tails != heads) & (tails >= 0) & (tails <= numbers.integers[0])).all())


def _opens_with_costs(numbers: Numbers, n_elements: int, n_sets: int) -> bool:
    """Return whether lines of costs are followed by lists with counts, as in `orlib`."""
    values, starts, end = numbers.integers, numbers.line_starts, 2 + n_sets
    widths = np.diff(starts[starts <= end])
    if len(values) <= end:  # The file ends within the costs.
        return len(set(widths[:-1].tolist())) == 1 and bool(widths[0] > SHORT_LINE)
    if end not in starts or (
        len(widths) > 1 and len(starts) - 1 in {n_elements, n_sets} and widths[0] <= SHORT_LINE
    ):
        return False
    first_list_end = end + 1 + int(values[end])
    is_aligned = first_list_end in starts or first_list_end > len(values)
    return is_aligned and bool(np.mean(values[end:] > n_sets) <= MAX_OUT_OF_RANGE)

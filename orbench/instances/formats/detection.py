"""Telling apart the formats that are bare numbers, and naming the other readings of such a file."""

import logging
from collections.abc import Iterable

import numpy as np

from orbench.instances.formats import guesses
from orbench.instances.formats.graphs import metis
from orbench.instances.formats.hints import option
from orbench.instances.formats.numeric import lines, orlib
from orbench.instances.formats.numeric.lines import Layout
from orbench.instances.formats.numeric.numbers import Numbers
from orbench.model.errors import InputError
from orbench.model.instance import Instance

READERS = {
    "orlib": orlib.read,
    "rail": orlib.read_rail,
    "sets": lines.SETS.read,
    "metis": metis.read,
}

log = logging.getLogger(__name__)


def detect(numbers: Numbers, extension: str) -> tuple[str, Instance]:
    """The one format that reads the file, and its reading. The name's ending settles a doubt."""
    readings, faults = _try_readers(numbers)
    if extension in readings:
        return extension, readings[extension]
    if len(readings) > 1 and len({instance.digest for instance in readings.values()}) > 1:
        raise InputError(
            f"{numbers.source}: the file is valid as {' and as '.join(readings)}, with different"
            f" meanings; choose {' or '.join(map(option, readings))}"
        )
    if not readings:
        raise _detection_error(numbers, faults)
    name, instance = next(iter(readings.items()))
    # A faulty rail file is often a valid sets file, with each count taken for an element.
    if name == "sets" and guesses.likeliest_format(numbers) == "rail":
        raise _detection_error(numbers, faults)
    if name == "sets" or (name == "orlib" and guesses.likeliest_format(numbers) != "orlib"):
        _check_alternatives(numbers, name, instance)
    return name, instance


def other_readings(numbers: Numbers, tried: str) -> str:
    """A line for each option that would read a file, which the format `tried` does not."""
    if tried == "rail" == guesses.likeliest_format(numbers):
        return _as_options(layout for layout in guesses.fitting_layouts(numbers) if layout.count)
    named = "".join(f"\n  {option(name)}" for name in _try_readers(numbers)[0])
    return named or _as_options(guesses.fitting_layouts(numbers))


def _try_readers(numbers: Numbers) -> tuple[dict[str, Instance], dict[str, str]]:
    """By format: the readings that succeed, and the faults that the others find."""
    readings, faults = {}, {}
    for name, read in (READERS | {"steiner": _read_triple_system}).items():
        try:
            readings[name] = read(numbers)
        except InputError as error:
            faults[name] = str(error)
    return readings, faults


def _check_alternatives(numbers: Numbers, name: str, instance: Instance) -> None:
    """Name the other readings. Refuse if this one has costs or sets that hardly anyone means."""
    source = numbers.source
    if guesses.is_weighted_graph(numbers):
        log.warning("%s is read as %s; if its lines are edges, remove their weights", source, name)
    if not (
        others := [layout for layout in guesses.fitting_layouts(numbers) if layout != lines.SETS]
    ):
        return
    costs, sizes = instance.costs, np.bincount(instance.matrix.indices, minlength=instance.n_sets)
    is_implausible = (costs == sizes).all() or not costs.all() or (sizes <= 1).all()
    if is_implausible and not all(layout.cost for layout in others):
        own = f"{option(name)}  ({lines.SETS.meaning()})" if name == "sets" else option(name)
        raise InputError(
            f"{source} has several readings; choose one:{_as_options(others)}\n  {own}"
        )
    log.warning("%s is read as %s, but has other readings:%s", source, name, _as_options(others))


def _detection_error(numbers: Numbers, faults: dict[str, str]) -> InputError:
    """The fault in the likeliest format, and the layouts in which the file is whole."""
    guess = guesses.likeliest_format(numbers)
    if found := list(guesses.fitting_layouts(numbers)):
        guess = "rail" if found[0].cost and found[0].count else "sets"
        fault = f"{faults[guess]} (read as {guess})" if guess in faults else numbers.source
        return InputError(f"{fault}; the file is whole in these layouts:{_as_options(found)}")
    if guess == "lines":
        fault = "this is no header whose two sizes fit the lines below. If the file has none:"
        return numbers.error(0, fault + _as_options(guesses.headerless_layouts(numbers)))
    return InputError(f"{faults[guess]} (read as {guess}; --format names another)")


def _as_options(fitting_layouts: Iterable[Layout]) -> str:
    return "".join(f"\n  {option(str(layout))}  ({layout.meaning()})" for layout in fitting_layouts)


def _read_triple_system(numbers: Numbers) -> Instance:
    """Steiner's layout, if the lines are triples that hold each pair exactly once."""
    n_points, n_triples = numbers.header()
    if n_triples > 1 and 6 * n_triples == n_points * (n_points - 1) == 2 * len(numbers) - 4:
        instance = lines.read_steiner(numbers)
        if (instance.matrix.T @ instance.matrix).nnz == n_points**2:
            return instance
    raise InputError(f"{numbers.source}: the lines are no Steiner triple system")

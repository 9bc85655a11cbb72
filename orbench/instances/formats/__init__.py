"""The five file formats, and telling them apart by content."""

import gzip
import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from orbench.instances.files import read_bytes, to_text, write_atomically
from orbench.instances.formats import hgr, orlib, rail, sets, table
from orbench.instances.formats.numbers import Numbers, to_number
from orbench.model.errors import InputError, unknown
from orbench.model.instance import Instance

MARKED = {"hgr": hgr, "csv": table}  # formats that open with words of their own
NUMERIC = {"orlib": orlib, "rail": rail, "sets": sets}
WRITERS: dict[str, Callable[[Instance], Iterator[str]]] = {
    name: module.write for name, module in (NUMERIC | MARKED).items()
}

log = logging.getLogger(__name__)


def read(path: str | PathLike[str], format: str | None = None) -> Instance:
    path = Path(path)
    name = Path(path.name.removesuffix(".gz")).stem.encode(errors="replace").decode()
    return replace(parse(read_bytes(path), str(path), format), name=name)


def parse(data: bytes, source: str, format: str | None = None) -> Instance:
    """The instance in a file's bytes. Errors name `source`."""
    if format is not None and format not in WRITERS:
        raise unknown("format", format, WRITERS)
    text = to_text(data, source)
    if not text or text.isspace():
        raise InputError(f"{source}: the file is empty")
    for name, module in MARKED.items():
        if format == name or (format is None and module.fits(text)):
            return module.read(text, source)
    if format is not None:
        return NUMERIC[format].read(Numbers.scan(text, source))
    _check_opening(text, source)
    return _detect(Numbers.scan(text, source))


def write(instance: Instance, path: str | PathLike[str], format: str | None = None) -> None:
    path = Path(path)
    if format is None:
        ending = Path(path.name.removesuffix(".gz")).suffix[1:].lower()
        format = ending if ending in WRITERS else "orlib"
    if format not in WRITERS:
        raise unknown("format", format, WRITERS)
    if format != "csv" and not isinstance(instance.set_labels, range):
        log.warning("%s holds no labels: its sets are numbered in their order", format)
    data = ("\n".join(WRITERS[format](instance)) + "\n").encode()
    write_atomically(path, gzip.compress(data, 6, mtime=0) if path.suffix == ".gz" else data)


def _check_opening(text: bytes, source: str) -> None:
    word = (text[:4096].decode(errors="ignore").split() or ["0"])[0]
    if word.startswith("<"):
        raise InputError(f"{source}: this is an HTML or XML page, not an instance")
    if np.isnan(to_number(word)):
        line = text.count(b"\n", 0, text.find(word.encode())) + 1
        raise InputError(
            f"{source}, line {line}: {word[:40]!r} opens no known format. Expected two sizes"
            " (orlib, rail, sets), `p hs` (hgr), or a header with `set` and `element` (csv)"
        )


def _detect(numbers: Numbers) -> Instance:
    numbers.header()
    readings, errors = {}, {}
    for name, module in NUMERIC.items():
        try:
            readings[name] = module.read(numbers)
        except InputError as error:
            errors[name] = str(error)
    if len(readings) > 1 and len({instance.digest for instance in readings.values()}) > 1:
        raise InputError(
            f"{numbers.source}: the file is valid as {' and as '.join(readings)}, with different"
            " meanings; choose one with --format"
        )
    # A faulty rail file is often a valid sets file, with each count taken for an element.
    if not readings or (list(readings) == ["sets"] and _looks_like(numbers) == "rail"):
        guess = _looks_like(numbers)
        raise InputError(f"{errors[guess]} (read as {guess}; --format names another)")
    return next(iter(readings.values()))


def _looks_like(numbers: Numbers) -> str:
    """The format that the lines' layout suggests, for a file that no format accepts."""
    values, starts, n_sets = numbers.counts, numbers.line_starts, numbers.header()[1]
    widths = np.diff(starts)
    if len(widths) < 2:
        return "orlib"
    counts = values[np.minimum(starts[:-1] + 1, len(values) - 1)]
    if np.count_nonzero(counts == widths - 2) >= max(2, 0.6 * len(widths)):
        return "rail"
    if len(values) <= 2 + n_sets:  # cut off within the costs, which fill lines evenly
        return "orlib" if len(set(widths[:-1].tolist())) == 1 else "sets"
    first_list_end = 3 + n_sets + int(values[2 + n_sets])
    aligned = 2 + n_sets in starts and (first_list_end in starts or first_list_end > len(values))
    return "orlib" if aligned or 2 not in numbers.line_ends else "sets"

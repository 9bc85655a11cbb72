"""Read an instance from a file in any format, and detect the format if it is not given."""

import logging
import math
import re
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from orbench.instances.files import read_bytes
from orbench.instances.formats import detection, unsupported
from orbench.instances.formats.numeric.numbers import TruncatedFile
from orbench.instances.formats.registry import FORMATS, recognise, resolve, scan
from orbench.instances.formats.tabular.advice import column_advice
from orbench.instances.formats.tabular.columns import unused_columns
from orbench.instances.published import catalog
from orbench.instances.text.archives import extension, unpacked_name
from orbench.instances.text.decimals import to_number, to_text
from orbench.instances.text.decoding import decode_file, error_at
from orbench.instances.text.workbooks import Sheet
from orbench.model.errors import InputError, counted, some, unknown
from orbench.model.instance import Instance
from orbench.model.spec import option

_FIRST_WORD = re.compile(rb"(?:\s*+[#%].*+)*+\s*+(\S{0,40})")

log = logging.getLogger(__name__)


def read(
    path: str | PathLike[str], format: str | None = None, encoding: str | None = None
) -> Instance:
    """Read a user's file, and log one line that says how it was read."""
    path = Path(path)
    format, instance = _parse(read_bytes(path), str(path), format, encoding)
    instance = catalog.with_published_problem(instance)
    log.info("%s: read as %s: %s", path, format, _description(instance))
    return replace(instance, name=unpacked_name(path).stem.encode(errors="replace").decode())


def parse(
    data: bytes, source: str, format: str | None = None, encoding: str | None = None
) -> Instance:
    """Return the instance in the bytes of a file. Error messages call the file `source`."""
    return _parse(data, source, format, encoding)[1]


def _parse(
    data: bytes, source: str, format: str | None, encoding: str | None
) -> tuple[str, Instance]:
    """Return the format that was used, and the instance."""
    name, options = ("", {}) if format is None else resolve(format)
    try:
        sheets = decode_file(data, source, encoding)
    except InputError:
        unsupported.check_supported(data, source)
        raise
    sheet = _sheet(sheets, source, name, options)
    options.pop("sheet", None)
    text = sheet.text
    unused = unused_columns(text, options) if sheet.faults and name in {"", "csv"} else ()
    sheet.check(source, unused)
    if not text or text.isspace():
        raise InputError(f"{source}: the file is empty")
    if format is None:
        return _detect(text, source)
    try:
        instance = FORMATS[name].read(text, source, **options)
    except InputError as error:
        if not (others := _other_readings(text, source, name)):
            raise
        fault = f"{source}: this is not {format}" if isinstance(error, TruncatedFile) else error
        raise InputError(f"{fault}. The file can be read with:{others}") from None
    if "radius" in options and (far := np.flatnonzero(np.diff(instance.matrix.indptr) == 0)).size:
        labels = some([instance.element_labels[element] for element in far.tolist()])
        log.warning("%s: no set is within the radius of %s", source, labels)
    return format, instance


def _detect(text: bytes, source: str) -> tuple[str, Instance]:
    """Detect the format of a text. Return the format's name and the instance."""
    name = recognise(text)
    if name in {None, "matrix"}:  # Every other format is recognised with certainty.
        unsupported.check_supported(text, source)
    if name is None and extension(Path(source)) == "mtx":  # Its reader reports the missing banner.
        name = "mtx"
    if name:
        return name, FORMATS[name].read(text, source)
    first = next(_FIRST_WORD.finditer(text))
    word = first[1].decode(errors="ignore")
    if word.startswith("<"):
        raise InputError(f"{source}: this is an HTML or XML page, not an instance")
    if not math.isnan(to_number((word.split() or [""])[0])):
        return detection.detect(scan(text, source), extension(Path(source)))
    advice = column_advice(text) or (
        "Expected two sizes, a line `p hs`, `p ds`, `p td` or `p edge`, a table, JSON,"
        " MatrixMarket, a CATS auction, or a program in MPS or LP; a comment must start with #"
    )
    raise error_at(text, first.start(1), source, f"no known format starts with {word!r}. {advice}")


def _other_readings(text: bytes, source: str, tried: str) -> str:
    """Return a line for each `--format` option that reads a file which `tried` could not read."""
    if name := recognise(text):
        return "" if name == tried else f"\n  {option(name)}"
    with suppress(InputError):
        return detection.other_readings(scan(text, source), tried)
    return ""


def _sheet(sheets: dict[str, Sheet], source: str, format: str, options: dict[str, object]) -> Sheet:
    """Return the sheet to read.

    This is the sheet that the options name. Without that option, it is the only sheet, or else the
    only sheet whose format is recognised.
    """
    if "sheet" in options and "" not in sheets:
        wanted = str(options["sheet"])
        if found := [name for name in sheets if name.casefold() == wanted.casefold()]:
            return sheets[found[0]]
        raise InputError(f"{source}: {unknown('sheet', wanted, sheets)}")
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    fits = {name: recognise(sheet.text) for name, sheet in sheets.items()}
    choices = {name: option(format or fits[name] or "csv", **options, sheet=name) for name in fits}
    known = [name for name in sheets if fits[name]]
    if len(known) != 1 or options:
        raise InputError(f"{source}: there are several sheets; use {' or '.join(choices.values())}")
    others = " or ".join(choice for name, choice in choices.items() if name != known[0])
    log.warning("%s: only the sheet %r is read; for another, use %s", source, known[0], others)
    return sheets[known[0]]


def _description(instance: Instance) -> str:
    """Describe the size, the numbers and the problem of an instance in one line."""
    facts = [counted(instance.n_elements, "element"), counted(instance.n_sets, "set")]
    arrays = {"cost": instance.costs, "demand": instance.demands, "profit": instance.profits}
    for noun, values in arrays.items():
        if values is not None and len(values):
            low, high = to_text(values.min()), to_text(values.max())
            facts.append(f"every {noun} {low}" if low == high else f"{noun}s {low} to {high}")
    totals = {"budget": instance.budget, "share": instance.share}
    facts += [f"{noun} {to_text(value)}" for noun, value in totals.items() if value is not None]
    if instance.fixed is not None:
        facts.append(counted(int((instance.fixed >= 0).sum()), "fixed set"))
    return ", ".join(facts) + (f"; a {instance.problem} problem" if instance.problem else "")

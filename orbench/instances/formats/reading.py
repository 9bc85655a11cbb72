"""Read an instance from a file in any format, and detect the format if it is not given."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from orbench.instances.files import read_bytes
from orbench.instances.formats import detection, unsupported
from orbench.instances.formats.hints import attempt, format_option, keeping
from orbench.instances.formats.numeric.numbers import TruncatedFile
from orbench.instances.formats.purposes import note_other_purpose
from orbench.instances.formats.registry import COMMON_OPTIONS, FORMATS, recognise, resolve, scan
from orbench.instances.formats.tabular.advice import column_advice
from orbench.instances.formats.tabular.columns import unused_columns
from orbench.instances.published import catalog
from orbench.instances.text.archives import extension, unpacked_name
from orbench.instances.text.decimals import to_text
from orbench.instances.text.decoding import decode_file, error_at
from orbench.instances.text.workbooks import Sheet
from orbench.model.cells import to_number
from orbench.model.errors import InputError, counted, some, unknown
from orbench.model.instance import Instance
from orbench.model.spec import written

MAX_TITLE_LINES = 20

_FIRST_WORD = re.compile(rb"(?:\s*+[#%].*+)*+\s*+(\S{0,40})")

log = logging.getLogger(__name__)


def read(
    path: str | PathLike[str],
    format: str | None = None,
    encoding: str | None = None,
    asked: Sequence[str] = (),
) -> Instance:
    """Read a user's file, and log one line that says how it was read.

    `asked` holds the problems that the user has asked for, if any.
    """
    path = Path(path)
    format, instance = _parse(read_bytes(path), str(path), format, encoding, asked)
    log.info("%s: read as %s: %s", path, format, _description(instance))
    return replace(instance, name=unpacked_name(path).stem.encode(errors="replace").decode())


def parse(
    data: bytes, source: str, format: str | None = None, encoding: str | None = None
) -> Instance:
    """Return the instance in the bytes of a file. Error messages call the file `source`."""
    return _parse(data, source, format, encoding)[1]


def _parse(
    data: bytes,
    source: str,
    format: str | None,
    encoding: str | None,
    asked: Sequence[str] | None = None,
) -> tuple[str, Instance]:
    """Return the format that was used, and the instance. Only a user's file has `asked`."""
    name, options = ("", {}) if format is None else resolve(format)
    try:
        sheets = decode_file(data, source, encoding)
    except InputError:
        unsupported.check_supported(data, source)
        raise
    title = _sheet_name(sheets, source, name, options)
    kept: dict[str, Any] = {"sheet": title} if len(sheets) > 1 else {}
    kept |= {"skip": options["skip"]} if options.get("skip") else {}
    sheet, options = sheets[title], _own(options)
    text = _without_lines(sheet.text, kept.get("skip", 0))
    unused = unused_columns(text, options) if sheet.faults and name in {"", "csv"} else ()
    sheet.check(source, unused)
    if not text or text.isspace():
        raise InputError(f"{source}: the file is empty{' after `skip`' * ('skip' in kept)}")
    with keeping(kept):
        name, instance = _read_as(name, options, text, source) if name else _detect(text, source)
        if asked is not None:
            instance = catalog.with_published_problem(instance)
            note_other_purpose(instance, asked, name, options, sheet.text, Path(source))
    return format or name, instance


def _read_as(name: str, options: dict[str, Any], text: bytes, source: str) -> tuple[str, Instance]:
    """Read a text in the format that the user has named."""
    try:
        instance = FORMATS[name].read(text, source, **options)
    except InputError as error:
        if others := _other_readings(text, source, name):
            is_cut = isinstance(error, TruncatedFile)
            fault = f"{source}: this is not {written(name, options)}" if is_cut else error
            raise InputError(f"{fault}. The file can be read with:{others}") from None
        lacks_names = name == "csv" and not recognise(text) and not {"set", "element"} & {*options}
        if lacks_names and (advice := column_advice(text)):
            raise InputError(f"{error}. {advice}") from None
        raise
    if "radius" in options and (far := np.flatnonzero(np.diff(instance.matrix.indptr) == 0)).size:
        labels = some([instance.element_labels[element] for element in far.tolist()])
        log.warning("%s: no set is within the radius of %s", source, labels)
    return name, instance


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
    if choices := _readings_after_title(text, source):
        advice = f"To skip the lines of text, use:{choices}"
    else:
        advice = column_advice(text) or (
            "Expected two sizes, a line `p hs`, `p ds`, `p td` or `p edge`, a table, JSON,"
            " MatrixMarket, a CATS auction, or a program in MPS or LP; a comment must start with #"
        )
    raise error_at(text, first.start(1), source, f"no known format starts with {word!r}. {advice}")


def _other_readings(text: bytes, source: str, tried: str = "") -> str:
    """Return a line for each format that reads a file which `tried` could not read."""
    if name := recognise(text):
        if name == tried or attempt(FORMATS[name].read, text, source) is None:
            return ""
        return f"\n  {format_option(name)}"
    numbers = attempt(scan, text, source)
    return detection.other_readings(numbers, tried) if numbers else ""


def _readings_after_title(text: bytes, source: str) -> str:
    """Return a line for each option that reads a file once its first lines of text are skipped."""
    for count, line in enumerate(text[: 2**16].split(b"\n", MAX_TITLE_LINES)[:-1], 1):
        if re.match(rb"\s*[-+.]?\d[-+.\d\s]*$", line):
            break
        with keeping({"skip": count}):
            if line.strip() and (choices := _other_readings(_without_lines(text, count), source)):
                return choices
    return ""


def _without_lines(text: bytes, count: int) -> bytes:
    """Empty the first lines of a text. The other lines keep their numbers."""
    *skipped, rest = text.split(b"\n", min(count, len(text)))
    return b"\n" * len(skipped) + rest if len(skipped) == count else b""


def _own(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that are meant for the format's reader."""
    return {key: value for key, value in options.items() if key not in COMMON_OPTIONS}


def _sheet_name(sheets: dict[str, Sheet], source: str, format: str, options: dict[str, Any]) -> str:
    """Return the name of the sheet to read.

    This is the sheet that the options name. Without that option, it is the only sheet, or else the
    only sheet whose format is recognised.
    """
    if "sheet" in options and "" not in sheets:
        wanted = str(options["sheet"])
        if found := [name for name in sheets if name.casefold() == wanted.casefold()]:
            return found[0]
        raise InputError(f"{source}: {unknown('sheet', wanted, sheets)}")
    if len(sheets) == 1:
        return next(iter(sheets))
    fits, choices = {name: recognise(sheet.text) for name, sheet in sheets.items()}, {}
    for name, sheet in sheets.items():
        kind = format or fits[name] or "csv"
        text = _without_lines(sheet.text, options.get("skip", 0))
        if attempt(FORMATS[kind].read, text, source, **_own(options)):
            choices[name] = format_option(kind, **options, sheet=name)
    known = [name for name in sheets if fits[name]]
    general = f"add sheet=NAME to the format, where NAME is one of {some(list(sheets))}"
    if len(known) != 1 or options:
        advice = f"use {' or '.join(choices.values())}" if choices else general
        raise InputError(f"{source}: there are several sheets; {advice}")
    log.warning("%s: only the sheet %r is read; for another, %s", source, known[0], general)
    return known[0]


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
    if instance._side_rows:
        facts.append(counted(len(instance._side_rows.names), "side constraint"))
    return ", ".join(facts) + (f"; a {instance.problem} problem" if instance.problem else "")

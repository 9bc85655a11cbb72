"""Writing an instance in the format that is asked for, or that its file's name ends in."""

import logging
from os import PathLike
from pathlib import Path

from orbench.instances.files import write_atomically
from orbench.instances.formats.programs.names import column_names
from orbench.instances.formats.registry import FORMATS, WRITERS
from orbench.instances.text.archives import COMPRESSORS, extension
from orbench.model.errors import InputError, unknown
from orbench.model.instance import Instance

log = logging.getLogger(__name__)


def write(instance: Instance, path: str | PathLike[str], format: str | None = None) -> None:
    path = Path(path)
    if format is None:
        format = extension(path) if extension(path) in WRITERS else "orlib"
    if format not in WRITERS:
        fault = f"{format} is read, but not written; choose from {', '.join(WRITERS)}"
        raise InputError(fault) if format in FORMATS else unknown("format", format, WRITERS)
    data = ("\n".join(WRITERS[format](instance)) + "\n").encode()
    if format != "csv" and not isinstance(instance.set_labels, range):
        if format not in {"mps", "lp"}:
            log.warning("%s holds no labels: its sets are numbered in their order", format)
        elif (names := column_names(instance)) != list(instance.set_labels):
            log.warning("%s cannot hold these labels: its sets are %s and so on", format, names[0])
    write_atomically(path, COMPRESSORS.get(path.suffix, bytes)(data))

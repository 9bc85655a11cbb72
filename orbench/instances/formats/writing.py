"""Write an instance to a file."""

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
    """Write in the given format. The default is the format that the extension names, or `orlib`."""
    path = Path(path)
    if format is None:
        format = extension(path) if extension(path) in WRITERS else "orlib"
    if format not in WRITERS:
        fault = f"{format} can be read, but not written; choose from {', '.join(WRITERS)}"
        raise InputError(fault) if format in FORMATS else unknown("format", format, WRITERS)
    data = ("\n".join(WRITERS[format](instance)) + "\n").encode()
    if format != "csv" and not isinstance(instance.set_labels, range):
        if format not in {"mps", "lp"}:
            log.warning("%s cannot store labels, so the sets are numbered in their order", format)
        elif (names := column_names(instance)) != list(instance.set_labels):
            log.warning("%s cannot hold these labels; the sets become %s, ...", format, names[0])
    write_atomically(path, COMPRESSORS.get(path.suffix, bytes)(data))

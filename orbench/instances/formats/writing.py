"""Write an instance to a file."""

import logging
from os import PathLike
from pathlib import Path

from orbench.instances.files import write_atomically
from orbench.instances.formats.programs.names import column_names
from orbench.instances.formats.registry import FORMATS, WRITERS
from orbench.instances.text.archives import COMPRESSORS, extension
from orbench.model.advice import option
from orbench.model.errors import InputError, unknown
from orbench.model.instance import Instance
from orbench.model.limits import has_demands, has_total

log = logging.getLogger(__name__)


def write(instance: Instance, path: str | PathLike[str], format: str | None = None) -> None:
    """Write in the given format. The default is the format that the extension names, or `orlib`."""
    path = Path(path)
    if format is None:
        format = extension(path) if extension(path) in WRITERS else "orlib"
    if format not in WRITERS:
        fault = f"{format} can be read, but not written; choose from {', '.join(WRITERS)}"
        raise InputError(fault) if format in FORMATS else unknown("format", format, WRITERS)
    _check_losses(instance, format)
    data = ("\n".join(WRITERS[format](instance)) + "\n").encode()
    if format != "csv" and not isinstance(instance.set_labels, range):
        if format not in {"mps", "lp"}:
            log.warning("%s cannot store labels, so the sets are numbered in their order", format)
        elif (names := column_names(instance)) != list(instance.set_labels):
            log.warning("%s cannot hold these labels; the sets become %s, ...", format, names[0])
    write_atomically(path, COMPRESSORS.get(path.suffix, bytes)(data))


def _check_losses(instance: Instance, format: str) -> None:
    """Refuse a format that would lose a constraint, and warn if it would lose anything else."""
    holds = FORMATS[format].holds
    constraints = {
        "demands": has_demands(instance),
        "budget": instance.budget is not None,
        "share": instance.share is not None,
        "constraints": instance._side_rows is not None,
        "fixed sets": instance.fixed is not None,
    }
    for field, is_set in constraints.items():
        if is_set and field not in holds:
            others = " or ".join(name for name in FORMATS if field in FORMATS[name].holds)
            raise InputError(f"{format} cannot store the {field} of this instance; use {others}")
    if instance.profits is not None and not has_total(instance) and "profits" not in holds:
        log.warning("%s does not store the profits; csv does", format)
    # A file without a problem of its own is solved as a cover, but metis is solved as a packing.
    usual = "packing" if format == "metis" else "cover"
    if "problem" not in holds and instance.problem not in {None, usual}:
        note = "%s cannot store the problem, so give %s when you use the file"
        log.warning(note, format, option("problem", instance.problem))

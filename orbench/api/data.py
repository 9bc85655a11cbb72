"""The public functions `load` and `save`."""

import os
from dataclasses import replace
from pathlib import Path

from orbench.instances.formats.reading import read
from orbench.instances.formats.writing import write
from orbench.instances.published.cache import Cache, Folder
from orbench.instances.published.catalog import entries
from orbench.instances.published.suites import demo, suites
from orbench.model.errors import InputError, unknown
from orbench.model.instance import Instance
from orbench.model.problem import Problem

Source = Instance | str | os.PathLike[str]


def load(
    source: Source,
    *,
    format: str | None = None,
    encoding: str | None = None,
    mirror: Folder = None,
    cache: Folder = None,
) -> Instance:
    """An instance from a file, or by its catalog name, fetched if need be. A file comes first."""
    if isinstance(source, Instance):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected an Instance, a name or a path, not {type(source).__name__}")
    if is_file(source):
        return read(source, format, encoding)
    if source in suites():
        raise InputError(
            f"{source} is a suite; name one of its instances, such as {suites()[str(source)][0]}"
        )
    if source not in entries() and source not in demo():
        raise unknown("file or instance", source, [*entries(), *demo()])
    return Cache(cache, mirror).get(str(source))


def save(
    instance: Instance,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    problem: str | None = None,
) -> None:
    """Write an instance, compressed if the name ends in `.gz`, `.xz` or `.bz2`.

    The format defaults to the one that the name ends in, or else to `orlib`. `problem` gives
    the rows of `mps` and `lp` their sense; it defaults to the instance's own, or else to cover.
    """
    if problem is not None:
        instance = replace(instance, problem=Problem(problem).value)
    write(instance, path, format)


def is_file(source: str | os.PathLike[str]) -> bool:
    """Return whether `source` is a file's path, and not the name of an instance or a suite.

    A string with an extension or a folder counts as a path even if the file does not exist.
    """
    path = Path(source)
    if not isinstance(source, str) or path.suffix or len(path.parts) > 1:
        return True
    is_name = source in suites() or source in entries()
    return path.is_file() if is_name else os.path.exists(path)  # noqa: PTH110

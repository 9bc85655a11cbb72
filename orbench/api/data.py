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
    """Load an instance from a file, or a published instance by its name.

    A published instance is downloaded if it is not in the cache yet. If a file has the same name as
    a published instance, the file is read.

    Parameters
    ----------
    source : str, path or Instance
        The path of a file, or a name such as "scp41". An `Instance` is returned unchanged.
    format : str, optional
        The format of the file, with any options, such as "rail" or "csv[cost=fee]". By default,
        the format is detected from the content.
    encoding : str, optional
        The encoding of the file, such as "cp1251". By default, Unicode is detected, and any
        other text is read as Windows-1252.
    mirror : str or path, optional
        A folder or a URL to fetch published instances from, instead of their usual sources.
        The default is the environment variable ORBENCH_MIRROR.
    cache : str or path, optional
        The folder that keeps fetched instances. The default is the environment variable
        ORBENCH_CACHE, or else the user's cache folder.

    Returns
    -------
    Instance
        The instance, named after its file or its entry in the catalog.

    Raises
    ------
    OrbenchError
        If the file is faulty, the name is unknown, or the instance cannot be fetched.

    Examples
    --------
    >>> import orbench
    >>> orbench.load("demo-hypercube")
    <Instance demo-hypercube: 24 elements, 32 sets, 96 non-zeros>
    """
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
    """Write an instance to a file.

    Parameters
    ----------
    instance : Instance
        The instance to write.
    path : str or path
        The file to write. It is compressed if its name ends in `.gz`, `.xz` or `.bz2`.
    format : {"orlib", "rail", "sets", "metis", "hgr", "csv", "mps", "lp"}, optional
        The format to write. The default is the format that the file's extension names, or
        else "orlib".
    problem : {"cover", "packing", "partition", "coverage"}, optional
        The problem that an `mps` or `lp` file states. The default is the instance's own
        problem, or else "cover".

    Raises
    ------
    OrbenchError
        If the format is unknown, or if it cannot represent the instance.

    Examples
    --------
    >>> import orbench
    >>> crews = orbench.Instance.from_sets({"a": [1, 2], "b": [2, 3]}, costs=[2, 3])
    >>> orbench.save(crews, "crews.csv")
    >>> orbench.load("crews.csv").set_labels
    ('a', 'b')
    """
    if problem is not None:
        Problem(problem).check(instance)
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

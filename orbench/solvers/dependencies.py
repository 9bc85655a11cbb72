"""What a solver's results depend on besides its own code: Python, libraries and data files.

Each dependency is a name with a version. For a file, a digest of its content is the version.
"""

import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from orbench.solvers.own.fingerprint import digest_of
from orbench.solvers.sources import all_sources

Dependencies = dict[str, str]

IN_EVERY_TASK = ("numpy", "scipy")  # they provide the task's matrix and its random numbers
# The packages that do the work behind an imported name, where the name alone does not tell.
PACKAGES = {"pysat": ["python-sat"], "numba": ["numba", "llvmlite"], "pulp": ["pulp", "cbcbox"]}

_IMPORT = re.compile(r"^ *(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?: as \w+)?$)", re.M)


def imported_by(sources: Iterable[str]) -> set[str]:
    """Return the names of the libraries that orbench's own source code imports."""
    return {name for source in sources for name in _imported_by(source)} - {"orbench"}


def of_libraries(names: Iterable[str]) -> Dependencies:
    """Return the version of Python, and those of the installed packages behind these imports."""
    found = {"python": "{}.{}".format(*sys.version_info)}
    for name in sorted({*names, *IN_EVERY_TASK} - sys.stdlib_module_names):
        found |= versions_behind(name)
    return found


def of_files(values: Iterable[object]) -> Dependencies:
    """Return a digest of each file that one of these values names."""
    paths = [Path(value) for value in values if isinstance(value, str) and os.path.isfile(value)]  # noqa: PTH113
    return {path.as_posix(): digest_of([path.read_bytes()]) for path in paths}


@cache
def versions_behind(name: str) -> Dependencies:
    """Return the version of each installed package that an import of this name uses."""
    from importlib.metadata import packages_distributions  # slow to load

    if name == "orbench":  # its version number does not change with every commit
        sources = all_sources()
        return of_libraries(imported_by(sources)) | {name: digest_of(map(str.encode, sources))}
    known = _installed(PACKAGES.get(name, [name]))
    if known or name in imported_by(all_sources()):  # spare the slow search through all packages
        return known
    return _installed(packages_distributions().get(name, []))


def as_text(dependencies: Dependencies) -> str:
    return ", ".join(f"{name} {version}" for name, version in sorted(dependencies.items()))


def _installed(packages: Iterable[str]) -> Dependencies:
    from importlib.metadata import PackageNotFoundError, version

    found = {}
    for package in packages:
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found


@cache
def _imported_by(source: str) -> set[str]:
    return {first or second for first, second in _IMPORT.findall(source)}

"""The cache of published instances. A file is checked when it is stored and whenever it is read.

Each entry is a file `NAME.gz`. It holds the bytes that the source served, compressed with gzip if
they were not compressed with gzip already.
"""

import gzip
import logging
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from orbench.instances.files import GZIP_MAGIC, read_bytes, write_atomically
from orbench.instances.formats.reading import parse
from orbench.instances.published.catalog import Entry, entries
from orbench.instances.published.suites import demo
from orbench.model.advice import option
from orbench.model.errors import Busy, FetchError, InputError, Missing, Unreachable, counted
from orbench.model.instance import Instance

# Fetching stops after this many failed downloads, because each one may take several timeouts.
# A missing file is reported at once, so it does not count as a failure.
MAX_FAILURES = 4

Folder = str | os.PathLike[str] | None
Messages = dict[str, str]  # This maps an instance's name to an error message.

log = logging.getLogger(__name__)


class Cache:
    """A folder of published instances, which fetches each instance when it is first needed.

    `folder` defaults to the variable ORBENCH_CACHE, and then to the user's cache folder. `mirror`
    is a folder or a URL that replaces the usual sources, and defaults to ORBENCH_MIRROR.
    """

    def __init__(self, folder: Folder = None, mirror: Folder = None) -> None:
        folder = folder or os.environ.get("ORBENCH_CACHE") or user_cache_path("orbench", False)
        self.folder = Path(folder).expanduser()
        self.mirror = str(mirror or os.environ.get("ORBENCH_MIRROR") or "")
        self._session: Any = None
        self._unreachable: dict[str, Unreachable] = {}

    def get_all(self, names: Iterable[str]) -> Iterator[Instance]:
        """Yield every instance that is available, and then raise one error for all the others."""
        names, missing, failures = list(names), Messages(), Messages()
        self._warn_large_files(names)
        for name in names:
            try:
                yield self.get(name)
            except (Unreachable, Busy):
                raise
            except Missing as error:
                missing[name] = str(error)
            except FetchError as error:
                failures[name] = str(error)
                if len(failures) == MAX_FAILURES:
                    break
        if missing or failures:
            raise FetchError("\n".join(_failure_report(names, missing, failures)))

    def get(self, name: str) -> Instance:
        """Return a demo or catalog instance. Fetch it if the cache has no valid copy."""
        if name in demo():
            return demo()[name]
        entry, path = entries()[name], self._path(name)
        if path.exists():
            try:
                return _checked(entry, read_bytes(path), str(path))
            except InputError:
                log.warning("the cached copy of %s is damaged; fetching it again", name)
        instance, data = self._fetch(entry)
        try:
            write_atomically(path, data if data.startswith(GZIP_MAGIC) else gzip.compress(data, 1))
        except OSError as error:
            message = f"cannot write to the cache {self.folder}: {error.strerror}"
            raise InputError(f"{message}; choose another with {option('cache')}") from error
        return instance

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}.gz"

    def _warn_large_files(self, names: list[str]) -> None:
        """Tell the user how many large files are about to be fetched."""
        wanted = [entries()[name] for name in names if name in entries()]
        large = [e for e in wanted if e.collection.large and not self._path(e.name).exists()]
        if large:
            log.warning(
                "fetching %s of the suite %s, with up to %s each, into %s",
                counted(len(large), "large file"),
                large[0].family,
                counted(max(entry.size[2] for entry in large), "non-zero"),
                self.folder,
            )

    def _fetch(self, entry: Entry) -> tuple[Instance, bytes]:
        """Try each source in turn, and return the instance and the bytes of its file."""
        errors: dict[str, FetchError] = {}
        for base in [self.mirror] if self.mirror else entry.collection.sources:
            try:
                if base not in self._unreachable:
                    return self._from_source(entry, base)
                errors[base] = self._unreachable[base]
            except Unreachable as error:
                errors[base] = self._unreachable[base] = error
            except FetchError as error:
                errors[base] = error
        details = "".join(f"\n  {base}: {error}" for base, error in errors.items())
        if any(isinstance(error, Busy) for error in errors.values()):
            raise Busy(
                f"cannot fetch {entry.name}{details}\nThe source limits how many files it serves in"
                " a row. Wait for some minutes, and repeat the command. The files that were already"
                f" fetched are kept in {self.folder}, and are not fetched again."
            )
        if kinds := {type(error) for error in errors.values()} - {Unreachable}:
            kind = Missing if kinds == {Missing} else FetchError
            raise kind(f"cannot fetch {entry.name}{details}")
        raise Unreachable(
            f"cannot reach any source of {entry.name}; are you offline?{details}\n"
            f"Use {option('mirror')} with a folder or URL that has the files, or try run with"
            f" {option('suite', 'demo')}."
        )

    def _from_source(self, entry: Entry, base: str) -> tuple[Instance, bytes]:
        """Try each file name that the instance may have at one source."""
        faults, absences = [], []
        for name in entry.files:
            try:
                data = self._read(base, name)
                return _checked(entry, data, name), data
            except InputError as error:
                faults.append(str(error))
            except Missing as error:
                absences.append(f"{name} {error}")
        raise FetchError(faults[0]) if faults else Missing(", ".join(absences))

    def _read(self, base: str, name: str) -> bytes:
        if not base.lower().startswith(("http://", "https://")):
            return _read_from_folder(base, name)
        from orbench.instances.published.download import download, new_session  # Slow to import.

        self._session = self._session or new_session()
        return download(self._session, f"{base.rstrip('/')}/{name}")


def _read_from_folder(base: str, name: str) -> bytes:
    """Return a file's content from a folder, which is given as a path or a `file:` URL."""
    if base.startswith("file:"):
        from urllib.parse import urlsplit
        from urllib.request import url2pathname

        base = url2pathname(urlsplit(base).path)
    if not (folder := Path(base).expanduser()).is_dir():
        raise Unreachable("no such folder")
    if not (folder / name).is_file():
        raise Missing("not found")
    return read_bytes(folder / name)


def _checked(entry: Entry, data: bytes, source: str) -> Instance:
    """Parse a file, and raise an error unless it is the instance that the catalog describes."""
    if data.lstrip()[:1] == b"<":
        raise InputError(f"{source} is an HTML page, not an instance")
    instance = parse(data, source, entry.collection.format)
    if not entry.matches(instance):
        raise InputError(
            f"{source} is not the published {entry.name}: its costs or sets differ from the"
            f" catalog's {'digest' if entry.digest else 'size and costs'}"
        )
    return replace(instance, name=entry.name, problem=entry.collection.problem)


def _failure_report(names: list[str], missing: Messages, failures: Messages) -> Iterator[str]:
    """Yield lines that say which instances are unavailable, why, and how to run without them."""
    yield from [*failures.values(), *missing.values()][: len(failures) + 1]
    if len(missing) > 1:
        yield f"The source lacks {len(missing)} of {len(names)} instances: {', '.join(missing)}."
    yield f"{'Try again, or name' if failures else 'Name'} another source with {option('mirror')}."
    rest = [name for name in names if name not in missing and name not in failures]
    if rest and len(failures) < MAX_FAILURES:
        yield f"To run the other {len(rest)}, name them instead of the suite:"
        yield f"  {' '.join(rest)}"

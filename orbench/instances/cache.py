"""The cache of OR-Library's files. Nothing enters or leaves it unchecked.

An entry is `NAME.gz`: the file as it was served, gzipped if it was not already.
"""

import gzip
import logging
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from platformdirs import user_cache_path

from orbench.instances.catalog import Entry, entries
from orbench.instances.download import Unreachable, download, new_session
from orbench.instances.files import GZIP_MAGIC, read_bytes, write_atomically
from orbench.instances.formats import parse
from orbench.instances.suites import demo
from orbench.model.errors import FetchError, InputError
from orbench.model.instance import Instance

OR_LIBRARY = "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files"
SECOND_SOURCE = (
    "https://raw.githubusercontent.com/c4v4/cft/4059b3f35344e5798bf41def544be0a97a112ff0/instances"
)
ENDINGS = (".txt", ".gz", "")
MAX_FAILURES = 4

Folder = str | os.PathLike[str] | None

log = logging.getLogger(__name__)


class Cache:
    def __init__(self, folder: Folder = None, mirror: Folder = None) -> None:
        folder = folder or os.environ.get("ORBENCH_CACHE") or user_cache_path("orbench", False)
        self.folder = Path(folder).expanduser()
        self.mirror = str(mirror or os.environ.get("ORBENCH_MIRROR") or "")
        self._session = new_session()
        self._unreachable: dict[str, str] = {}

    def get_all(self, names: Iterable[str]) -> Iterator[Instance]:
        """Carry on past a few instances that cannot be had, and then raise for them together."""
        failures = []
        for name in names:
            try:
                yield self.get(name)
            except Unreachable:
                raise
            except FetchError as error:
                failures.append(str(error))
                if len(failures) == MAX_FAILURES:
                    break
        if failures:
            advice = "Try again, or name another source with --mirror."
            raise FetchError("\n".join([*failures, advice]))

    def get(self, name: str) -> Instance:
        """A demo or catalog instance, fetched if the cache lacks a good copy."""
        if name in demo():
            return demo()[name]
        entry, path = entries()[name], self.folder / f"{name}.gz"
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
            raise InputError(f"{message}; choose another with --cache") from error
        return instance

    def _fetch(self, entry: Entry) -> tuple[Instance, bytes]:
        subfolder = "rail" if entry.format == "rail" else "scp"
        defaults = {OR_LIBRARY: "", SECOND_SOURCE: f"{subfolder}/"}
        sources = {self.mirror: ""} if self.mirror else defaults
        reasons = {}
        for base, prefix in sources.items():
            try:
                if base not in self._unreachable:
                    return self._from_source(entry, base, prefix)
            except Unreachable as error:
                self._unreachable[base] = str(error)
            except FetchError as error:
                reasons[base] = str(error)
        details = "".join(
            f"\n  {base}: {why}" for base, why in (self._unreachable | reasons).items()
        )
        if reasons:
            raise FetchError(f"cannot fetch {entry.name}{details}")
        raise Unreachable(
            f"cannot reach any source of {entry.name}; are you offline?{details}\n"
            "Use --mirror with a folder or URL that has the files, or try run --suite demo."
        )

    def _from_source(self, entry: Entry, base: str, prefix: str) -> tuple[Instance, bytes]:
        faults = []
        for name in (entry.name + ending for ending in ENDINGS):
            try:
                if (data := download(self._session, base, prefix + name)) is not None:
                    return _checked(entry, data, name), data
            except InputError as error:
                faults.append(str(error))
        raise FetchError(faults[0] if faults else "not found as .txt, .gz or without an ending")


def _checked(entry: Entry, data: bytes, source: str) -> Instance:
    if data.lstrip()[:1] == b"<":
        raise InputError(f"{source} is an HTML page, not an instance")
    instance = parse(data, source, entry.format)
    if not entry.matches(instance):
        raise InputError(
            f"{source} is not OR-Library's {entry.name}: its costs or sets differ from the"
            " catalog's digest"
        )
    return replace(instance, name=entry.name)

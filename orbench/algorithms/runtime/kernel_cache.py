"""The cache of compiled kernels on disk.

A cached kernel's file name depends on the kernel's module and on every module that it imports.
Numba's own cache checks only the kernel's module. After an edit or an upgrade, it could therefore
run machine code that still contains an old helper, constant or tuple layout.
"""

import hashlib
import inspect
import logging
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

from orbench.model.imports import imported_sources, source_at

log = logging.getLogger(__name__)


def cache_for(function: Callable[..., Any]) -> Any:
    """The cache object in which Numba's dispatcher looks for `function` before compiling it."""
    try:
        return _KernelCache(function)
    except (RuntimeError, OSError):  # none of Numba's folders can be written
        _say_not_kept()
        return NullCache()


class _KernelCache(FunctionCache):
    """Numba's cache, which chooses the folder and serialises, but with our own file names."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self.cache_path), function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load the kernel from disk. Returns None if it is not there.

        Numba's own method first starts its memory runtime and imports the compiler, which takes far
        longer than the loading itself. A cached kernel needs neither of the two.
        """
        try:
            return self._load_overload(signature, context)
        except Exception:  # the file is absent or damaged, so the kernel is compiled again
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError:
            _say_not_kept()


class _Files:
    """The files of one kernel, named `MODULE.SOURCES.KERNEL.VARIANT.nbc`.

    There is no index file, so several processes can write at the same time without conflict.
    """

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        source = Path(inspect.getfile(function))
        self.folder, self.module, self.kernel = folder, source.stem, function.__name__
        self.current = f"{self.module}.{_sources_digest(source)}."

    def load(self, key: Any) -> Any:
        return pickle.loads(self._path(key).read_bytes())

    def save(self, key: Any, machine_code: Any) -> None:
        draft = self.folder / f"{self.current}{uuid.uuid4().hex}.nbc"
        try:
            draft.write_bytes(dumps(machine_code))
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)
        for path in self.folder.glob(f"{self.module}.*.nb[ci]"):
            if not path.name.startswith(self.current):
                with suppress(OSError):
                    path.unlink()

    def _path(self, key: Any) -> Path:
        """The file for Numba's `key`, which is the arguments' types and the processor."""
        compiler = sys.version, numba.__version__, numba.config.OPT, numba.config.BOUNDSCHECK
        return self.folder / f"{self.current}{self.kernel}.{_digest((key, compiler))}.nbc"


@cache
def _sources_digest(source: Path) -> str:
    """A digest of a file and of all the orbench modules that it imports, directly or not.

    These include the module of the `kernel` decorator, so the compiler options count too.
    """
    text = source_at(source)
    return _digest([*map(_text_digest, [text, *imported_sources(text, ("algorithms", "model"))])])


@cache
def _text_digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


@cache
def _say_not_kept() -> None:
    log.warning(
        "compiled kernels cannot be written to disk, so each process compiles them in memory;"
        " set NUMBA_CACHE_DIR to a writable folder to keep them"
    )

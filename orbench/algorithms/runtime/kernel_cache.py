"""The cache of compiled kernels on disk, which processes share."""

import inspect
import logging
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from orbench.algorithms.runtime.kernel_digest import code_digest, digest, layout

PATIENCE_SECONDS = 300  # after waiting this long for another process, compile the kernel too

log = logging.getLogger(__name__)


class KernelCache(NullCache):
    """The object in which Numba's dispatcher looks for a kernel before it compiles the kernel.

    The files are named `MODULE.CODE.KERNEL.VARIANT.nbc`, and there is no index. `options` are those
    of the compiler.
    """

    def __init__(self, function: Callable[..., Any], options: str) -> None:
        self._function, self._options, self._claim = function, options, ExitStack()
        self._source = Path(inspect.getfile(function))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load the kernel. If it is missing, return None, and let other processes wait for it."""
        if (found := self._load(signature, context)) is None:
            self._claim.enter_context(self.claimed(PATIENCE_SECONDS))
            found = self._load(signature, context)
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (folder := self.writable_folder) is None:
            _say_not_kept()
            return
        name = self._name(signature, compiled.target_context)
        draft = folder / f"{uuid.uuid4().hex}.part"
        try:
            draft.write_bytes(dumps(compiled._reduce()))
            draft.replace(folder / name)
        except OSError:
            _say_not_kept()
        finally:
            draft.unlink(missing_ok=True)
        module, code, kernel, *_ = name.split(".")
        for path in folder.glob(f"{module}.*.{kernel}.*.nbc"):
            if path.name.split(".")[1] != code:
                with suppress(OSError):
                    path.unlink()

    @contextmanager
    def releasing(self) -> Iterator[None]:
        """End the claim of `load_overload` with the block, whether compiling succeeds or not."""
        with ExitStack() as self._claim:
            yield

    def has(self, signature: Any, context: Any) -> bool:
        return any(map(os.path.isfile, self._paths(signature, context)))

    @contextmanager
    def claimed(self, seconds: float) -> Iterator[bool]:
        """Wait for the right to compile the kernel. Say false if another process keeps it."""
        from filelock import Timeout

        with ExitStack() as stack:
            is_free = True
            try:
                if folder := self.writable_folder:
                    path = folder / f"{self._source.stem}.{self._function.__name__}.lock"
                    stack.enter_context(_lock(path).acquire(seconds))
            except (
                OSError,
                NotImplementedError,
            ) as error:  # without locks, each compiles for itself
                is_free = not isinstance(error, Timeout)
            yield is_free

    @property
    def writable_folder(self) -> Path | None:
        return next(filter(_is_writable, _folders(self._source.parent)), None)

    def _load(self, signature: Any, context: Any) -> Any:
        for path in self._paths(signature, context):
            with suppress(Exception):  # the file is absent or damaged
                return CompileResult._rebuild(context, *pickle.loads(path.read_bytes()))
        return None

    def _paths(self, signature: Any, context: Any) -> Iterator[Path]:
        """Where the kernel may be: in a read-only folder, or in the first that can be written."""
        name = self._name(signature, context)
        for folder in _folders(self._source.parent):
            yield folder / name
            if _is_writable(folder):
                return

    def _name(self, signature: Any, context: Any) -> str:
        code = digest([self._options, code_digest(self._function)])
        compiler = sys.version, numba.__version__, numba.config.OPT, numba.config.BOUNDSCHECK
        variant = digest([layout(signature), context.codegen().magic_tuple(), compiler])
        return f"{self._source.stem}.{code}.{self._function.__name__}.{variant}.nbc"


def _folders(package: Path) -> Iterator[Path]:
    """The folders for the kernels of a package, in the order of preference."""
    own = f"{package.name}-{digest(str(package))}"
    yield Path(numba.config.CACHE_DIR, own) if numba.config.CACHE_DIR else package / "__pycache__"
    from platformdirs import user_cache_path

    yield user_cache_path("orbench", False) / "kernels" / own


@cache
def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _lock(path: Path) -> Any:
    """One lock for each file, so that a thread that holds the lock can take it again."""
    from filelock import FileLock

    return FileLock(path)


@cache
def _say_not_kept() -> None:
    log.warning(
        "compiled kernels cannot be written to disk, so each process compiles them in memory;"
        " set NUMBA_CACHE_DIR to a writable folder to keep them"
    )

"""Compile kernels before their first call, in several processes that share the cache on disk.

A kernel is named as in `greedy.standard:pick`, and the name of a module stands for all its kernels.
"""

import importlib
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from orbench.algorithms.runtime.compiled import KERNELS, PACKAGE
from orbench.algorithms.runtime.processes import alongside
from orbench.algorithms.runtime.signatures import signature_of
from orbench.model.imports import ROOT, source_at

_CACHED: set[Any] = set()  # kernels that were found on disk, so that each `solve` need not look


def modules_with_kernels() -> list[str]:
    paths = sorted((folder := ROOT / "algorithms").rglob("*.py"))
    found = (path.relative_to(folder) for path in paths if "\n@kernel" in source_at(path))
    return [".".join(path.with_suffix("").parts) for path in found]


def missing(names: Sequence[str]) -> list[str]:
    """The kernels with these names that are not in the cache."""
    found: list[str] = []
    for name in names:
        importlib.import_module(PACKAGE + name.partition(":")[0])
        found += [own for own in KERNELS if name in {own, own.partition(":")[0]}]
    return [name for name in dict.fromkeys(found) if not _is_cached(KERNELS[name])]


def can_keep(names: Sequence[str]) -> bool:
    """Whether these kernels can be stored, and so be passed from one process to another."""
    return all(KERNELS[name]._cache.writable_folder for name in names)


def compile_all(names: Sequence[str], cores: int, progress: Callable[[int, int], None]) -> None:
    """Compile these kernels. Each process takes the next one that no other has taken.

    Neighbours in the list share helpers, which a process compiles only once. So the other processes
    start at places far from each other, and go backwards.
    """

    def show(_: Any = None) -> None:
        progress(len(names) - len(missing(names)), len(names))

    with ExitStack() as others:
        for other in range(count := min(cores, len(names)) - 1):
            start = len(names) * other // count
            order = [*names[start:], *names[:start]][::-1]
            others.enter_context(alongside(partial(_take_turns, order)))
        show()
        _take_turns(names, show)
        for name in missing(names):  # wait for the others, or do the work of one that has died
            _compile(KERNELS[name])
        show()


def _take_turns(names: Sequence[str], report: Callable[[Any], None]) -> None:
    for name in missing(names):
        with (kernel := KERNELS[name])._cache.claimed(seconds=0) as is_free:
            if is_free and not _is_cached(kernel):
                _compile(kernel)
                report(name)


def _compile(kernel: Any) -> None:
    kernel.compile(signature_of(kernel.py_func))


def _is_cached(kernel: Any) -> bool:
    if kernel not in _CACHED and kernel._cache.has(signature_of(kernel.py_func), kernel.targetctx):
        _CACHED.add(kernel)
    return kernel in _CACHED

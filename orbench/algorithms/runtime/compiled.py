"""How kernels are compiled.

A kernel is a function that Numba compiles. It never allocates memory: its caller passes in every
array. Numba can then leave out reference counting, which would otherwise take most of the time in
loops over tuples of arrays. A counter that must keep its value between calls is an array with one
entry. A kernel's annotations are exact, because it is compiled ahead of time for those types.
"""

import logging
import pkgutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from orbench.model.arrays import Integers
from orbench.model.imports import source_at

# Numba imports whatever is called `coverage`, and takes it for the test tool of that name. In a
# user's folder, that is often a directory of reports or a script. None makes such an import fail.
if "coverage" in sys.modules:
    import numba
else:
    sys.modules["coverage"] = cast(Any, None)
    try:
        import numba
    finally:
        del sys.modules["coverage"]

Function = TypeVar("Function", bound=Callable[..., Any])

PACKAGE = "orbench.algorithms."
KERNELS: dict[str, Any] = {}  # the kernels of the modules that have been imported, by name
INTERPRETED = bool(numba.config.DISABLE_JIT)  # the user has asked Numba to compile nothing

# At a kernel's first call, these methods find the arguments' types and load Numba's plugins, which
# takes milliseconds. A solver's clock stops only while Numba's compiler lock is held, so `kernel`
# makes these methods hold that lock too.
_FIRST_CALL_STEPS = ("typeof_pyval", "_compile_for_args")

# The private parts of Numba that are used here and in kernel_cache.py. Any release may drop them.
_PRIVATE_HOOKS = (
    "numba.core.caching:NullCache",
    "numba.core.codegen:CPUCodegen.magic_tuple",
    "numba.core.compiler:CompileResult._rebuild",
    "numba.core.compiler:CompileResult._reduce",
    "numba.core.compiler_lock:global_compiler_lock",
    "numba.core.cpu:CPUTargetOptions._nrt",
    "numba.core.cpu:CPUTargetOptions.no_cfunc_wrapper",
    "numba.core.cpu:CPUTargetOptions.no_cpython_wrapper",
    "numba.core.dispatcher:Dispatcher.get_call_template",
    "numba.core.serialize:dumps",
    *(f"numba.core.dispatcher:Dispatcher.{step}" for step in _FIRST_CALL_STEPS),
)


def _has_private_hooks() -> bool:
    try:
        for name in _PRIVATE_HOOKS:
            pkgutil.resolve_name(name)
        _ = numba.njit(lambda: None)._cache
    except (ImportError, AttributeError):
        logging.getLogger(__name__).warning(
            "Numba %s lacks internals that orbench uses, so each process compiles the kernels again"
            " and they run more slowly. Upgrade orbench, or install an older Numba",
            numba.__version__,
        )
        return False
    return True


_HAS_HOOKS = not INTERPRETED and _has_private_hooks()
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "nsz"},  # enough to vectorise a sum; infinities keep their meaning
    **({"_nrt": False, "no_cfunc_wrapper": True} if _HAS_HOOKS else {}),
}


def kernel(function: Function) -> Function:
    """Decorate a function that Python calls. It is compiled on first use, and cached on disk."""
    if INTERPRETED:  # compiled code overflows and divides by zero without a warning, by design
        return np.errstate(all="ignore")(function)
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if _HAS_HOOKS:
        from numba.core.compiler_lock import global_compiler_lock

        from orbench.algorithms.runtime.kernel_cache import KernelCache

        dispatcher._cache = cache = KernelCache(function, source_at(Path(__file__)))
        dispatcher.compile = global_compiler_lock(cache.releasing()(dispatcher.compile))
        name = f"{function.__module__.removeprefix(PACKAGE)}:{function.__name__}"
        KERNELS[name] = _without_literals(dispatcher)
        for step in _FIRST_CALL_STEPS:
            setattr(dispatcher, step, global_compiler_lock(getattr(dispatcher, step)))
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Decorate a function that only kernels call. It is inlined into each of them."""
    options = {**_OPTIONS, "forceinline": True} | (
        {"no_cpython_wrapper": True} if _HAS_HOOKS else {}
    )
    dispatcher = numba.njit(**options)(function)
    return cast(Function, _without_literals(dispatcher) if _HAS_HOOKS else dispatcher)


def _without_literals(dispatcher: Any) -> Any:
    """Keep Numba from compiling a function once more for each constant that a caller passes."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, keywords: template(
        tuple(map(numba.types.unliteral, kinds)), keywords
    )
    return dispatcher


def inlined(function: Callable[..., Any]) -> Any:
    """Decorate a helper that Numba itself must inline, before it infers any types."""
    return numba.njit(inline="always")(function)


def counter(value: int = 0) -> Integers:
    return np.array([value], np.int64)

"""How kernels are compiled, and the types of their arrays.

A kernel never allocates: its caller hands it every array. That lets Numba drop reference counting,
which would otherwise dominate loops over tuples of arrays. A counter that must outlast a call is
an array of one number.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numpy.typing import NDArray

from orbench.algorithms.kernel_cache import cache_for

Index = np.uint32  # unsigned, so that Numba leaves out its test for negative subscripts
Indices = NDArray[np.uint32]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Words = NDArray[np.uint64]

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "nsz"},  # enough to vectorise a sum; infinities keep their meaning
    "no_cfunc_wrapper": True,
}

# Finding the arguments' types and Numba's plugins, which takes milliseconds. A solver's clock stops
# only while the compiler's lock is held, so these steps are made to hold it too.
_FIRST_CALL_STEPS = ("typeof_pyval", "_compile_for_args")


def kernel(function: Function) -> Function:
    """Compile on first use, for calls from Python, and keep the machine code on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = cache_for(function)
    for step in _FIRST_CALL_STEPS:
        if method := getattr(dispatcher, step, None):  # absent under NUMBA_DISABLE_JIT
            setattr(dispatcher, step, global_compiler_lock(method))
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile into the kernels that call it. Python cannot call a helper."""
    options = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def counter(value: int = 0) -> Integers:
    return np.array([value], np.int64)

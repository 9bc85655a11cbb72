"""The types for which a kernel is compiled ahead of its first call, read from its annotations."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba import types


@cache
def signature_of(function: Callable[..., Any]) -> tuple[Any, ...]:
    hints = get_type_hints(function, include_extras=True)
    return tuple(_type(hint, 1) for name, hint in hints.items() if name != "return")


def _type(hint: Any, dimensions: int) -> Any:
    """Numba's type for a number, a contiguous array or a NamedTuple of these."""
    if get_origin(hint) is Annotated:  # each mark of `Stacked` adds a dimension
        return _type(get_args(hint)[0], dimensions + len(hint.__metadata__))
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True).values()
        return types.BaseTuple.from_types([_type(field, dimensions) for field in fields], hint)
    if arguments := get_args(hint):  # NDArray[T], which may be spelled ndarray[Any, dtype[T]]
        (scalar,) = get_args(arguments[-1]) or arguments
        return types.Array(_type(scalar, 0), dimensions, "C")
    return numba.from_dtype(np.dtype(hint))

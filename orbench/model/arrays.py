"""The types of the arrays that hold instances and solutions."""

from typing import Annotated, TypeVar

import numpy as np
from numpy.typing import NDArray

Index = np.uint32  # unsigned, so that Numba leaves out its test for negative subscripts
Indices = NDArray[np.uint32]
Counts = NDArray[np.int32]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Words = NDArray[np.uint64]

# `Stacked[Floats]` is a matrix. In a stacked tuple of arrays, each array has one more dimension.
Layer = TypeVar("Layer")
Stacked = Annotated[Layer, "one more dimension"]

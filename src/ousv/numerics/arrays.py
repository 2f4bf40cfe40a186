"""The arrays that kernels work on. Importing this does not load numba."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IndexArray = NDArray[np.intp]
Integers = NDArray[np.int32]
Singles = NDArray[np.float32]
Words = NDArray[np.uint64]
# Arguments that broadcast. What is computed from them is an `np.ndarray`, real or complex as they are.
Numbers = complex | np.ndarray
Indices = int | IndexArray
# One path's number, or a row of them.
Real = TypeVar("Real", float, Array)


def aligned(rows: int, width: int) -> Array:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    memory = np.empty(rows * width + 8)
    skip = -memory.__array_interface__["data"][0] % 64 // 8
    return memory[skip : skip - 8].reshape(rows, width)

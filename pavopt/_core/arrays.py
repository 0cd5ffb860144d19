"""Array types and helpers that every layer shares."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def dense(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """`values` broadcast to `shape`, as the contiguous doubles that a kernel takes."""
    array = np.asarray(values, dtype=float)
    return np.ascontiguousarray(array) if array.shape == shape else np.full(shape, array)


def aligned(*shape: int) -> Array:
    """Empty doubles that start on a cache line, so that a kernel's vectors straddle none; unless they are few."""
    if (size := math.prod(shape)) < 2**15:
        return np.empty(shape)
    memory = np.empty(size + 7)
    first = -memory.__array_interface__["data"][0] % 64 // 8
    return memory[first : first + size].reshape(shape)


def slices(total: int, size: int) -> Iterator[slice]:
    """Consecutive slices of at most `size` that cover `total` items."""
    size = max(size, 1)
    return (slice(start, min(start + size, total)) for start in range(0, total, size))

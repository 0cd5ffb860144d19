"""Long arrays as short text, which a browser can unpack with its own `DecompressionStream`."""

import base64
import zlib

import numpy as np

from pavopt._core.arrays import Array


def deflated(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 4)).decode()


def packed(numbers: Array) -> str:
    """32-bit integers with their signs in the lowest bit, a plane of bytes at a time, so small ones take little."""
    signed = numbers.astype("<i4").ravel()
    return deflated(((signed << 1) ^ (signed >> 31)).view(np.uint8).reshape(-1, 4).T.tobytes())

"""What damages a pavement, in every course and under every wheel, from one solve of each structure."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.threads import in_chunks
from pavopt._kernels import elastic
from pavopt.layered._inputs import Load, as_structures
from pavopt.layered._quadrature import COARSE, FINE, Accuracy, Table, even_nodes, table

_USUAL, _SQUEEZED = COARSE._replace(reach=15.0), FINE._replace(reach=16.0)  # the second, for a soft interlayer
_ROUGH = Accuracy(step=0.7, spacing=3.8, smooth=0.7, reach=9.0, stride=1)
Wheels = tuple[tuple[float, float], ...]  # each one's radius, and the distance to its twin or 0


def _width(wheels: Wheels) -> float:
    return max(radius + spacing for radius, spacing in wheels)


def _table(accuracy: Accuracy, wheels: Wheels, even: int) -> Table:
    """Its weights (nodes, wheels, 4) are for xx and yy under a wheel, and then midway to its twin."""
    weights = []
    for radius, spacing in wheels:
        loads = tuple(Load(radius, 1, x) for x in sorted({0.0, spacing}))
        one = table(accuracy, loads, np.array([(0, 0), (spacing / 2, 0)]), even, _width(wheels))
        weights.append(one.weights[:, :2].reshape(4, -1))
    return one._replace(weights=np.array(weights).transpose(2, 0, 1).copy())


def _tables(wheels: Wheels, even: int, rough: bool) -> tuple[Table, Table]:
    usual, squeezed = (_ROUGH, _USUAL) if rough else (_USUAL, _SQUEEZED)
    return _table(usual, wheels, even), _table(squeezed, wheels, even)


_small_tables, _large_tables = (functools.lru_cache(maxsize=kept)(_tables) for kept in (128, 2))


def peak_responses(
    thickness: ArrayLike,
    modulus: ArrayLike,
    poisson: ArrayLike,
    bonded: ArrayLike,
    wheels: Wheels,
    wanted: Sequence[tuple[int, str]],
    *,
    rough: bool = False,
) -> Array:
    """The largest responses (wanted, wheels, ...) to a unit pressure, for structures (..., layers).

    `wanted` pairs layers, from the top down, with "strain" or "stress", the horizontal tension at that
    layer's bottom; or with "compression", the vertical strain on its top.
    The error is about 1e-5 of the largest strain, or if `rough` 1e-3.
    """
    roads = as_structures(thickness, modulus, poisson, bonded)
    count, layers = roads.modulus.shape
    above = np.array([layer - (kind == "compression") for layer, kind in wanted], dtype=np.int64)
    kinds = np.array([elastic.KINDS.index(kind) for _, kind in wanted], dtype=np.uint8)
    depths = roads.thickness[:, : above[0] + 1].sum(axis=1)
    even = even_nodes(FINE, _width(wheels), depths.min())
    tables = (_small_tables if even * len(wheels) <= 2**14 else _large_tables)(wheels, even, rough)
    # Rows a power of two apart would all compete for the same lines of the cache.
    out = np.empty((len(wanted), len(wheels), count + 8))

    def work(rows: slice) -> None:
        elastic.peaks(*roads.arrays(rows), above, kinds, *tables, out, rows.start)

    in_chunks(work, count, 2**19 // (max(even, 256) * layers))
    return out[..., :count].reshape(*out.shape[:2], *roads.shape)

"""What damages a pavement, in every course and under every wheel, from one solve of each structure."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import j1

from pavopt._core.arrays import Array
from pavopt._core.threads import in_chunks
from pavopt._kernels import elastic
from pavopt.layered._inputs import as_structures
from pavopt.layered._quadrature import COARSE, FINE, Accuracy, Table, bessel_terms, even_nodes, nodes

_USUAL, _SQUEEZED = COARSE._replace(reach=17.5), FINE._replace(reach=18.5)  # the second, for a soft interlayer
_ROUGH = Accuracy(step=0.7, spacing=3.8, smooth=0.7, reach=11.0, stride=1)
Wheels = tuple[tuple[float, float], ...]  # each one's radius, and the distance to its twin or 0


def _width(wheels: Wheels) -> float:
    return max(radius + spacing for radius, spacing in wheels)


def _table(accuracy: Accuracy, wheels: Wheels, even: int) -> Table:
    """Each wheel's four columns are for xx and yy under it, and then midway to its twin."""
    rule, (radii, spacings) = nodes(accuracy, _width(wheels), even), np.transpose(wheels)
    distinct, own = np.unique(spacings, return_inverse=True)
    # All the points lie on the axle, so a wheel's radial strain is xx and its hoop strain is yy.
    hoop, trace, _ = bessel_terms(np.multiply.outer(np.outer(distinct, [0, 1, 0.5]), rule.m))
    itself, twin, midway = np.stack([trace - hoop, hoop], axis=2).swapaxes(0, 1)
    spots = np.hstack([itself + twin, 2 * midway]) / np.where(distinct > 0, 1, 2)[:, None, None]
    of_wheels = radii[:, None] * j1(np.outer(radii, rule.m)) * rule.weights
    return rule._replace(weights=(of_wheels[:, None] * spots[own]).reshape(-1, len(rule.m)))


def _tables(wheels: Wheels, even: int, rough: bool) -> tuple[Table, Table]:
    usual, squeezed = (_ROUGH, _USUAL) if rough else (_USUAL, _SQUEEZED)
    return _table(usual, wheels, even), _table(squeezed, wheels, even)


_small_tables, _large_tables = (functools.lru_cache(maxsize=kept)(_tables) for kept in (128, 2))


def wheel_tables(wheels: Wheels, depth: float, *, rough: bool) -> tuple[Table, Table]:
    """The quadratures for responses that lie at least this deep. Those for a shallower one only go on further."""
    even = even_nodes(FINE, _width(wheels), depth)
    return (_small_tables if even * len(wheels) <= 2**14 else _large_tables)(wheels, even, rough)


def interfaces(wanted: Sequence[tuple[int, str]]) -> Array:
    """(2, wanted), as the kernels take them: the layer above each one's interface, and its kind."""
    rows = [(layer - (kind == "compression"), elastic.KINDS.index(kind)) for layer, kind in wanted]
    return np.array(rows, dtype=np.int64).T.copy()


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
    above, kinds = interfaces(wanted)
    tables = wheel_tables(wheels, roads.thickness[:, : above[0] + 1].sum(axis=1).min(), rough=rough)
    # Rows a power of two apart would all compete for the same lines of the cache.
    out = np.empty((len(wanted) * len(wheels), count + 8))

    def work(rows: slice) -> None:
        elastic.peaks(roads.arrays(rows), tables, above, kinds, out[:, rows])

    in_chunks(work, count, 2**23 // (len(tables[0].m) * layers))
    return out[:, :count].reshape(len(wanted), len(wheels), *roads.shape)

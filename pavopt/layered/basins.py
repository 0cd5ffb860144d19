"""Surface deflections under a plate, and nothing else, for back-calculation."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.threads import in_chunks
from pavopt._kernels import elastic
from pavopt.layered._half_space import half_space_integrals
from pavopt.layered._inputs import Load, as_structures
from pavopt.layered._quadrature import COARSE, FINE, Table, even_nodes, table

_REACH = 19.0
_DOWN = 5  # the vertical displacement, among a table's weights


@functools.lru_cache(maxsize=32)
def _geometry(radius: float, offsets: tuple[float, ...], even: int) -> tuple[Table, Table, Array]:
    plate, points = (Load(radius, 1),), np.array([(offset, 0, 0) for offset in offsets])
    accuracies = (one._replace(reach=_REACH) for one in (COARSE, FINE))
    coarse, fine = (table(one, plate, points[:, :2], even, slice(_DOWN, _DOWN + 1)) for one in accuracies)
    return coarse, fine, half_space_integrals(plate, points)[:, 0, _DOWN]


def deflections(
    thickness: Array, modulus: Array, poisson: Array, bonded: ArrayLike, radius: float, offsets: Array
) -> Array:
    """(structures, sensors) under a unit pressure, for two or more layers."""
    roads = as_structures(thickness, modulus, poisson, bonded)
    even = even_nodes(FINE, radius + offsets.max(), 2 * roads.thickness[:, 0].min())
    *tables, half_space = _geometry(radius, tuple(offsets.tolist()), even)
    out = np.empty((len(offsets), len(roads.modulus)))

    def work(rows: slice) -> None:
        elastic.basins(roads.arrays(rows), tables, out[:, rows])

    in_chunks(work, len(roads.modulus), 2048)
    return np.ascontiguousarray(out.T) + 2 * (1 - roads.poisson[:, :1] ** 2) / roads.modulus[:, :1] * half_space

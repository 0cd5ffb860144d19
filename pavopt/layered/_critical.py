"""The two strains that decide a flexible pavement's life."""

import functools
import itertools

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.threads import in_chunks
from pavopt._kernels import elastic
from pavopt.layered._inputs import Load, as_loads, as_structures
from pavopt.layered._quadrature import COARSE, FINE, Table, even_nodes, extent, table


@functools.lru_cache(maxsize=512)
def _lookouts(loads: tuple[Load, ...]) -> tuple[Array, float]:
    """Points under each wheel and midway between each pair, and their extent."""
    centres = np.array([(load.x, load.y) for load in loads])
    pairs = itertools.combinations_with_replacement(centres, 2)
    xy = np.unique([(first + second) / 2 for first, second in pairs], axis=0)
    return xy, float(extent(loads, xy).max())


def _tables(loads: tuple[Load, ...], even: int) -> tuple[Table, Table]:
    xy = _lookouts(loads)[0]
    columns = slice(3 if len(xy) > 1 else 1)
    return table(COARSE, loads, xy, even, columns), table(FINE, loads, xy, even, columns)


_kept_tables = functools.lru_cache(maxsize=256)(_tables)


def critical_strains(
    thickness: ArrayLike,
    modulus: ArrayLike,
    poisson: ArrayLike,
    loads: list[Load] | tuple[Load, ...],
    layer: int = 0,
    bonded: ArrayLike | None = None,
) -> tuple[Array, Array]:
    """The largest horizontal tension under `layer`, and the largest vertical compression on the subgrade.

    Both are sought under each wheel and midway between each pair.

    Args:
        thickness: (..., n − 1), from the top. This and the next two take leading axes for a batch, as in `respond`.
        modulus: (..., n), in the unit of the loads' pressure.
        poisson: (..., n).
        loads: The wheels, with their lengths in the unit of `thickness`.
        layer: The one at whose bottom the tension is taken, from 0 at the top.
        bonded: For each interface: False if it is frictionless.

    Returns:
        The two strains, each positive as named, as fractions and not microstrain.

    Examples:
        >>> strains = critical_strains([4.5, 8], [4e5, 2e4, 1e4], [0.35, 0.3, 0.4], [Load(3.78, 100)])
        >>> [round(1e6 * strain) for strain in strains]
        [263, 456]
    """
    roads, wheels = as_structures(thickness, modulus, poisson, bonded), as_loads(loads)
    count, layers = roads.modulus.shape
    if not isinstance(layer, int | np.integer) or not 0 <= layer < layers - 1:
        raise InputError(f"layer = {layer} must be one of the {layers - 1} layers above the subgrade, counted from 0.")
    tensile, compressive = np.empty((2, count))
    if count:
        xy, width = _lookouts(wheels)
        depths = roads.thickness[:, : layer + 1].sum(axis=1) if layer else roads.thickness[:, 0]
        even = even_nodes(FINE, width, depths.min())
        tables = (_kept_tables if even * len(xy) <= 2048 else _tables)(wheels, even)

        def work(rows: slice) -> None:
            elastic.critical(roads.arrays(rows), tables, int(layer), tensile[rows], compressive[rows])

        in_chunks(work, count, 2**22 // (max(even, 256) * (layers + len(xy))))
    return tensile.reshape(roads.shape)[()], compressive.reshape(roads.shape)[()]

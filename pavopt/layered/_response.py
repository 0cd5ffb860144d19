"""Stresses, strains and displacements at any points."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array, slices
from pavopt._core.errors import InputError
from pavopt._core.threads import in_chunks
from pavopt._kernels import elastic
from pavopt.layered._half_space import half_space_integrals
from pavopt.layered._inputs import Load, Structures, as_loads, as_structures
from pavopt.layered._quadrature import FINE, Table, even_nodes, extent, table

_ROUNDING = 1e-9  # a point this near an interface, relatively, is on it
_GROUP_NODES = 2**14


@dataclass(frozen=True)
class Response:
    """Each field has shape (..., points). Shear strains are tensor components: half the engineering strain.

    Args:
        strain_xx: Along x, as a fraction. Tension is positive.
        strain_yy: Along y, as a fraction. Tension is positive.
        strain_zz: Along z, as a fraction. Tension is positive.
        strain_xy: The shear between x and y.
        strain_xz: The shear between x and z.
        strain_yz: The shear between y and z.
        stress_xx: Along x, in the unit of the moduli.
        stress_yy: Along y, in the unit of the moduli.
        stress_zz: Along z, in the unit of the moduli.
        stress_xy: The shear between x and y.
        stress_xz: The shear between x and z.
        stress_yz: The shear between y and z.
        displacement_x: Along x, in the unit of the thicknesses.
        displacement_y: Along y.
        displacement_z: Downward: the deflection.
    """

    strain_xx: Array
    strain_yy: Array
    strain_zz: Array
    strain_xy: Array
    strain_xz: Array
    strain_yz: Array
    stress_xx: Array
    stress_yy: Array
    stress_zz: Array
    stress_xy: Array
    stress_xz: Array
    stress_yz: Array
    displacement_x: Array
    displacement_y: Array
    displacement_z: Array


def _as_points(points: ArrayLike) -> Array:
    xyz = np.atleast_2d(np.asarray(points, dtype=float))
    if xyz.ndim != 2 or xyz.shape[1] != 3:
        raise InputError(f"points must be a list of (x, y, z), not of shape {xyz.shape}.")
    if not np.isfinite(xyz).all() or (xyz[:, 2] < 0).any():
        raise InputError("points must be finite, with z at least 0: z points down from the surface.")
    return xyz


def _layers_of(z: Array, tops: Array, layer: ArrayLike | None) -> Array:
    """Each point's layer in each structure; by default the upper one at an interface."""
    upper, lower = np.zeros((2, len(tops), len(z)), dtype=np.int64)
    for interface in tops.T[1:, :, None]:
        upper += z > interface * (1 + _ROUNDING)
        if layer is not None:
            lower += z >= interface * (1 - _ROUNDING)
    if layer is None:
        return upper
    given = np.asarray(layer)
    if given.dtype.kind not in "iu" or given.shape not in ((), z.shape):
        raise InputError(f"layer needs one whole number, or one for each of the {len(z)} points.")
    given = np.broadcast_to(given.astype(np.int64), upper.shape)
    if (wrong := np.argwhere((given < upper) | (given > lower))).size:
        row, point = wrong[0]
        raise InputError(f"The point at z = {z[point]:g} is in layer {upper[row, point]}, not {given[row, point]}.")
    return given


def _groups(z: Array, widths: Array, depths: Array) -> Iterator[Array]:
    """Points that share nodes, by depth. Far or shallow ones need many, and must not slow the others."""
    cost = np.maximum(np.log2(widths / np.minimum(depths, widths)) // 2, 2)
    kinds = cost + 1j * np.maximum(np.log2(widths / widths.min()) // 5, 0)
    for kind in np.unique(kinds):
        members = np.flatnonzero(kinds == kind)
        members = members[np.argsort(z[members], kind="stable")]
        even = even_nodes(FINE, widths[members].max(), depths[members].min())
        for part in slices(len(members), min(64, _GROUP_NODES // even)):
            yield members[part]


def _geometry(loads: tuple[Load, ...], points: bytes, even: int) -> tuple[Table, Array]:
    xyz = np.frombuffer(points).reshape(-1, 3)
    return table(FINE, loads, xyz[:, :2], even), half_space_integrals(loads, xyz)


_kept_geometry = functools.lru_cache(maxsize=8)(_geometry)


def _solve(roads: Structures, loads: tuple[Load, ...], xyz: Array, layers: Array, depths: Array) -> Array:
    even = even_nodes(FINE, extent(loads, xyz[:, :2]).max(), depths.min())
    geometry = (_kept_geometry if even <= _GROUP_NODES else _geometry)(loads, xyz.tobytes(), even)
    z, out = xyz[:, 2].copy(), np.empty((len(layers), len(xyz), 15))

    def work(rows: slice) -> None:
        elastic.respond(roads.arrays(rows), *geometry, z, layers[rows], depths[rows], out[rows])

    in_chunks(work, len(out), 2**22 // (max(even, 128) * (len(roads.bonded) + len(xyz))))
    return out


def respond(
    thickness: ArrayLike,
    modulus: ArrayLike,
    poisson: ArrayLike,
    loads: list[Load] | tuple[Load, ...],
    points: ArrayLike,
    layer: ArrayLike | None = None,
    bonded: ArrayLike | None = None,
) -> Response:
    """The stresses, strains and displacements at some points.

    On the surface at a load's edge, where stress jumps, the result is the mean of both sides.

    Args:
        thickness: Of each layer from the top, but for the half-space (..., n − 1). Leading axes are a batch of
            structures.
        modulus: Of each layer (..., n), in the unit of the loads' pressure.
        poisson: Each layer's Poisson's ratio.
        loads: The wheels. Their lengths are in the unit of `thickness`.
        points: Each is (x, y, z), with z down from the surface.
        layer: Each point's, from 0 at the top, which picks the side of an interface. By default, the upper side.
        bonded: For each interface: False if it is frictionless.

    Examples:
        >>> r = respond([4.5, 8], [4e5, 2e4, 1e4], [0.35, 0.3, 0.4], [Load(3.78, 100)], [(0, 0, 0)])
        >>> r.displacement_z.round(5)
        array([0.01465])
    """
    roads, wheels, xyz = as_structures(thickness, modulus, poisson, bonded), as_loads(loads), _as_points(points)
    count, z = len(roads.modulus), xyz[:, 2]
    tops = np.hstack([np.zeros((count, 1)), roads.thickness.cumsum(axis=1)])
    layers = _layers_of(z, tops, layer)
    if not roads.thickness.shape[1]:
        roads = roads._replace(thickness=np.full((count, 1), np.inf))
    # What the top layer's half-space solution leaves over has been to the first interface and back.
    depths = np.where(layers == 0, 2 * roads.thickness[:, :1] - z, z)
    out = np.empty((count, len(xyz), 15))
    if out.size:
        for group in _groups(z, extent(wheels, xyz[:, :2]), depths.min(axis=0)):
            chosen = np.ascontiguousarray(layers[:, group])
            out[:, group] = _solve(roads, wheels, xyz[group], chosen, depths[:, group].min(axis=1))
    return Response(*np.moveaxis(out.reshape(*roads.shape, len(xyz), 15), -1, 0))

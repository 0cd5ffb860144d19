"""A uniform half-space's integrals, which converge too slowly near the surface to sum over m.

Graf's addition theorem turns each into an integral of elementary functions around the load's edge.
"""

import functools

import numpy as np

from pavopt._core.arrays import Array
from pavopt.layered._inputs import Load
from pavopt.layered._quadrature import cartesian, distance


@functools.cache
def _angles() -> tuple[Array, Array]:
    """Nodes on (0, π) with weights that sum to 1, graded toward the nearest part of the edge."""
    x, w = np.polynomial.legendre.leggauss(12)
    cuts = np.r_[0, np.pi * 2.5 ** np.arange(-36.0, 1)]
    half = np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel() / np.pi


def half_space_integrals(loads: tuple[Load, ...], points: Array) -> Array:
    """Each weight's integrals against exp(-mz) and mz·exp(-mz), shape (points, 2, 8)."""
    angle, w = _angles()
    versine, sine2 = 2 * np.sin(angle / 2) ** 2, np.sin(angle) ** 2
    xy, z = points[:, :2], points[:, 2:]
    total = np.zeros((len(points), 8, 2))
    for load in loads:
        a, r = load.radius, distance(load, xy)[:, None]
        # Stress jumps at the edge, so rounding must not move a point off it.
        r = np.where(abs(r - a) < 1e-11 * a, a, r)
        R = np.sqrt((a - r) ** 2 + 2 * a * r * versine + z**2)
        outward = a - r + r * versine
        # ∫ m^k e^(-mz) J1(mρ) dm / ρ, where ρ is the distance to the edge
        by_power = {-1: 1 / (R + z), 0: 1 / (R * (R + z)), 1: 1 / R**3, 2: 3 * z / R**5}
        hoop, trace, down, shear = (
            np.column_stack([(factor * by_power[k]) @ w, (factor * z * by_power[k + 1]) @ w])
            for factor, k in ((a * sine2, 0), (outward, 0), (outward, -1), (a * r * sine2, 1))
        )
        total += cartesian(load, xy, hoop, trace, down, shear)
    return np.ascontiguousarray(total.swapaxes(1, 2))

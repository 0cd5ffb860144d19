"""A plain NumPy layered-elastic solver: four Papkovich-Neuber modes in each layer, in one dense system."""

import numpy as np
from scipy.special import j0, j1


def modes(m, modulus, poisson, below_top, above_bottom):
    """u_r, u_z, τ_rz and σ_z (nodes, 4, 4) of two modes that decay from the layer's top, and two from its bottom."""
    shear, kappa, columns = modulus / (1 + poisson), 3 - 4 * poisson, []
    for sign, distance in ((1, below_top), (-1, above_bottom)):
        x, one = m * distance, np.ones_like(m)
        plain = [one, sign * one, -sign * shear * one, -shear * one]
        sloped = [x, sign * (x + kappa), -sign * shear * (x + 1 - 2 * poisson), -shear * (x + 2 - 2 * poisson)]
        columns += [np.array(plain) * np.exp(-x), np.array(sloped) * np.exp(-x)]
    return np.transpose(columns, (2, 1, 0))


def state(m, thickness, modulus, poisson, bonded, z, layer):
    """The four amplitudes at depth z under a unit pressure; the displacements' are times m."""
    count, tops = len(modulus), np.r_[0, np.cumsum(thickness)]
    modulus = np.divide(modulus, scale := np.exp(np.log(modulus).mean()))

    def at(i, depth):
        return modes(m, modulus[i], poisson[i], depth - tops[i], tops[i + 1] - depth if i + 1 < count else 0.0)

    matrix = np.zeros((len(m), 4 * count - 2, 4 * count))
    matrix[:, :2, :4] = at(0, 0)[:, 2:]
    for i in range(count - 1):
        pair = np.concatenate([at(i, tops[i + 1]), -at(i + 1, tops[i + 1])], axis=2)
        if not bonded[i]:  # no shear on either side, in place of a common radial displacement
            pair[:, 0] = pair[:, 2] * (np.arange(8) < 4)
        matrix[:, 4 * i + 2 : 4 * i + 6, 4 * i : 4 * i + 8] = pair
    weights = np.linalg.solve(matrix[:, :, :-2], -np.eye(4 * count - 2)[:, 1:2])
    weights = np.pad(weights, ((0, 0), (0, 2), (0, 0)))[:, 4 * layer : 4 * layer + 4]
    return (at(layer, z) @ weights)[..., 0].T / [[scale], [scale], [1], [1]]


def nodes(width, depth):
    x, w = np.polynomial.legendre.leggauss(16)
    panel = min(3 / width, 3 / depth)
    cuts = np.unique(np.r_[0, panel * 0.4 ** np.arange(16), np.arange(panel, 36 / depth + panel, panel)])
    half = np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + half * (x + 1)).ravel(), (half * w).ravel()


def response(thickness, modulus, poisson, loads, point, layer, bonded=None):
    """Every field of a Response at one point. On the surface, only the deflection has converged, and roughly."""
    strain, displacement, vertical = np.zeros((3, 3)), np.zeros(3), 0.0
    nu, shear = poisson[layer], modulus[layer] / (1 + poisson[layer])
    for load in loads:
        offset = np.array([point[0] - load.x, point[1] - load.y])
        r = np.hypot(*offset)
        m, dm = nodes(r + load.radius, point[2] or load.radius / 3)
        U, W, T, S = state(m, thickness, modulus, poisson, bonded or [True] * len(thickness), point[2], layer)
        dm = dm * load.pressure * load.radius * j1(m * load.radius)
        hoop = dm @ (U * j1(m * r) / (m * r) if r else U / 2)
        radial, slide = dm @ (U * j0(m * r)) - hoop, dm @ (T * j1(m * r)) / shear
        c, s = offset / r if r else (1, 0)
        turn = np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])
        strain += turn @ [[radial, 0, slide], [0, hoop, 0], [slide, 0, 0]] @ turn.T
        displacement += turn @ [hoop * r, 0, dm @ (W * j0(m * r) / m)]
        vertical += dm @ (S * j0(m * r))
    strain[2, 2] = ((1 - 2 * nu) * vertical / shear - nu * np.trace(strain)) / (1 - nu)
    stress = shear * strain + (vertical - shear * strain[2, 2]) * np.eye(3)
    found = {f"displacement_{axis}": value for axis, value in zip("xyz", displacement, strict=True)}
    for i, j in zip(*np.triu_indices(3), strict=True):
        found |= {f"strain_{'xyz'[i]}{'xyz'[j]}": strain[i, j], f"stress_{'xyz'[i]}{'xyz'[j]}": stress[i, j]}
    return found

"""SORM: corrections for the curvature of the failure surface at the design point."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from pavopt._core.arrays import Array, slices
from pavopt.reliability._design_points import DesignPoints
from pavopt.reliability.states import LimitStates

FORMULAS = ("breitung", "hohenbichler", "tvedt")
_STEP = 0.03

TOO_CURVED = (
    "SORM does not apply: the failure surface bends around the origin too sharply, or g is not finite "
    "near the design point. Use importance sampling or another sampling method"
)


def _curvatures(states: LimitStates, rows: Array, points: DesignPoints) -> Array:
    """Principal curvatures (rows, variables - 1), positive where the failure region is convex."""
    size = points.u.shape[1]
    tangents = np.linalg.qr(points.alpha[rows, :, None], mode="complete")[0][:, :, 1:]
    i, j = np.triu_indices(size - 1, 1)
    axes = np.eye(size - 1)
    moves = np.hstack([axes, axes[:, i] + axes[:, j]])
    u = points.u[rows, :, None] + _STEP * tangents @ np.hstack([np.zeros((size - 1, 1)), moves, -moves])
    g = states.each_mode(u.swapaxes(0, 1), rows)
    with np.errstate(invalid="ignore"):
        bends = (g[:, 1:] - g[:, :1]).reshape(len(rows), 2, -1).sum(axis=1) / (_STEP**2 * points.slope[rows, None])
    known = np.isfinite(bends).all(axis=1, keepdims=True)
    bends = np.where(known, bends, 0)
    hessian = bends[:, : size - 1, None] * axes
    hessian[:, i, j] = hessian[:, j, i] = (bends[:, size - 1 :] - bends[:, i] - bends[:, j]) / 2
    return np.where(known, np.linalg.eigvalsh(hessian), np.nan)


def _corrected(beta: Array, curvatures: Array, formula: str) -> Array:
    """Breitung (1984), Hohenbichler and Rackwitz (1988), Tvedt (1983). For β < 0, by the complement."""
    sign = np.where(beta < 0, -1.0, 1.0)
    b, kappa = abs(beta), sign[:, None] * curvatures
    log_tail = log_ndtr(-b)
    hazard = np.exp(-(b**2) / 2 - log_tail) / np.sqrt(2 * np.pi)

    def product(distance: Array) -> Array:
        terms = 1 + distance[:, None] * kappa
        return np.where((terms.real > 1e-3).all(axis=1), (terms**-0.5).prod(axis=1).real, np.nan)

    with np.errstate(all="ignore"):
        factor = product(hazard if formula == "hohenbichler" else b)
        if formula == "tvedt":
            factor = factor + (b - hazard) * (factor - product(b + 1) + (b + 1) * (factor - product(b + 1j)))
        log_p = log_tail + np.log(np.where(factor > 0, factor, np.nan))
        return -sign * ndtri_exp(np.where(log_p < 0, log_p, np.nan))


def second_order(states: LimitStates, points: DesignPoints, formula: str = "breitung") -> Array:
    """Each row's generalised index; NaN where there is no design point or the formula does not apply."""
    beta, size = points.beta.copy(), points.u.shape[1]
    found = np.flatnonzero(np.isfinite(beta) & (size > 1))
    for part in slices(len(found), 2**19 // size**3):
        rows = found[part]
        beta[rows] = _corrected(beta[rows], _curvatures(states, rows, points), formula)
    return beta

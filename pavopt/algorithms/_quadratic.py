"""Small convex quadratic programmes, as least distance problems (Lawson and Hanson, 1974, chapter 23)."""

import numpy as np
from scipy.optimize import nnls

from pavopt._arrays import Array


def solve(hessian: Array, gradient: Array, rows: Array, limits: Array) -> tuple[Array, Array] | None:
    """The d that minimises ½dᵀHd + gᵀd with rows·d ≤ limits, and its multipliers; None if there is none."""
    root = np.linalg.inv(np.linalg.cholesky(hessian)).T
    newton = -root @ (gradient @ root)
    excess = rows @ newton - limits
    if excess.max() <= 0:
        return newton, np.zeros(len(rows))
    turned = rows @ root
    norms = np.maximum(np.linalg.norm(turned, axis=1), 1e-150)
    scale = (excess / norms).max()
    system = np.vstack([-turned.T / norms, np.maximum(excess / norms / scale, -1e6)])
    try:
        weights = nnls(system, np.eye(len(system))[-1], maxiter=20 * len(rows))[0]
    except RuntimeError:
        return None
    residual = system @ weights
    if (slack := 1 - residual[-1]) < 1e-12:
        return None
    step = newton + root @ residual[:-1] * (scale / slack)
    # The sum above cancels where H is small; put the step back on its active constraints.
    active = weights > 0
    step += np.linalg.lstsq(rows[active], limits[active] - rows[active] @ step)[0]
    return step, weights * scale / (slack * norms)

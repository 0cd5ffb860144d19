"""Small convex quadratic programmes, as least distance problems (Lawson and Hanson, 1974, chapter 23)."""

import numpy as np

from pavopt._core.arrays import Array


def _non_negative(system: Array) -> Array | None:
    """The x ≥ 0 that brings system·x nearest to (0, ..., 0, 1), by Lawson and Hanson's active sets.

    SciPy has this, but importing scipy.optimize takes a seventh of a whole run.
    """
    target, size = np.eye(len(system))[-1], system.shape[1]
    x, active = np.zeros(size), np.zeros(size, dtype=bool)
    for _ in range(5 * size):
        pull = np.where(active, 0, (target - system @ x) @ system)
        if pull.max() <= 1e-13:
            return x
        active[entering := pull.argmax()] = True
        while True:
            trial = np.zeros(size)
            trial[active] = np.linalg.lstsq(system[:, active], target)[0]
            if not (blocked := active & (trial <= 0)).any():
                break
            if blocked[entering] and not x[entering]:  # rounding has made it look worth adding
                return x
            shares = x[blocked] / (x[blocked] - trial[blocked])
            x += shares.min() * (trial - x)
            x[np.flatnonzero(blocked)[shares.argmin()]] = 0
            active &= x > 0
        x = trial
    return None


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
    if (weights := _non_negative(system)) is None:
        return None
    residual = system @ weights
    if (slack := 1 - residual[-1]) < 1e-12:
        return None
    step = newton + root @ residual[:-1] * (scale / slack)
    # The sum above cancels where H is small; put the step back on its active constraints.
    active = weights > 0
    step += np.linalg.lstsq(rows[active], limits[active] - rows[active] @ step)[0]
    return step, weights * scale / (slack * norms)

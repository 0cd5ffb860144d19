"""The method of moments by point estimates (Zhao and Ono, 2000 and 2001)."""

import functools

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.statistics import hermite
from pavopt._kernels import reliability as kernel
from pavopt.reliability._series import with_system
from pavopt.reliability.states import LimitStates

NOT_FINITE = (
    "The method of moments needs a finite limit state at each of its points, up to 2.9 standard deviations "
    "out (3.8 with seven points), but got NaN or infinity. Use a lognormal where a value must stay "
    "positive, or a sampling method"
)


@functools.lru_cache(maxsize=64)
def _layout(centre: tuple[float, ...], count: int) -> tuple[Array, Array]:
    """The distinct points (variables, n), and which of them has each variable at each node."""
    points, place = [np.array(centre)], np.zeros((len(centre), count), dtype=np.int64)
    for i, k in np.ndindex(place.shape):
        node = hermite(count)[0][k]
        if abs(node - centre[i]) > 1e-12:
            place[i, k] = len(points)
            points.append(np.where(np.arange(len(centre)) == i, node, centre))
    return np.column_stack(points), place


def by_moments(states: LimitStates, order: int, count: int = 5) -> tuple[Array, Array]:
    """Indices (modes + 1, cases), the system last, and the modes' four moments (4, modes, cases)."""
    nodes, weights = hermite(count)
    u, place = _layout(tuple(states.vector.mean_point), count)
    g = np.ascontiguousarray(states.shared(u))
    out = np.empty((5, states.modes, states.cases))
    kernel.indices(g.reshape(-1, u.shape[1]), place, weights, order, out.reshape(5, -1))
    if states.modes == 1:
        return np.repeat(out[0], 2, axis=0), out[1:]
    with np.errstate(invalid="ignore"):
        slopes = g[..., place] @ (weights * nodes)
        alpha = np.nan_to_num(slopes / np.linalg.norm(slopes, axis=2, keepdims=True))
    return with_system(out[0], alpha), out[1:]

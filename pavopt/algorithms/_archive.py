"""A bounded, well-spread set of non-dominated points."""

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.pareto import non_dominated


def crowding(F: Array) -> Array:
    """Deb's crowding distance: the room around each point, infinite at the ends."""
    room = np.zeros(len(F))
    for column in F.T:
        order = np.argsort(column, kind="stable")
        room[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column) or 1)
        room[order[[0, -1]]] = np.inf
    return room


def _worth(F: Array) -> Array:
    if F.shape[1] != 2:
        return crowding(F)
    # The area that only this point dominates favours the converged; the gaps beside it, the evenly spread.
    right, down = np.diff(F, axis=0).T / (F[-1] - F[0])[:, None]
    gaps = np.hypot(right, down)
    return np.r_[np.inf, right[1:] * down[:-1] + 0.1 * gaps[1:] * gaps[:-1], np.inf]


def pruned(F: Array, size: int) -> Array:
    """At most `size` non-dominated rows. They are dropped one by one, as each removal changes its neighbours' worth."""
    rows = non_dominated(F)
    while len(rows) > size:
        rows = np.delete(rows, _worth(F[rows]).argmin())
    return rows

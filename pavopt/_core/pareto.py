"""Dominance among rows of objectives, all to be minimised."""

import numpy as np

from pavopt._core.arrays import Array


def dominates(first: Array, second: Array) -> Array:
    """Over the last axis, which holds the objectives."""
    return np.asarray((first <= second).all(axis=-1) & (first < second).any(axis=-1))


def non_dominated(F: Array) -> Array:
    """The rows that none dominates, each once, by rising first objective."""
    distinct, rows = np.unique(F, axis=0, return_index=True)
    if F.shape[1] == 2:
        return rows[distinct[:, 1] < np.r_[np.inf, np.minimum.accumulate(distinct[:-1, 1])]]
    return rows[~dominates(distinct[:, None], distinct).any(axis=0)]

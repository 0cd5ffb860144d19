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


def area_under(cost: Array, benefit: Array, most: float) -> float:
    """A front's hypervolume from (`most`, 0), as a share of its box: the mean best benefit of budgets up to `most`."""
    rows = non_dominated(np.column_stack([cost, -benefit]))
    return float(np.diff(np.clip(cost[rows], 0, most), append=most) @ benefit[rows] / most)

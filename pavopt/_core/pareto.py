"""Dominance and spread among rows of objectives, all to be minimised."""

import numpy as np

from pavopt._core.arrays import Array, slices

_AT_ONCE = 512


def dominates(first: Array, second: Array) -> Array:
    """Over the last axis, which holds the objectives."""
    return np.asarray((first <= second).all(axis=-1) & (first < second).any(axis=-1))


def _covers(first: Array, second: Array) -> Array:
    """(first, second): whether the one is nowhere worse."""
    covers = np.ones((len(first), len(second)), bool)
    for own, other in zip(first.T, second.T, strict=True):
        covers &= own[:, None] <= other
    return covers


def non_dominated(F: Array) -> Array:
    """The rows that none dominates, each once, by rising first objective."""
    distinct, rows = np.unique(F, axis=0, return_index=True)
    if F.shape[1] == 2:
        return rows[distinct[:, 1] < np.r_[np.inf, np.minimum.accumulate(distinct[:-1, 1])]]
    kept = np.empty(0, int)
    for part in slices(len(rows), _AT_ONCE):  # in this order, a row can only be dominated by an earlier one
        new = np.arange(part.start, part.stop)
        new = new[~_covers(distinct[kept], distinct[new]).any(axis=0)]
        kept = np.r_[kept, new[_covers(distinct[new], distinct[new]).sum(axis=0) == 1]]
    return rows[kept]


def area_under(cost: Array, benefit: Array, most: float) -> float:
    """A front's hypervolume from (`most`, 0), as a share of its box: the mean best benefit of budgets up to `most`."""
    rows = non_dominated(np.column_stack([cost, -benefit]))
    return float(np.diff(np.clip(cost[rows], 0, most), append=most) @ benefit[rows] / most)


def share_beaten(F: Array, every: Array) -> float:
    """A front's hypervolume, as a share of a box from the best of `every` row to a tenth beyond their worst."""
    from pymoo.indicators.hv import HV

    spans = np.ptp(every, axis=0)
    in_the_box = (F - every.min(axis=0)) / (1.1 * np.where(spans > 0, spans, 1))
    return float(HV(ref_point=np.ones(F.shape[1]))(in_the_box))


def crowding(F: Array) -> Array:
    """Deb's crowding distance: the room around each point, infinite at the ends."""
    room = np.zeros(len(F))
    for column in F.T:
        order = np.argsort(column, kind="stable")
        room[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column) or 1)
        room[order[[0, -1]]] = np.inf
    return room


def _worth(F: Array) -> Array:
    """For two objectives."""
    # The area that only this point dominates favours the converged; the gaps beside it, the evenly spread.
    right, down = np.diff(F, axis=0).T / (F[-1] - F[0])[:, None]
    gaps = np.hypot(right, down)
    return np.r_[np.inf, right[1:] * down[:-1] + 0.1 * gaps[1:] * gaps[:-1], np.inf]


def isolation(F: Array) -> Array:
    """(rows, rows): how far the second is from covering the first, with each objective scaled to its range.

    Only the objectives in which the second is worse count, so a row that lags behind its neighbours seems crowded.
    This is known as shift-based density.
    """
    squares = np.diag(np.full(len(F), np.inf))
    for column in F.T:
        squares += (np.maximum(column - column[:, None], 0) / (np.ptp(column) or 1)) ** 2
    return np.sqrt(squares)


def _thinned(F: Array, size: int) -> Array:
    """For three objectives or more. The best in each stays, if there is room."""
    apart, is_kept = isolation(F), np.ones(len(F), bool)
    apart[F.argmin(axis=0)] += 1e6
    nearest = apart.min(axis=1)
    for _ in range(len(F) - size):
        dropped = nearest.argmin()
        has_lost = is_kept & (apart[:, dropped] == nearest)
        apart[:, dropped], is_kept[dropped] = np.inf, False
        nearest[has_lost] = apart[has_lost].min(axis=1)
        nearest[dropped] = np.inf
    return np.flatnonzero(is_kept)


def pruned(F: Array, size: int) -> Array:
    """At most `size` non-dominated rows. They are dropped one by one, as each removal changes its neighbours' worth."""
    rows = non_dominated(F)
    if len(rows) > size and F.shape[1] > 2:
        return rows[_thinned(F[rows], size)]
    while len(rows) > size:
        rows = np.delete(rows, _worth(F[rows]).argmin())
    return rows

"""Importance sampling from a mixture of unit normals, centred on design points."""

import numpy as np
from scipy.special import expit, logsumexp

from pavopt._arrays import Array, slices
from pavopt.reliability._design_points import DesignPoints, all_design_points
from pavopt.reliability.states import LimitStates


def mode_centres(states: LimitStates, points: DesignPoints) -> Array:
    """Each mode's design point (cases, modes, variables). Likely failures are best sampled in place."""
    centres = np.where((points.beta > 0)[:, None], points.u, 0)
    return centres.reshape(states.modes, states.cases, -1).swapaxes(0, 1)


def every_centre(states: LimitStates, points: DesignPoints) -> Array:
    """All the distinct design points that matter (cases, most, variables); a case with fewer repeats them."""
    indices, places = all_design_points(states, points)
    by_case = []
    for case in range(states.cases):
        beta, u = indices[case :: states.cases].ravel(), places[case :: states.cases].reshape(-1, places.shape[2])
        nearest = np.nanmin(beta)
        kept: list[Array] = []
        for i in np.argsort(beta):
            matters = nearest > 0 and beta[i] ** 2 < nearest**2 + 20
            if matters and all(np.linalg.norm(u[i] - other) > 0.5 for other in kept):
                kept.append(u[i])
        by_case.append(np.array(kept or [np.zeros(u.shape[1])]))
    most = max(map(len, by_case))
    return np.array([np.resize(kept, (most, kept.shape[1])) for kept in by_case])


def count_around(states: LimitStates, centres: Array, u: Array, width: float = 0.0) -> Array:
    """As `count`, with the points `u` moved to the centres (cases, k, variables) in turn."""
    size, parts = u.shape[1], centres.shape[1]
    if size < parts:  # too few to visit each centre
        centres, parts = centres[:, :size], size
    # In runs, as every other point of a Sobol sequence covers only part of the space.
    turn = np.arange(size) * parts // size
    log_share = np.log(np.bincount(turn) / size)[:, None]
    sums = np.empty((states.cases, states.modes + 1, 2))
    for part in slices(states.cases, 2**19 // (size * max(len(u), parts))):
        own = centres[part]
        moved = own[:, turn].swapaxes(1, 2) + u
        weight = np.exp(-logsumexp(own @ moved - (own**2).sum(axis=2, keepdims=True) / 2 + log_share, axis=1))
        g = states.each(moved.swapaxes(0, 1), np.arange(states.cases)[part])
        g = np.concatenate([g, g.min(axis=0, keepdims=True)])
        failed = np.nansum(weight * (expit(-g / width) if width else g <= 0), axis=2).T
        valid = np.maximum(size - (weight * np.isnan(g)).sum(axis=2).T, 0)
        sums[part] = np.stack([failed, valid - failed], axis=2)
    return sums

"""Importance sampling from a mixture of unit normals, centred on design points."""

import numpy as np
from scipy.special import expit, logsumexp, softmax

from pavopt._core.arrays import Array, slices
from pavopt._core.errors import ConvergenceError
from pavopt._core.statistics import generator
from pavopt.reliability._design_points import DesignPoints, all_design_points
from pavopt.reliability.states import LimitStates

_ROUNDS, _TRIALS, _CENTRES = 25, 4000, 4


def mode_centres(states: LimitStates, points: DesignPoints) -> Array:
    """Each mode's design point (cases, modes, variables). Likely failures are best sampled in place."""
    centres = np.where((points.beta > 0)[:, None], points.u, 0)
    return centres.reshape(states.modes, states.cases, -1).swapaxes(0, 1)


def _log_weights(centres: Array, points: Array) -> Array:
    """Of `points` (n, variables) from an even mixture of unit normals, against the standard normal."""
    return np.log(len(centres)) - logsumexp(points @ centres.T - (centres**2).sum(axis=1) / 2, axis=1)


def adaptive_centres(states: LimitStates, row: int) -> list[Array]:
    """Centres for a limit state with no design point, by cross-entropy (Rubinstein and Kroese, 2004).

    Each round moves them to the weighted means of the worst tenth of a sample, until that tenth has failed.
    Several follow as many regions of failure.
    """
    rng, size = generator(0, 3), len(states.vector)
    centres = np.zeros((1, size))
    for _ in range(_ROUNDS):
        spread = 1.0
        while True:  # on a plateau, as beside a jump, look wider until the margins differ
            points = centres[np.arange(_TRIALS) % len(centres)] + spread * rng.standard_normal((_TRIALS, size))
            g = np.nan_to_num(states.each_mode(points.T[:, None], np.array([row]))[0], nan=np.inf)
            level = max(np.sort(g)[_TRIALS // 10], 0)
            if (worst := (g < level) | (g <= 0)).sum() >= _TRIALS // 50 or spread > 4:
                break
            spread *= 1.5
        if not worst.any():
            break
        elite = points[worst]
        log_weight = _log_weights(centres, elite) if spread == 1 else -(elite**2).sum(axis=1) / 2
        # The farthest points apart start the groups, so that a second region keeps a centre of its own.
        seeds = [elite[log_weight.argmax()]]
        for _ in range(_CENTRES - 1):
            seeds.append(elite[np.linalg.norm(elite[:, None] - seeds, axis=2).min(axis=1).argmax()])
        group = np.linalg.norm(elite[:, None] - seeds, axis=2).argmin(axis=1)
        centres = np.array([softmax(log_weight[group == one]) @ elite[group == one] for one in np.unique(group)])
        if not level:
            return list(centres)
    raise ConvergenceError(
        f"Importance sampling found no failure within {_ROUNDS} adaptive rounds. The limit state may never reach zero."
    )


def every_centre(states: LimitStates, points: DesignPoints) -> Array:
    """All the distinct design points that matter (cases, most, variables); a case with fewer repeats them."""
    indices, places = all_design_points(states, points)
    by_case = []
    for case in range(states.cases):
        beta, u = indices[case :: states.cases].ravel(), places[case :: states.cases].reshape(-1, places.shape[2])
        lost = [row for row in range(case, len(indices), states.cases) if np.isnan(points.beta[row])]
        nearest = np.nanmin(beta, initial=np.inf)
        kept: list[Array] = []
        for row in lost:
            try:
                kept += adaptive_centres(states, row)
            except ConvergenceError:
                if np.isinf(nearest) and row == lost[-1] and not kept:  # no mode of the system ever fails
                    raise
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

"""FORM: the likeliest failure point of each limit state in a batch."""

import functools
from dataclasses import dataclass

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._kernels.design_points import DesignPointSearch
from pavopt.reliability.states import LimitStates

_ROUNDS = 150
_RESTARTS = 4
_REMOTE = 7.0  # an index beyond this is a probability below 2e-12

NO_DESIGN_POINT = (
    "FORM did not converge to a design point. The limit state may never reach zero, or may be flat, "
    "kinked or NaN near it; a sampling method needs no design point"
)


@dataclass
class DesignPoints:
    """One row for each limit state. `beta` is NaN where the search failed."""

    beta: Array
    u: Array
    alpha: Array  # the unit normal, toward failure
    slope: Array  # |∇g|
    remote: Array  # where no design point was found, as the search ran far into a tail: the index there

    @property
    def index(self) -> Array:
        return np.where(np.isnan(self.beta), self.remote, self.beta)

    def update(self, rows: Array, other: "DesignPoints", where: Array) -> None:
        for name, values in vars(self).items():
            values[rows[where]] = getattr(other, name)[where]


def search(states: LimitStates, rows: Array, start: Array, at_origin: Array) -> DesignPoints:
    """Search from `start` (rows, variables). `at_origin` is each row's margin at the median point."""
    size = start.shape[1]
    u, gradient, g, converged = (
        np.empty_like(start),
        np.empty_like(start),
        np.empty(len(rows)),
        np.empty(len(rows), bool),
    )
    for part in slices(len(rows), 2**18 // (size * (2 * size + 1))):
        batch = DesignPointSearch(start[part])
        for _ in range(_ROUNDS):
            if not (active := batch.running()).size:
                break
            batch.advance(active, states.each_mode(batch.stencil(active), rows[part][active]))
        u[part], gradient[part], g[part], converged[part] = batch.u, batch.gradient, batch.g, batch.converged()
    with np.errstate(all="ignore"):
        slope = np.linalg.norm(gradient, axis=1)
        alpha = np.nan_to_num(-gradient / slope[:, None])
        beta = (alpha * u).sum(axis=1) + g / slope
        # With the wrong sign, the point is on the far side of a region that begins nearer.
        agrees = ~(beta * at_origin < 0) | (abs(beta) < 1e-6)
        far = agrees & ~converged & (np.minimum(np.linalg.norm(u, axis=1), abs(beta)) > _REMOTE)
    return DesignPoints(np.where(converged & agrees, beta, np.nan), u, alpha, slope, np.where(far, beta, np.nan))


@functools.cache
def _directions(size: int) -> Array:
    """The axes both ways, then a fixed scatter of other unit vectors."""
    scatter = np.random.default_rng(0).standard_normal((16, size))
    scatter /= np.linalg.norm(scatter, axis=1, keepdims=True)
    return np.vstack([np.eye(size), -np.eye(size), scatter, -scatter])


def _restart(states: LimitStates, rows: Array, at_origin: Array, points: DesignPoints) -> None:
    """Search again from the probes that come nearest to g = 0."""
    probes = np.vstack([radius * _directions(len(states.vector)) for radius in (1.0, 3.0, _REMOTE)])
    g = states.each_mode(np.repeat(probes.T[:, None], len(rows), axis=1), rows)
    flat = ((g == at_origin[rows, None]) | np.isnan(g)).all(axis=1) & ~np.isnan(at_origin[rows])
    points.remote[rows[flat]] = np.where(at_origin[rows[flat]] > 0, np.inf, -np.inf)
    ranked = np.argsort(np.where(np.isfinite(g), abs(g), np.inf), axis=1)
    for rank in range(_RESTARTS):
        if not (left := np.isnan(points.beta[rows]) & ~flat).any():
            break
        again = search(states, rows[left], probes[ranked[left, rank]], at_origin[rows[left]])
        points.update(rows[left], again, ~np.isnan(again.beta) | np.isfinite(again.remote))
    # A probe that crossed g = 0 disproves a remote surface.
    points.remote[rows[(g * at_origin[rows, None] < 0).any(axis=1)]] = np.nan


def median_margins(states: LimitStates) -> Array:
    return states.shared(np.zeros((len(states.vector), 1))).ravel()


def find(states: LimitStates, *, second_look: bool = False) -> DesignPoints:
    """The design point of every mode and case, modes first.

    A symmetric limit state can lead to a saddle between two nearer points; `second_look` tests for that.
    """
    size, at_origin = len(states.vector), median_margins(states)
    rows = np.arange(len(at_origin))
    with np.errstate(invalid="ignore"):
        points = search(states, rows, np.zeros((len(rows), size)), at_origin)
        failed = rows[np.isnan(points.beta)]
        for part in slices(len(failed), 256):
            _restart(states, failed[part], at_origin, points)
    if second_look and size > 1:
        nudge = _directions(size)[-1] - (points.alpha @ _directions(size)[-1])[:, None] * points.alpha
        nudge /= np.maximum(np.linalg.norm(nudge, axis=1, keepdims=True), 1e-9)
        again = search(states, rows, points.u + nudge, at_origin)
        points.update(rows, again, abs(again.beta) < abs(points.beta) - 1e-6)
    return points


def all_design_points(states: LimitStates, nearest: DesignPoints) -> tuple[Array, Array]:
    """Indices (rows, starts) and points (rows, starts, variables) found from starts all around the origin."""
    directions = _directions(len(states.vector))[-32:]
    rows = np.repeat(np.arange(len(nearest.beta)), len(directions))
    radius = np.clip(np.nan_to_num(abs(nearest.beta)), 1, _REMOTE)
    starts = (radius[:, None, None] * directions).reshape(len(rows), -1)
    others = search(states, rows, starts, median_margins(states)[rows])
    beta = np.column_stack([nearest.beta, others.beta.reshape(len(radius), -1)])
    return beta, np.hstack([nearest.u[:, None], others.u.reshape(len(radius), len(directions), -1)])

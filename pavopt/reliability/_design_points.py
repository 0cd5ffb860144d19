"""FORM: the likeliest failure point of each limit state in a batch."""

import functools
from dataclasses import dataclass

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._kernels.reliability import DesignPointSearch
from pavopt.reliability.states import LimitStates

_ROUNDS = 150
_RESTARTS = 4
_SETTLED = 0.5  # a first step that ends this near the design point is as good a place to look again from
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
    moved: Array  # since its first step

    @property
    def index(self) -> Array:
        return np.where(np.isnan(self.beta), self.remote, self.beta)

    def update(self, rows: Array, other: "DesignPoints", where: Array) -> None:
        for name, values in vars(self).items():
            values[rows[where]] = getattr(other, name)[where]


def search(
    states: LimitStates, rows: Array, start: Array, at_origin: Array, aside: Array | None = None
) -> DesignPoints:
    """Search from `start` (rows, variables). `at_origin` is each row's margin at the median point."""
    size = start.shape[1]
    found = np.empty((len(rows), 4 + 2 * size))
    for part in slices(len(rows), 2**17 // (size * (2 * size + 1))):
        batch = DesignPointSearch(start[part], aside)
        batch.run(states.each_mode, rows[part], _ROUNDS)
        batch.write(at_origin[part], _REMOTE, found[part])
    return DesignPoints(
        found[:, 0], found[:, 4 : 4 + size], found[:, 4 + size :], found[:, 2], found[:, 1], found[:, 3]
    )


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


def _look_again(states: LimitStates, rows: Array, at_origin: Array, points: DesignPoints) -> None:
    """Search from beside these rows' points, and keep what is nearer."""
    aside, alpha = _directions(len(states.vector))[-1], points.alpha[rows]
    nudge = aside - (alpha @ aside)[:, None] * alpha
    nudge /= np.maximum(np.linalg.norm(nudge, axis=1, keepdims=True), 1e-9)
    again = search(states, rows, points.u[rows] + nudge, at_origin[rows])
    points.update(rows, again, abs(again.beta) < abs(points.beta[rows]) - 1e-6)


@np.errstate(all="ignore")
def find(states: LimitStates, *, second_look: bool = False) -> DesignPoints:
    """The design point of every mode and case, modes first.

    A symmetric limit state can lead to a saddle between two nearer points. A `second_look` searches again from beside
    the point. That search goes along with the first, and is repeated only if the first went on far.
    """
    size, at_origin = len(states.vector), median_margins(states)
    rows, aside = np.arange(len(at_origin)), _directions(size)[-1] if second_look and size > 1 else None
    points = search(states, rows, np.zeros((len(rows), size)), at_origin, aside)
    is_failed = np.isnan(points.beta)
    is_unsure = is_failed if aside is None else is_failed | (points.moved > _SETTLED)
    if not is_unsure.any():
        return points
    failed = rows[is_failed]
    for part in slices(len(failed), 256):
        _restart(states, failed[part], at_origin, points)
    if aside is not None:
        _look_again(states, rows[is_unsure], at_origin, points)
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

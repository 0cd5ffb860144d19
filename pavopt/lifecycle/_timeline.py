"""A plan's actions cut its life into segments; R(t) is put together from stretches of them.

Overlays start periods, and maintenance cuts a period into segments. A stretch runs from a segment's
start to some time in it, and is one case for a reliability method.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from pavopt._arrays import Array
from pavopt.lifecycle._decisions import Plans


class Survival(NamedTuple):
    """Each has the axes (rows, plans) first; the rows are those of the indices given."""

    log_period_ends: Array  # ln R at the end of each period
    log_at_times: Array  # ln R at the times asked for
    hazard_at_times: Array  # Λ: the sum of −ln R over the periods so far
    hazard: Array  # Λ at the end
    mean: Array  # of R over time, if asked for
    log_entry: Array  # ln P[survived the traffic before year 0]

    @property
    def minimum(self) -> Array:
        return np.exp(self.log_period_ends.min(axis=-1))


@functools.cache
def _gauss(count: int) -> tuple[Array, Array]:
    x, w = np.polynomial.legendre.leggauss(count) if count else np.empty((2, 0))
    return (x + 1) / 2, w / 2


class Timeline:
    """Segments (plans, segments) and stretches (plans, stretches) up to `horizon`."""

    def __init__(self, plans: Plans, horizon: float, times: ArrayLike = (), *, average: bool = False) -> None:
        overlays, rows = plans.overlay_years(), np.arange(plans.size)[:, None]
        events = np.minimum(np.hstack([overlays, plans.maintenance_years()]), horizon)
        order = np.argsort(events, axis=1, kind="stable")
        events, zeros = events[rows, order], np.zeros((plans.size, 1), dtype=np.int64)
        self.horizon, self.periods = horizon, overlays.shape[1] + 1
        self.first = rows * (events.shape[1] + 1)  # each plan's first segment, among those of all
        self.start = np.hstack([zeros, events])
        self.length = np.hstack([events, zeros + horizon]) - self.start
        self.period = np.hstack([zeros, np.cumsum(order < overlays.shape[1], axis=1)])

        segments = zeros + np.arange(self.start.shape[1])
        times = np.asarray(times, dtype=float)
        # At an action's own time, R is its value just before.
        within = sum((event[:, None] < times for event in events.T), np.zeros((plans.size, len(times)), dtype=np.int64))
        nodes, self.weights = _gauss(max(6, 24 // segments.shape[1]) if average else 0)
        self.conditional = plans.life._has_carried
        entry = zeros[:, : int(self.conditional)]
        self.segment = np.hstack([segments, within, np.repeat(segments, len(nodes), axis=1), entry])
        inside = (self.length[:, :, None] * nodes).reshape(plans.size, -1)
        self.span = np.hstack([self.length, times - self._pick(self.start, within), inside, entry])
        self.cuts = np.cumsum([segments.shape[1], len(times), inside.shape[1]])

    def _pick(self, by_segment: Array, segments: Array) -> Array:
        return by_segment.reshape(*by_segment.shape[:-2], -1).take(self.first + segments, axis=-1)

    def of_stretches(self, by_segment: Array) -> Array:
        return self._pick(by_segment, self.segment)

    def survival(self, beta: Array) -> Survival:
        """From the stretches' reliability indices (rows, plans, stretches)."""
        log_r = log_ndtr(beta)
        log_entry = log_r[..., -1].copy() if self.conditional else np.zeros(beta.shape[:2])
        if self.conditional:
            with np.errstate(invalid="ignore"):
                given = np.where(self.of_stretches(self.period) == 0, log_entry[..., None], 0)
                log_r = np.where(np.isinf(given), np.nan, np.minimum(log_r - given, 0))
        ends, at_times, at_nodes = np.split(log_r, self.cuts, axis=2)[:3]

        in_period, in_all = np.zeros((2, *ends.shape))  # over the segments before each
        for s in range(1, ends.shape[2]):
            in_all[..., s] = in_all[..., s - 1] + ends[..., s - 1]
            same = self.period[:, s] == self.period[:, s - 1]
            in_period[..., s] = np.where(same, in_period[..., s - 1] + ends[..., s - 1], 0)
        last = np.asarray(sum(period[:, None] <= np.arange(self.periods) for period in self.period.T)) - 1
        within = self.segment[:, self.cuts[0] : self.cuts[1]]
        averages = np.exp(in_period[..., None] + at_nodes.reshape(*ends.shape, len(self.weights))) @ self.weights
        return Survival(
            log_period_ends=self._pick(in_period + ends, last),
            log_at_times=self._pick(in_period, within) + at_times,
            hazard_at_times=0 - (self._pick(in_all, within) + at_times),
            hazard=0 - (in_all[..., -1] + ends[..., -1]),
            mean=np.minimum((averages * self.length).sum(axis=2) / self.horizon, 1),
            log_entry=log_entry,
        )

"""How actions cut a plan's life into pieces. docs/architecture.md draws a small example.

- A **period** is the life of one structure: overlays start new ones.
- A **segment** is a part of a period. Where maintenance renews the road, it starts new ones.
- An **interval** runs from a segment's start to some moment in it. Each is one limit state for a
  reliability method, which answers with the chance of being sound at its end.
"""

import functools
from collections.abc import Sequence

import numpy as np

from pavopt._core.arrays import Array


@functools.cache
def _gauss(count: int) -> tuple[Array, Array]:
    x, w = np.polynomial.legendre.leggauss(count) if count else np.empty((2, 0))
    return (x + 1) / 2, w / 2


def select(values: Array, columns: Array) -> Array:
    """From `values` (..., plans, segments), each plan's own `columns` (plans, any)."""
    plans, segments = values.shape[-2:]
    return values.reshape(*values.shape[:-2], -1).take(segments * np.arange(plans)[:, None] + columns, axis=-1)


class Timeline:
    """The segments and intervals of a batch of plans, up to `horizon`. `overlays` and `renewals` are (plans, any).

    `start`, `length` and `period` are (plans, segments). `segment` and `span` are (plans, intervals):
    the segment that each interval lies in, and its length in years. The intervals come in four groups:

    - `ends`: each whole segment.
    - `asked`: up to each of `times`.
    - `marked`: up to each of `marks` (plans, any), the years at which a seal may raise R.
    - `nodes`: up to a few Gauss points in each segment, for the `average` of R over time.
    """

    def __init__(
        self,
        overlays: Array,
        renewals: Array,
        horizon: float,
        times: Sequence[float] | Array,
        marks: Array,
        average: bool,
    ) -> None:
        self.horizon, self.periods = horizon, overlays.shape[1] + 1
        actions = np.minimum(np.hstack([overlays, renewals]), horizon)
        edges = np.zeros((len(actions), actions.shape[1] + 2))
        self.period = np.zeros((len(actions), actions.shape[1] + 1), dtype=np.int64)
        edges[:, 1:-1], edges[:, -1] = np.sort(actions, axis=1), horizon
        self.period[:, 1:] = (actions.argsort(axis=1, kind="stable") < overlays.shape[1]).cumsum(axis=1)
        self.start, self.length = edges[:, :-1].copy(), edges[:, 1:] - edges[:, :-1]
        moments = np.empty((len(marks), len(times) + marks.shape[1]))
        moments[:, : len(times)], moments[:, len(times) :] = times, marks
        self._lay_intervals(moments, len(times), average)

    def _lay_intervals(self, times: Array, asked: int, average: bool) -> None:
        plans, segments = self.start.shape
        self.segment, self.span = np.arange(segments)[None].repeat(plans, axis=0), self.length
        shares, self._weights = _gauss(max(6, 24 // segments) if average else 0)
        if times.size or average:
            # At an action's own time, R is its value just before.
            holding = (self.start[:, 1:, None] < times[:, None]).sum(axis=1)
            node_spans = (self.length[:, :, None] * shares).reshape(plans, -1)
            self.segment = np.hstack([self.segment, holding, self.segment.repeat(len(shares), axis=1)])
            self.span = np.hstack([self.length, times - select(self.start, holding), node_spans])
        self.ends = slice(segments)
        self.asked = slice(segments, segments + asked)
        self.marked = slice(self.asked.stop, segments + times.shape[1])
        self.nodes = slice(self.marked.stop, None)

    @functools.cached_property
    def year(self) -> Array:
        """(plans, intervals): when each ends."""
        return select(self.start, self.segment) + self.span

    def of_periods(self, values: Array) -> tuple[Array, Array]:
        """From `values` (..., plans, intervals), those at each period's end; and the periods' lengths."""
        if self.start.shape[1] == self.periods:
            return values[..., self.ends], self.length
        last_segments = (self.period[:, :, None] <= np.arange(self.periods)).sum(axis=1) - 1
        return select(values, last_segments), np.diff(select(self.start + self.length, last_segments), prepend=0)

    def average(self, log_r: Array) -> Array:
        """The mean of R over time, from ln R (..., plans, intervals)."""
        if not len(self._weights):
            return np.zeros(log_r.shape[:-1])
        at_nodes = np.exp(log_r[..., self.nodes]).reshape(*log_r.shape[:-1], self.start.shape[1], len(self._weights))
        return np.minimum((at_nodes @ self._weights * self.length).sum(axis=-1) / self.horizon, 1)

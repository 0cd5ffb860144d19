"""How a plan's actions cut its life into pieces, and how R(t) is put together from them.

- A **period** is the life of one structure: overlays start new ones.
- A **segment** is a part of a period with a capacity of its own: maintenance starts new ones, unless
  the model has memory.
- A **stretch** runs from a segment's start to some moment in it. Each is one limit state for a
  reliability method, which answers with the chance of surviving it.

docs/architecture.md draws a small example.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from pavopt._core.arrays import Array
from pavopt.lifecycle._decisions import Plans


class Survival(NamedTuple):
    """R and its hazard Λ, the sum of −ln R over the periods so far. The rows are those of the indices given."""

    log_period_ends: Array  # (rows, plans, periods): ln R at each period's end
    log_lowest: Array  # the same, but 0 for a period that does not count toward the least reliability
    log_at_times: Array  # (rows, plans, times): ln R at the times asked for
    hazard_at_times: Array  # (rows, plans, times)
    hazard: Array  # (rows, plans): Λ at the horizon
    mean: Array  # (rows, plans): the mean of R over time, if asked for
    log_entry: Array  # (rows, plans): ln P[survived the traffic before year 0]

    @property
    def minimum(self) -> Array:
        return np.exp(self.log_lowest.min(axis=-1))


@functools.cache
def _gauss(count: int) -> tuple[Array, Array]:
    x, w = np.polynomial.legendre.leggauss(count) if count else np.empty((2, 0))
    return (x + 1) / 2, w / 2


def _select(values: Array, columns: Array) -> Array:
    """From `values` (..., plans, segments), each plan's own `columns` (plans, any)."""
    plans, segments = values.shape[-2:]
    return values.reshape(*values.shape[:-2], -1).take(segments * np.arange(plans)[:, None] + columns, axis=-1)


class Timeline:
    """The segments and stretches of a batch of plans, up to `horizon`.

    `start`, `length` and `period` are (plans, segments). `segment` and `span` are (plans, stretches):
    the segment that each stretch lies in, and its length in years. The stretches come in four groups:

    - `ends`: each whole segment.
    - `asked`: up to each of `times`.
    - `nodes`: up to a few Gauss points in each segment, for the `average` of R over time.
    - Last, if R is `conditional` on earlier traffic, one of no length, which carries that traffic alone.
    """

    def __init__(self, plans: Plans, horizon: float, times: ArrayLike = (), *, average: bool = False) -> None:
        self.horizon, self.memory = horizon, plans.life.model.has_memory
        self.conditional = plans.life.has_carried and not self.memory
        self._cut_into_segments(plans)
        self._lay_stretches(np.asarray(times, dtype=float), average)

    def _cut_into_segments(self, plans: Plans) -> None:
        overlays = plans.overlay_years()
        actions = np.minimum(
            overlays if self.memory else np.hstack([overlays, plans.maintenance_years()]), self.horizon
        )
        order = np.argsort(actions, axis=1, kind="stable")
        in_order, is_overlay = _select(actions, order) if actions.size else actions, order < overlays.shape[1]
        zeros = np.zeros((plans.size, 1), dtype=np.int64)
        self.periods = overlays.shape[1] + 1
        self.start = np.hstack([zeros, in_order])
        self.length = np.hstack([in_order, zeros + self.horizon]) - self.start
        self.period = np.hstack([zeros, np.cumsum(is_overlay, axis=1)])

    def _lay_stretches(self, times: Array, average: bool) -> None:
        plans, segments = self.start.shape
        whole = np.broadcast_to(np.arange(segments), (plans, segments))
        # At an action's own time, R is its value just before.
        holding = np.zeros((plans, len(times)), dtype=np.int64)
        for action in self.start.T[1:]:
            holding += action[:, None] < times
        shares, self.node_weights = _gauss(max(6, 24 // segments) if average else 0)
        node_spans = (self.length[:, :, None] * shares).reshape(plans, -1)
        entry = np.zeros((plans, int(self.conditional)), dtype=np.int64)
        self.segment = np.hstack([whole, holding, np.repeat(whole, len(shares), axis=1), entry])
        self.span = np.hstack([self.length, times - _select(self.start, holding), node_spans, entry])
        self.ends = slice(segments)
        self.asked = slice(segments, segments + len(times))
        self.nodes = slice(self.asked.stop, self.asked.stop + node_spans.shape[1])

    def of_stretches(self, by_segment: Array) -> Array:
        """Values (plans, segments) as (plans, stretches)."""
        return _select(by_segment, self.segment)

    def _given_entry(self, log_r: Array) -> tuple[Array, Array]:
        """ln R of each stretch, given that the road came through its earlier traffic; and the ln of that chance."""
        if not self.conditional:
            return log_r, np.zeros(log_r.shape[:2])
        log_entry = log_r[..., -1].copy()
        given = np.where(self.of_stretches(self.period) == 0, log_entry[..., None], 0)
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(given), np.nan, np.minimum(log_r - given, 0)), log_entry

    def _before(self, ends: Array) -> tuple[Array, Array]:
        """ln R (rows, plans, segments) over the segments before each: those of its own period, and all of them."""
        this_period, whole_life = np.zeros((2, *ends.shape))
        for s in range(1, 1 if self.memory else ends.shape[2]):  # with memory, a stretch has its past in it already
            whole_life[..., s] = whole_life[..., s - 1] + ends[..., s - 1]
            goes_on = self.period[:, s] == self.period[:, s - 1]
            this_period[..., s] = np.where(goes_on, this_period[..., s - 1] + ends[..., s - 1], 0)
        return this_period, whole_life

    def survival(self, beta: Array) -> Survival:
        """From the stretches' reliability indices (rows, plans, stretches)."""
        log_r, log_entry = self._given_entry(log_ndtr(beta))
        ends, asked, holding = log_r[..., self.ends], log_r[..., self.asked], self.segment[:, self.asked]
        this_period, whole_life = self._before(ends)
        last_segments = (self.period[:, :, None] <= np.arange(self.periods)).sum(axis=1) - 1
        period_ends = _select(this_period + ends, last_segments)
        at_nodes = this_period[..., None] + log_r[..., self.nodes].reshape(*ends.shape, len(self.node_weights))
        segment_means = np.exp(at_nodes) @ self.node_weights
        return Survival(
            log_period_ends=period_ends,
            log_lowest=np.where(self.length > 0, period_ends, 0) if self.memory else period_ends,
            log_at_times=_select(this_period, holding) + asked,
            hazard_at_times=0 - (_select(whole_life, holding) + asked),
            hazard=0 - (whole_life[..., -1] + ends[..., -1]),
            mean=np.minimum((segment_means * self.length).sum(axis=2) / self.horizon, 1),
            log_entry=log_entry,
        )

"""The engine without memory, for the papers' models: every action gives the road its whole capacity again.

An interval's margin is ln capacity − ln ESALs: its period's capacity against its own traffic. Within a period,
the segments' chances multiply. R is conditional on having survived the traffic before year 0.
"""

import numpy as np
from scipy.special import log_ndtr

from pavopt._core.arrays import Array
from pavopt._kernels import reliability as kernel
from pavopt.lifecycle._demand import TRAFFIC, Values
from pavopt.lifecycle._intervals import Chances
from pavopt.lifecycle._samples import Rows
from pavopt.lifecycle._structure.engine import Engine
from pavopt.lifecycle._timeline import select
from pavopt.models import Stage


class CapacityEngine(Engine):
    @property
    def is_counted_in_kernel(self) -> bool:
        """A limit of traffic needs the calendar's clock there."""
        traffic, has_limit = self.life.traffic, self.cover and self.cover.esals
        return bool(self.cache and self.modes and traffic and not (has_limit and traffic.clock == "restart"))

    def _margins(self, stages: list[Stage], rows: Rows, segment: Array, span: Array) -> Array:
        demand = self.roads.demand(stages[0].values, rows).log_of_intervals(segment, span, self.cover)
        return self.wear.of_stage(stages[-1]) - demand[:, 0]

    def _distinct_traffic(self, values: Values, size: int) -> tuple[Values, Array]:
        """The distinct traffics, and each point's among them. Most points of the method of moments share one."""
        if self.model.has_time and size < 200 < self.cases and all(len(values[path]) == 1 for path in TRAFFIC):
            columns = np.vstack([np.broadcast_to(values[path], (1, size)) for path in TRAFFIC])
            distinct, source = np.unique(columns, axis=1, return_inverse=True)
            if distinct.shape[1] < size:
                return dict(zip(TRAFFIC, distinct[:, None], strict=True)), source.ravel()
        return values, np.zeros(size, dtype=np.int64)

    def shared(self, u: Array) -> Array:
        draw, roads, timeline, size = self.draw(u), self.roads, self.timeline, u.shape[1]
        capacity = np.empty((timeline.periods, self.modes, self.plans.size, size))
        if self.cache:
            for wear, structure, own in zip(self.wear.tables(draw), self.wear.structure.T, capacity, strict=True):
                np.take(wear.swapaxes(0, 1), structure, axis=1, out=own, mode="clip")
        else:
            for stage, own in zip(roads.stages(draw.random), capacity, strict=True):
                own[...] = self.wear.of_stage(stage)
        traffic, source = self._distinct_traffic(roads.values(draw.random), size)
        demand = roads.demand(traffic).log_of_intervals(timeline.segment, timeline.span, self.cover)
        margins = np.empty((self.modes, *self.period.shape, size))
        kernel.margins(capacity, self.period, np.ascontiguousarray(demand), source, margins)
        margins[..., draw.excluded[0]] = np.nan
        return margins.reshape(self.modes, self.cases, size)

    def chances(self, beta: Array) -> Chances:
        timeline, own, log_entry = self.timeline, log_ndtr(beta), np.zeros(beta.shape[:2])
        if self.life.has_carried:
            log_entry = own[..., timeline.asked.stop - 1].copy()
            given = np.where(self.period == 0, log_entry[..., None], 0)
            with np.errstate(invalid="ignore"):
                own = np.where(np.isinf(given), np.nan, np.minimum(own - given, 0))
        # ln R over the segments before each: those of its own period, and all of them.
        this_period, whole_life = np.zeros((2, *own[..., timeline.ends].shape))
        for s in range(1, timeline.ends.stop):
            whole_life[..., s] = whole_life[..., s - 1] + own[..., s - 1]
            goes_on = timeline.period[:, s] == timeline.period[:, s - 1]
            this_period[..., s] = np.where(goes_on, this_period[..., s - 1] + own[..., s - 1], 0)
        sound = select(this_period, timeline.segment) + own
        never_failed = select(whole_life, timeline.segment) + own
        return Chances(sound, never_failed, log_entry)

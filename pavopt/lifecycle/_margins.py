"""The stretches of a batch of plans, as limit states. A margin of 0 or less is a failure.

Without memory, a stretch's margin is ln capacity − ln demand: its period's capacity against its own
traffic. With memory, the model gives the margin from the plan's whole history.
"""

import dataclasses

import numpy as np

from pavopt._core.arrays import Array, dense
from pavopt._core.errors import InputError
from pavopt._kernels import lifetime
from pavopt.lifecycle._demand import TRAFFIC, Values
from pavopt.lifecycle._parts import Warranty
from pavopt.lifecycle._reuse import SharedPeriods
from pavopt.lifecycle._sampler import Sampler
from pavopt.models import Stage
from pavopt.models.contract import PlanHistory
from pavopt.reliability.states import LimitStates

_ALL = slice(None)
POINTS_AT_ONCE = 8192
MARGINS_AT_ONCE = 2**21


class Margins(LimitStates):
    """A case is one stretch of one plan, numbered plan × stretches + stretch.

    With `cover`, only the traffic that the warranty covers counts; and with memory, a failure in any
    earlier period counts too. `apart` then keeps each period's modes as limit states of their own,
    since the least of them has corners that only sampling can follow.
    """

    def __init__(
        self,
        sampler: Sampler,
        cover: Warranty | None = None,
        reuse: SharedPeriods | None = None,
        *,
        apart: bool = False,
    ) -> None:
        self._sampler, self.vector, self.cover, self.reuse = sampler, sampler.vector, cover, reuse
        self.model, self.timeline = sampler.plans.life.model, sampler.timeline
        self.period = np.ascontiguousarray(self.timeline.of_stretches(self.timeline.period))  # (plans, stretches)
        self.apart = apart and bool(cover) and self.model.has_memory
        self.cases, self.modes = self.period.size, len(self.model.modes) * (self.timeline.periods if self.apart else 1)

    @property
    def sampler(self) -> Sampler:
        return dataclasses.replace(self._sampler, vector=self.vector)  # a sensitivity swaps the vector

    def points_at_once(self, points: int) -> int:
        # Shared periods are known by their points, so those must not depend on the size of the batch.
        fits = self.cases * self.modes * min(points, POINTS_AT_ONCE) <= MARGINS_AT_ONCE
        return POINTS_AT_ONCE if self.reuse and fits else super().points_at_once(points)

    def _wear(self, stage: Stage) -> Array:
        """(rows, plans or 1, samples or 1). Without memory, the rows are the modes' ln capacities."""
        with np.errstate(all="ignore"):
            rows = self.model.wear(stage)
        if not self.model.has_memory and len(rows) != self.modes:
            raise InputError(f"log_capacity must return a list of one array for each of {self.model.modes}.")
        if not self.model.has_memory and self._sampler.plans.life.calibration:
            rows = [row + stage.log_calibration(mode) for row, mode in zip(rows, self.model.modes, strict=True)]
        return np.array(np.broadcast_arrays(*map(np.atleast_2d, rows)), dtype=float)

    def _shared_wear(self, stage: Stage, values: Values, u: Array) -> Array:
        sampler, period = self.sampler, len(stage.overlays)
        if self.reuse is None or stage.idle:
            return self._wear(stage)

        def compute(plans: Array) -> Array:
            own = {path: x if len(x) == 1 else x[plans] for path, x in values.items()}
            return self._wear(dataclasses.replace(list(sampler.stages(own, plans))[period], idle=False))

        points = u.shape[1], u[:, [0, -1]].tobytes()  # a run of an estimator's fixed points is known by its ends
        horizon = None if self.model.has_memory or not period else self.timeline.horizon
        return self.reuse.wear(
            (points, period, horizon), sampler.plans.bearing_on(period), compute, 2 * POINTS_AT_ONCE // u.shape[1]
        )

    def history(
        self, stages: list[Stage], wear: list[Array] | None, rows: Array | slice, period: Array, span: Array
    ) -> PlanHistory:
        """Up to moments `span` years into each `period`, both (plans, moments)."""
        timeline, demand = self.timeline, self.sampler.demand(stages[0].values, rows)
        whole, so_far = (
            np.exp(demand.log_of_stretches(segment, years, self.cover))
            for segment, years in ((timeline.period[rows], timeline.length[rows]), (period, span))
        )
        return PlanHistory(stages, wear or list(map(self._wear, stages)), whole, period, so_far)

    def _from_history(
        self, stages: list[Stage], wear: list[Array], rows: Array | slice, period: Array, span: Array
    ) -> Array:
        """(modes, plans, stretches, samples), for stretches given as (plans, stretches)."""
        if not self.cover:
            return self.model.margins(self.history(stages, wear, rows, period, span))
        ended, length = len(stages) - 1, self.timeline.length[rows]
        moments = np.hstack([self.timeline.period[rows, :ended], period]), np.hstack([length[:, :ended], span])
        found = self.model.margins(self.history(stages, wear, rows, *moments))
        by_period: list[Array] = []
        for p in range(self.timeline.periods):
            own = np.where((period == p)[..., None], found[:, :, ended:], np.inf)
            own = np.where((period > p)[..., None], found[:, :, p, None], own) if p < ended else own
            own[:, length[:, p] == 0] = np.inf  # nobody drives on a road that is overlaid at once
            by_period = [*by_period, own] if self.apart or not by_period else [np.minimum(by_period[0], own)]
        return np.concatenate(by_period)

    def _distinct_traffic(self, values: Values, size: int) -> tuple[Values, Array]:
        """The distinct traffics, and each point's among them. Most points of the method of moments share one."""
        if self.model.has_time and size < 200 < self.cases and all(len(values[path]) == 1 for path in TRAFFIC):
            columns = np.vstack([np.broadcast_to(values[path], (1, size)) for path in TRAFFIC])
            distinct, source = np.unique(columns, axis=1, return_inverse=True)
            if distinct.shape[1] < size:
                return dict(zip(TRAFFIC, distinct[:, None], strict=True)), source.ravel()
        return values, np.zeros(size, dtype=np.int64)

    def _from_capacities(self, capacities: list[Array], values: Values, size: int) -> Array:
        """(modes, plans, stretches, samples), for every stretch."""
        capacity = np.empty((len(capacities), self.modes, len(self.period), size))
        for row, one in zip(capacity, capacities, strict=True):
            row[...] = one
        traffic, source = self._distinct_traffic(values, size)
        demand = self.sampler.demand(traffic, _ALL).log_of_stretches(
            self.timeline.segment, self.timeline.span, self.cover
        )
        out = np.empty((self.modes, *self.period.shape, size))
        lifetime.margins(capacity, self.period, np.ascontiguousarray(demand), source, out)
        return out

    def shared(self, u: Array) -> Array:
        sampler, size = self.sampler, u.shape[1]
        values, excluded = sampler.draw(u[:, None], _ALL)
        stages = list(sampler.stages(values, _ALL))
        wear = [self._shared_wear(stage, values, u) for stage in stages]
        if self.model.has_memory:
            found = self._from_history(stages, wear, _ALL, self.period, self.timeline.span)
            out = dense(found, (self.modes, *self.period.shape, size))
        else:
            out = self._from_capacities(wear, values, size)
        if excluded is not None:
            np.copyto(out, np.nan, where=excluded[:, None])
        return out.reshape(self.modes, self.cases, size)

    def each(self, u: Array, cases: Array) -> Array:
        out, sampler, periods = np.empty((self.modes, *u.shape[1:])), self.sampler, self.period.ravel()[cases]
        for period in np.unique(periods):  # so that no case pays for periods that it does not reach
            here = periods == period
            rows, stretch = np.divmod(cases[here], self.period.shape[1])
            values, excluded = sampler.draw(u[:, here], rows)
            stages = list(sampler.stages(values, rows))[: period + 1]
            segment, span = self.timeline.segment[rows, stretch, None], self.timeline.span[rows, stretch, None]
            if self.model.has_memory:
                margins = self._from_history(stages, list(map(self._wear, stages)), rows, segment, span)[:, :, 0]
            else:
                demand = sampler.demand(values, rows).log_of_stretches(segment, span, self.cover)
                margins = self._wear(stages[-1]) - demand[:, 0]
            out[:, here] = margins if excluded is None else np.where(excluded, np.nan, margins)
        return out

"""The engine with memory: damage outlasts every action, and the model gives each margin from the plan's history.

So an interval's chance is R itself, and nothing is multiplied. Maintenance changes nothing, and the segments are
the periods. Where the model's damage is Miner's sums, a kernel counts the failures without any margin being stored.
"""

import functools

import numpy as np
from scipy.special import log_ndtr

from pavopt._core.arrays import Array, dense
from pavopt._core.cache import Cache
from pavopt._core.threads import in_chunks
from pavopt._kernels import miner
from pavopt.lifecycle._demand import TRAFFIC
from pavopt.lifecycle._engine import Chances, Engine
from pavopt.lifecycle._samples import ALL, Rows
from pavopt.lifecycle._timeline import Timeline
from pavopt.models import Stage
from pavopt.models.contract import PlanHistory


class DamageEngine(Engine):
    def __post_init__(self) -> None:
        super().__post_init__()
        self.first_failure = self.query.first_failure or self.query.covered
        # A first failure is the least of the periods' margins, which has corners. Each is then a mode of its own.
        self.by_period = self.first_failure and self.smooth_modes
        self.modes *= self.timeline.periods if self.by_period else 1

    def _timeline(self, horizon: float) -> Timeline:
        overlays = self.plans.overlay_years()
        return Timeline(overlays, overlays[:, :0], horizon, self.query.times, self.marks(horizon), self.query.average)

    @property
    def starts_idle(self) -> bool:
        return not (self.life.has_carried or self.timeline.length[:, 0].any())

    def history(self, stages: list[Stage], wear: list[Array], rows: Rows, period: Array, span: Array) -> PlanHistory:
        """Up to moments `span` years into each `period`, both (plans, moments)."""
        demand, whole_periods = self.roads.demand(stages[0].values, rows), self.timeline.period[rows]
        whole = np.exp(demand.log_of_intervals(whole_periods, self.timeline.length[rows], self.cover))
        return PlanHistory(stages, wear, whole, period, np.exp(demand.log_of_intervals(period, span, self.cover)))

    def log_esals(self, u: Array) -> Array:
        own = np.exp(super().log_esals(u))
        whole = own[:, self.timeline.ends]
        with np.errstate(divide="ignore"):
            return np.log(own + np.take_along_axis(whole.cumsum(axis=1) - whole, self.period[..., None], 1))

    def _from_history(self, stages: list[Stage], wear: list[Array], rows: Rows, period: Array, span: Array) -> Array:
        """(modes, plans, intervals, samples), for intervals given as (plans, intervals)."""
        if not self.first_failure:
            return self.model.margins(self.history(stages, wear, rows, period, span))
        ended, length = len(stages) - 1, self.timeline.length[rows]
        moments = np.hstack([self.timeline.period[rows, :ended], period]), np.hstack([length[:, :ended], span])
        found, margins = self.model.margins(self.history(stages, wear, rows, *moments)), list[Array]()
        for p in range(self.timeline.periods):
            own = np.where((period == p)[..., None], found[:, :, ended:], np.inf)
            own = np.where((period > p)[..., None], found[:, :, p, None], own) if p < ended else own
            own[:, length[:, p] == 0] = np.inf  # nobody drives on a road that is overlaid at once
            margins = [*margins, own] if self.by_period or not margins else [np.minimum(margins[0], own)]
        return np.concatenate(margins)

    def _margins(self, stages: list[Stage], rows: Rows, segment: Array, span: Array) -> Array:
        return self._from_history(stages, list(map(self.wear_of, stages)), rows, segment, span)[:, :, 0]

    def shared(self, u: Array) -> Array:
        draw = self.draw(u)
        tables = (self.wear(period, draw) for period in range(self.timeline.periods))
        wear = [(table if len(table) == 1 else table[structure]).swapaxes(0, 1) for table, structure in tables]
        if self.query.renewed and self._sums:  # the damage that it had in year 0 has gone too
            wear[0] = wear[0] * np.repeat([0, 1], len(wear[0]) // 2)[:, None, None]
        found = self._from_history(self.roads.stages(draw.random), wear, ALL, self.period, self.timeline.span)
        margins = dense(found, (self.modes, *self.period.shape, u.shape[1]))
        margins[..., draw.excluded[0]] = np.nan
        return margins.reshape(self.modes, self.cases, -1)

    @functools.cached_property
    def _sums(self) -> list[Array]:
        """By period: each Miner's sum's number, and below that its mode's. Empty if the kernel cannot serve."""
        cache = self.cache or Cache()
        if (found := cache.get("sums")) is None:
            names = [self.model.miner_sums(means) for means in self.roads.stages({}, slice(1))]
            slots = list(dict.fromkeys(name for own in names for name in own))
            numbers = [[(slots.index(name), self.model.modes.index(name[0])) for name in own] for own in names]
            found = [np.array(own, dtype=np.int64).T.copy() for own in numbers if own]
            cache.put("sums", found, 1)
        return [] if self.by_period else found

    @property
    def values_per_sample(self) -> int:
        return self._sums[-1].size if self._sums else super().values_per_sample

    def count(self, u: Array, width: float, counts: Array) -> None:
        if not self._sums:
            super().count(u, width, counts)
            return
        draw, timeline, cover = self.draw(u), self.timeline, self.cover
        wear, structures = zip(*(self.wear(period, draw) for period in range(timeline.periods)), strict=True)
        values, unusable = self.roads.values(draw.random), np.where(draw.excluded[0], np.nan, 0.0)
        traffic = np.stack(np.broadcast_arrays(*(values[path] for path in TRAFFIC), draw.excluded)[:-1], axis=1)
        edges, year = np.pad(timeline.start, [(0, 0), (0, 1)], constant_values=timeline.horizon) * 1.0, timeline.year
        if cover and cover.ends == "traffic":  # what is still covered at the horizon falls in the last year
            edges, year = (np.where(t >= timeline.horizon - 1e-9, np.inf, t) for t in (edges, year))
        by_plan = np.column_stack(structures), edges, self.period, year, traffic
        options = (cover and cover.esals) or np.inf, width, self.first_failure, self.query.modes
        out = counts.reshape(*self.period.shape, *counts.shape[1:])

        def work(rows: slice) -> None:
            own = (x if len(x) == 1 else x[rows] for x in by_plan)
            miner.count(list(wear), self._sums, *own, unusable, *options, out[rows])  # type: ignore[call-arg, arg-type]

        in_chunks(work, self.plans.size, 2**18 // (u.shape[1] * year.shape[1]))

    def structure_chances(self, beta: Array) -> tuple[Chances, Array]:
        return Chances(log_r := log_ndtr(beta), log_r), np.zeros(beta.shape[:2])

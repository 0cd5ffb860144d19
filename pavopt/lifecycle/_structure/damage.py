"""The engine with memory: damage outlasts every action, and the model gives each margin from the plan's history.

So an interval's chance is R itself, and nothing is multiplied. Maintenance changes nothing, and the segments are
the periods. Where the model's damage is Miner's sums, a kernel counts the failures without any margin being stored.
"""

import numpy as np
from scipy.special import log_ndtr

from pavopt._core.arrays import Array, dense
from pavopt.lifecycle._intervals import Chances
from pavopt.lifecycle._samples import ALL, Rows
from pavopt.lifecycle._structure.engine import Engine
from pavopt.models import Stage
from pavopt.models.contract import PlanHistory


class DamageEngine(Engine):
    def __post_init__(self) -> None:
        super().__post_init__()
        # A first failure is the least of the periods' margins, which has corners. Each is then a mode of its own.
        self.by_period = self.first_failure and self.smooth_modes
        self.modes *= self.timeline.periods if self.by_period else 1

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
        return self._from_history(stages, list(map(self.wear.of_stage, stages)), rows, segment, span)[:, :, 0]

    def shared(self, u: Array) -> Array:
        draw = self.draw(u)
        tables = zip(self.wear.tables(draw), self.wear.structure.T, strict=True)
        wear = [(table if len(table) == 1 else table[structure]).swapaxes(0, 1) for table, structure in tables]
        if self.query.renewed and self.wear.layout.sums:  # the damage that it had in year 0 has gone too
            wear[0] = wear[0] * np.repeat([0, 1], len(wear[0]) // 2)[:, None, None]
        found = self._from_history(self.roads.stages(draw.random), wear, ALL, self.period, self.timeline.span)
        margins = dense(found, (self.modes, *self.period.shape, u.shape[1]))
        margins[..., draw.excluded[0]] = np.nan
        return margins.reshape(self.modes, self.cases, -1)

    @property
    def is_counted_in_kernel(self) -> bool:
        return bool(self.wear.layout.sums) and not self.by_period

    def chances(self, beta: Array) -> Chances:
        log_r = log_ndtr(beta)
        return Chances(log_r, log_r, np.zeros(beta.shape[:2]))

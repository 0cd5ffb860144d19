"""What both engines share: from points to the road in each period, and to what traffic does to it.

An engine is a batch of plans as limit states, one for each interval of each plan, in that order. A margin of 0 or
less is a failure. Any reliability method can take them, and `chances` turns its answers into R(t).
"""

import dataclasses
import functools
import math
from abc import abstractmethod

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.cache import Cache
from pavopt.lifecycle._demand import Values
from pavopt.lifecycle._intervals import Chances, Intervals, Survival
from pavopt.lifecycle._samples import Draw, Roads, Rows
from pavopt.lifecycle._structure.counting import Counting
from pavopt.lifecycle._structure.wear import Fidelity, WearTables
from pavopt.models import Stage
from pavopt.reliability.states import LimitStates
from pavopt.uncertainty import RandomVector

VALUES_AT_ONCE = 2**21
_TABLES_AT_ONCE = 2**20  # values, where they are cheap: more would not stay near the processor
_POINTS_AT_ONCE, _RUN = 2**13, 256  # the kernel counts in runs


@dataclasses.dataclass
class Engine(LimitStates):
    """`scaled` is as in `Roads`. With a `cache`, plans that share a period work it out once."""

    intervals: Intervals
    vector: RandomVector
    scaled: bool = False
    fidelity: Fidelity = dataclasses.field(default_factory=Fidelity)
    cache: Cache | None = None
    smooth_modes: bool = False  # the method needs limit states without corners, even if they are more

    def __post_init__(self) -> None:
        self.plans, self.query = self.intervals.plans, self.intervals.query
        self.timeline, self.period = self.intervals.timeline, self.intervals.period
        self.life, self.cover = self.intervals.life, self.intervals.cover
        self.model = self.life.road
        self.cases, self.modes = self.period.size, len(self.model.modes)
        self.first_failure = self.model.has_memory and (self.query.first_failure or self.query.covered)

    @abstractmethod
    def _margins(self, stages: list[Stage], rows: Rows, segment: Array, span: Array) -> Array:
        """(modes, plans, samples), for one interval (plans, 1) of each plan, which lies in the last of `stages`."""

    @abstractmethod
    def chances(self, beta: Array) -> Chances:
        """From the intervals' reliability indices (rows, plans, intervals)."""

    def survival(self, beta: Array) -> Survival:
        """Of the structure alone."""
        return self.intervals.survival([self.chances(beta)])

    @functools.cached_property
    def roads(self) -> Roads:
        return Roads(self.plans, self.timeline, self.vector, self.scaled, self.fidelity.rough, self.query.renewed)

    @property
    def starts_idle(self) -> bool:
        """Whether the road as built need not be solved."""
        return False

    @functools.cached_property
    def wear(self) -> WearTables:
        return WearTables(self.roads, self.fidelity, self.cache or Cache(), idle=self.starts_idle)

    @property
    def is_counted_in_kernel(self) -> bool:
        """Otherwise the margins are counted, from `shared`."""
        return False

    @property
    def is_compiled(self) -> bool:
        return self.is_counted_in_kernel and self.wear.layout.compiled is not None

    @property
    def _values_per_sample(self) -> int:
        """About how many numbers each plan needs in memory."""
        return self.wear.rows_of_one if self.is_counted_in_kernel else self.period.shape[1] * max(self.modes, 2)

    def plans_at_once(self, points: int) -> int:
        if not (self.is_compiled and self.wear.is_cheap):
            # Structures are kept by their points, so those should not depend on the size of the batch.
            return VALUES_AT_ONCE // (min(points, _POINTS_AT_ONCE) * self._values_per_sample)
        has_room = self.wear.rows * _RUN <= VALUES_AT_ONCE
        return self.plans.size if has_room else VALUES_AT_ONCE // (_RUN * self._values_per_sample)

    def points_at_once(self, points: int) -> int:
        if self.is_compiled and self.wear.is_cheap:
            runs = max(_TABLES_AT_ONCE // (_RUN * self.wear.rows), 1)
            return min(_RUN * 2 ** int(math.log2(runs)), _POINTS_AT_ONCE)
        has_room = self.plans.size <= self.plans_at_once(points)
        return _POINTS_AT_ONCE if self.cache and has_room else super().points_at_once(points)

    def draw(self, u: Array) -> Draw:
        """The inputs at points (variables, samples) that all the plans share."""
        key = u.shape[1], u[:, [0, -1]].tobytes()  # a run of points is known by its ends
        if not self.cache:
            return Draw.at(u[:, None], self.vector, self.life, key)
        if (draw := self.cache.get((self.vector, key))) is None:
            self.cache.put((self.vector, key), draw := Draw.at(u[:, None], self.vector, self.life, key), 3 * u.size)
        return draw

    @functools.cached_property
    def _counting(self) -> Counting:
        return Counting(self.wear, self.cover, first_failure=self.first_failure, by_mode=self.query.modes)

    def count(self, u: Array, width: float, counts: Array) -> None:
        if self.is_counted_in_kernel:
            self._counting.add(self.draw(u), width, counts.reshape(*self.period.shape, *counts.shape[1:]))
        else:
            super().count(u, width, counts)

    def log_esals(self, u: Array) -> Array:
        """(plans, intervals, samples or 1): ln of the traffic that each margin of `shared` has borne."""
        demand = self.roads.demand(self.roads.values(self.draw(u).random))
        return demand.log_of_intervals(self.timeline.segment, self.timeline.span, self.cover)

    def each(self, u: Array, cases: Array) -> Array:
        out, periods = np.empty((self.modes, *u.shape[1:])), self.period.ravel()[cases]
        for period in np.unique(periods):  # so that no case pays for periods that it does not reach
            here = periods == period
            rows, interval = np.divmod(cases[here], self.period.shape[1])
            draw = Draw.at(u[:, here], self.vector, self.life)
            out[:, here] = np.where(draw.excluded, np.nan, self.margins_at(draw.random, rows, interval))
        return out

    def margins_at(self, values: Values, rows: Array, interval: Array) -> Array:
        """(modes, rows, samples), for those inputs, at one interval of each of some plans. All lie in one period."""
        stages = self.roads.stages(values, rows, last=self.period[rows[0], interval[0]])
        segment, span = self.timeline.segment[rows, interval, None], self.timeline.span[rows, interval, None]
        return self._margins(stages, rows, segment, span)

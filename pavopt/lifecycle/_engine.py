"""What both engines share: from points to the road in each period, and to what traffic does to it.

An engine is a batch of plans as limit states, one for each interval of each plan, in that order. A margin of 0 or
less is a failure. Any reliability method can take them, and `survival` turns its answers into R(t). A law of
condition joins there, with modes that need no method.
"""

import dataclasses
import functools
import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.cache import Cache
from pavopt.lifecycle._costs import cover_years
from pavopt.lifecycle._counting import Counting
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._demand import years_to_carry
from pavopt.lifecycle._samples import Draw, Roads, Rows
from pavopt.lifecycle._timeline import Timeline, select
from pavopt.lifecycle._wear import Fidelity, Wear
from pavopt.models import Stage
from pavopt.reliability.estimator import normal_points
from pavopt.reliability.states import LimitStates
from pavopt.uncertainty import RandomVector

VALUES_AT_ONCE = 2**21
_TABLES_AT_ONCE = 2**20  # values, where they are cheap: more would not stay near the processor
_POINTS_AT_ONCE, _RUN = 2**13, 256  # the kernel counts in runs


class Query(NamedTuple):
    """What is asked, beside R at each period's end."""

    times: Sequence[float] | Array = ()
    average: bool = False  # the mean of R over time
    modes: bool = False  # each mode's R, before the system's
    first_failure: bool = False  # the hazard must count a failure that an overlay has since mended
    covered: bool = False  # the same, in the warranty's years and traffic only
    renewed: float = 0.0  # margins are those of a road that was made new in this year


class Survival(NamedTuple):
    """R and its hazard Λ, −ln of the chance of no failure so far. The rows are those of the indices given."""

    log_period_ends: Array  # (rows, plans, periods): ln R at each period's end
    log_lowest: Array  # the same, but 0 for a period that does not count toward the least reliability
    log_at_times: Array  # (rows, plans, times): ln R at the times asked for
    hazard_at_times: Array  # (rows, plans, times)
    hazard: Array  # (rows, plans): Λ at the horizon
    mean: Array  # (rows, plans): the mean of R over time, if asked for
    log_entry: Array  # (rows, plans): ln of the chance that R is conditional on

    @property
    def minimum(self) -> Array:
        return np.exp(self.log_lowest.min(axis=-1))


class Chances(NamedTuple):
    """Logarithms (rows, plans, intervals), at each interval's end."""

    sound: Array  # R
    never_failed: Array


@dataclasses.dataclass
class Engine(LimitStates):
    """`scaled` is as in `Roads`. With a `cache`, plans that share a period work it out once."""

    plans: Plans
    query: Query
    vector: RandomVector
    scaled: bool = False
    fidelity: Fidelity = dataclasses.field(default_factory=Fidelity)
    cache: Cache | None = None
    smooth_modes: bool = False  # the method needs limit states without corners, even if they are more

    def __post_init__(self) -> None:
        self.life, self.model = self.plans.life, self.plans.life.road
        self.cover = self.life.warranty if self.query.covered else None
        self.timeline = self._timeline(cover_years(self.life) if self.cover else self.life.years)
        self.period = select(self.timeline.period, self.timeline.segment)  # (plans, intervals)
        self.cases, self.modes = self.period.size, len(self.model.modes)
        self.first_failure = self.model.has_memory and (self.query.first_failure or self.query.covered)

    @abstractmethod
    def _timeline(self, horizon: float) -> Timeline: ...

    @abstractmethod
    def _margins(self, stages: list[Stage], rows: Rows, segment: Array, span: Array) -> Array:
        """(modes, plans, samples), for one interval (plans, 1) of each plan, which lies in the last of `stages`."""

    @abstractmethod
    def structure_chances(self, beta: Array) -> tuple[Chances, Array]:
        """From the intervals' reliability indices (rows, plans, intervals). The second is `Survival.log_entry`."""

    def marks(self, horizon: float) -> Array:
        """R is least at a period's end, or just before a seal that wins back some of a rating."""
        if not self.life.maintenance.gains:
            return np.empty((self.plans.size, 0))
        return np.minimum(self.plans.maintenance_years(), horizon)

    def covered_years(self) -> Array:
        """(plans, intervals, traffics): each interval's end, or the cover's if its ESALs have run out by then."""
        years = self.timeline.year[..., None]
        if not (self.cover and self.cover.esals):
            return years
        values = self.roads.values(self.draw(normal_points(len(self.vector), 256)).random if len(self.vector) else {})
        if self.cover.ends == "traffic":  # what is still covered at the horizon falls in the last year
            years = np.where(years >= self.timeline.horizon - 1e-9, 1e6, years)
        return np.minimum(years, years_to_carry(values, self.cover.esals)[:, None])

    def surface_chances(self) -> Chances | None:
        """Those of the law of condition, which needs no samples. The last row is for all its modes together."""
        if (law := self.life.surface) is None:
            return None
        schedule, covered, rows = (
            self.plans.schedule(),
            self.covered_years(),
            slice(0 if self.query.modes else -1, None),
        )
        sound = law.sound(schedule, self.timeline.year, self.period)[rows]
        never = law.never_failed(schedule, covered.reshape(len(covered), -1))[rows]
        with np.errstate(divide="ignore"):
            return Chances(np.log(sound), np.log(never.reshape(-1, *covered.shape).mean(axis=3)))

    def _lowest(self, log_r: Array, ends: Array) -> Array:
        """In each period: the least of ln R at its end, and at the marks in it."""
        marked = self.timeline.marked
        if marked.start == marked.stop:
            return ends
        is_in = self.period[:, None, marked] == np.arange(self.timeline.periods)[:, None]
        is_in &= self.timeline.year[:, None, marked] > 0
        return np.minimum(ends, np.where(is_in, log_r[:, :, None, marked], 0).min(axis=-1))

    def survival(self, beta: Array, surface: Chances | None = None) -> Survival:
        """The structure's indices, in series with the `surface`. Where modes are asked for, its own come last."""
        timeline, (found, log_entry) = self.timeline, self.structure_chances(beta)
        if surface and self.query.modes:
            both = zip(found, surface, strict=True)
            found = Chances(*(np.concatenate([a[:-1], b[:-1], a[-1:] + b[-1:]]) for a, b in both))
        elif surface:
            found = Chances(*map(np.add, found, surface))
        ends, lengths = timeline.of_periods(found.sound)
        asked = slice(timeline.asked.start, timeline.asked.start + len(self.query.times))
        return Survival(
            log_period_ends=ends,
            log_lowest=np.where((lengths > 0) | np.isnan(ends), self._lowest(found.sound, ends), 0),
            log_at_times=found.sound[..., asked],
            hazard_at_times=0 - found.never_failed[..., asked],
            hazard=0 - found.never_failed[..., timeline.ends.stop - 1],
            mean=timeline.average(found.sound),
            log_entry=log_entry,
        )

    @functools.cached_property
    def roads(self) -> Roads:
        return Roads(self.plans, self.timeline, self.vector, self.scaled, self.fidelity.rough, self.query.renewed)

    @property
    def starts_idle(self) -> bool:
        """Whether the road as built need not be solved."""
        return False

    @functools.cached_property
    def wear(self) -> Wear:
        return Wear(self.roads, self.fidelity, self.cache or Cache(), idle=self.starts_idle)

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
            stages = self.roads.stages(draw.random, rows, last=period)
            segment, span = self.timeline.segment[rows, interval, None], self.timeline.span[rows, interval, None]
            out[:, here] = np.where(draw.excluded, np.nan, self._margins(stages, rows, segment, span))
        return out

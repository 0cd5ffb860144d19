"""What both engines share: from points to the road in each period, and to what traffic does to it.

An engine is a batch of plans as limit states, one for each interval of each plan, in that order. A margin of 0 or
less is a failure. Any reliability method can take them, and `survival` turns its answers into R(t). A law of
condition joins there, with modes that need no method.
"""

import dataclasses
from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.cache import Cache
from pavopt.lifecycle._costs import cover_years
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._demand import years_to_carry
from pavopt.lifecycle._fit import fit_for
from pavopt.lifecycle._samples import Draw, Roads, Rows
from pavopt.lifecycle._timeline import Timeline, select
from pavopt.models import Stage
from pavopt.reliability.estimator import normal_points
from pavopt.reliability.states import LimitStates
from pavopt.uncertainty import RandomVector

VALUES_AT_ONCE = 2**21
_SOLVES_AT_ONCE = 2**13  # samples


class Query(NamedTuple):
    """What is asked, beside R at each period's end."""

    times: Sequence[float] | Array = ()
    average: bool = False  # the mean of R over time
    modes: bool = False  # each mode's R, before the system's
    first_failure: bool = False  # the hazard must count a failure that an overlay has since mended
    covered: bool = False  # the same, in the warranty's years and traffic only
    renewed: float = 0.0  # margins are those of a road that was made new in this year


class Fidelity(NamedTuple):
    """How the model is run. By default every sample is solved exactly."""

    fit: Literal["", "additive", "quadratic"] = ""
    rough: bool = False  # see `Stage`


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
        self.period = np.ascontiguousarray(select(self.timeline.period, self.timeline.segment))  # (plans, intervals)
        self.cases, self.modes = self.period.size, len(self.model.modes)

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
        last_segments = (timeline.period[:, :, None] <= np.arange(timeline.periods)).sum(axis=1) - 1
        ends, asked = select(found.sound, last_segments), timeline.asked.start + np.arange(len(self.query.times))
        lengths = np.diff(select(timeline.start + timeline.length, last_segments), prepend=0)
        return Survival(
            log_period_ends=ends,
            log_lowest=np.where((lengths > 0) | np.isnan(ends), self._lowest(found.sound, ends), 0),
            log_at_times=found.sound[..., asked],
            hazard_at_times=0 - found.never_failed[..., asked],
            hazard=0 - found.never_failed[..., timeline.ends.stop - 1],
            mean=timeline.average(found.sound),
            log_entry=log_entry,
        )

    @property
    def roads(self) -> Roads:
        return Roads(self.plans, self.timeline, self.vector, self.scaled, self.fidelity.rough, self.query.renewed)

    @property
    def starts_idle(self) -> bool:
        """Whether the road as built need not be solved."""
        return False

    @property
    def values_per_sample(self) -> int:
        """About how many numbers each plan needs in memory."""
        return self.period.shape[1] * max(self.modes, 2)

    def points_at_once(self, points: int) -> int:
        # Periods are cached by their points, so those should not depend on the size of the batch.
        most = _SOLVES_AT_ONCE * (4 if self.fidelity.fit else 1)
        has_room = self.plans.size * self.values_per_sample * min(points, most) <= VALUES_AT_ONCE
        return most if self.cache and has_room else super().points_at_once(points)

    def draw(self, u: Array) -> Draw:
        """The inputs at points (variables, samples) that all the plans share."""
        key = u.shape[1], u[:, [0, -1]].tobytes()  # a run of points is known by its ends
        if not (self.cache and self.scaled):
            return Draw.at(u[:, None], self.vector, self.life, key)
        if (draw := self.cache.get(key)) is None:
            self.cache.put(key, draw := Draw.at(u[:, None], self.vector, self.life, key), 2 * u.size)
        return draw

    def log_esals(self, u: Array) -> Array:
        """(plans, intervals, samples or 1): ln of the traffic that each margin of `shared` has borne."""
        demand = self.roads.demand(self.roads.values(self.draw(u).random))
        return demand.log_of_intervals(self.timeline.segment, self.timeline.span, self.cover)

    def wear_of(self, stage: Stage) -> Array:
        """`Model.wear`, as one array (rows, plans or 1, samples or 1)."""
        with np.errstate(all="ignore"):
            return np.array(np.broadcast_arrays(*map(np.atleast_2d, self.model.wear(stage))), dtype=float)

    def wear(self, period: int, draw: Draw) -> tuple[Array, Array]:
        """That of each distinct structure (structures, rows, samples), and which structure each plan has."""
        cache, size = self.cache or Cache(), draw.excluded.shape[1]
        decisions, examples, structure = self.plans.structures(period)
        context = period, self.starts_idle and not period, None if self.model.has_memory else self.timeline.horizon
        fit = self.fidelity.fit and fit_for(self.life, self.vector, period, self.fidelity.fit == "quadratic")

        def coefficients(rows: Array) -> Array:
            assert fit
            with np.errstate(all="ignore"):
                return fit.coefficients(self.model.to_fit(self.roads.stages(fit.points, rows, last=period)[-1]))

        def compute(new: Array) -> Array:
            stage = self.roads.stages(draw.random, examples[new], last=period, idle=self.starts_idle)[-1]
            if fit and not stage.idle:
                known = cache.rows(context, decisions[new], lambda i: coefficients(examples[new[i]]), 128)
                stage = dataclasses.replace(stage, fitted=fit.responses(known, draw))
            found = self.wear_of(stage).swapaxes(0, 1)
            return np.broadcast_to(found, (*found.shape[:2], size))

        at_once = (16 if fit else 2) * _SOLVES_AT_ONCE // size
        return cache.rows((draw.key, context), decisions, compute, at_once), structure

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

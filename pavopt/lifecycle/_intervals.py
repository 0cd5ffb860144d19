"""What is asked about a batch of plans, and how the parts' chances become R(t)."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.lifecycle._costs import cover_years
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._timeline import Timeline, select


class Query(NamedTuple):
    """What is asked, beside R at each period's end."""

    times: Sequence[float] | Array = ()
    average: bool = False  # the mean of R over time
    modes: bool = False  # each mode's R, before the system's
    first_failure: bool = False  # the hazard must count a failure that an overlay has since mended
    covered: bool = False  # the same, in the warranty's years and traffic only
    renewed: float = 0.0  # margins are those of a road that was made new in this year


class Chances(NamedTuple):
    """One part's answer, as logarithms. A row is a mode, with the whole part last; or one of a check's replicates."""

    sound: Array  # (rows, plans, intervals): R at each interval's end
    never_failed: Array  # the same shape
    entry: Array  # (rows, plans): the chance that R is conditional on


class Survival(NamedTuple):
    """R and its hazard Λ, −ln of the chance of no failure so far. The rows are those of `Chances`."""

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


class Intervals:
    """The plans' timeline, with an interval for each moment that the query needs. Every part answers for these."""

    def __init__(self, plans: Plans, query: Query) -> None:
        self.plans = plans
        self.query = query
        self.life = plans.life
        self.cover = self.life.warranty if query.covered else None
        self.timeline = self._timeline()
        self.period = select(self.timeline.period, self.timeline.segment)  # (plans, intervals)

    def _timeline(self) -> Timeline:
        life = self.life
        horizon = cover_years(life) if self.cover else life.years
        overlays = self.plans.overlay_years()
        maintenance = self.plans.maintenance_years()
        none = maintenance[:, :0]

        # R is least at a period's end, or just before a seal that wins back some of a rating.
        marks = np.minimum(maintenance, horizon) if life.surface else none
        if life.has_memory:
            return Timeline(overlays, none, horizon, self.query.times, marks, self.query.average)

        # With earlier traffic, one more interval, of no length, carries that alone.
        times = [*self.query.times, *[0.0] * life.has_carried]
        return Timeline(overlays, maintenance, horizon, times, marks, self.query.average)

    def _in_series(self, logs: Sequence[Array]) -> Array:
        """The parts fail independently, so their logarithms add. Modes that are asked for keep their rows."""
        if not self.query.modes:
            return functools.reduce(np.add, logs)
        whole_road = functools.reduce(np.add, (part[-1:] for part in logs))
        return np.concatenate([*(part[:-1] for part in logs), whole_road])

    def _lowest(self, log_r: Array, ends: Array) -> Array:
        """In each period: the least of ln R at its end, and at the marks in it."""
        marked = self.timeline.marked
        if marked.start == marked.stop:
            return ends
        is_in = self.period[:, None, marked] == np.arange(self.timeline.periods)[:, None]
        is_in &= self.timeline.year[:, None, marked] > 0
        return np.minimum(ends, np.where(is_in, log_r[:, :, None, marked], 0).min(axis=-1))

    def survival(self, parts: Sequence[Chances]) -> Survival:
        """Of the whole road."""
        timeline = self.timeline
        sound, never_failed, entry = map(self._in_series, zip(*parts, strict=True))
        ends, lengths = timeline.of_periods(sound)
        asked = slice(timeline.asked.start, timeline.asked.start + len(self.query.times))
        return Survival(
            log_period_ends=ends,
            log_lowest=np.where((lengths > 0) | np.isnan(ends), self._lowest(sound, ends), 0),
            log_at_times=sound[..., asked],
            hazard_at_times=0 - never_failed[..., asked],
            hazard=0 - never_failed[..., timeline.ends.stop - 1],
            mean=timeline.average(sound),
            log_entry=entry,
        )

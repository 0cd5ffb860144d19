"""One rating's forecast for every section of a network. Its years are the calendar's, so year 0 is long ago."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.threads import in_chunks
from pavopt.condition.network import SharedError
from pavopt.condition.ratings.effects import Effects, recorded_effect
from pavopt.condition.ratings.fitting.readings import Readings
from pavopt.condition.ratings.fitting.record import start_of
from pavopt.condition.ratings.integral import RatingIntegral, Roads
from pavopt.condition.ratings.spans import QUANTILES
from pavopt.condition.ratings.stretches import Moments
from pavopt.condition.ratings.wear import EDGE, Wear
from pavopt.condition.sections import Works
from pavopt.condition.treatments import Action, Schedule

_BLOCK = 1000  # sections
_SAMPLE = 2000  # that say how the network's mean moves with the pace


class Family(NamedTuple):
    """Sections with one law: where each sets out, and the works that it then gets."""

    wear: Wear
    roads: Roads
    works: Works

    @classmethod
    def of(cls, wear: Wear, readings: Readings, works: Works, factors: Mapping[str, Array], count: int) -> "Family":
        """Each of so many sections sets out from its last reading, or else from its first works."""
        start = wear.start_after(wear.as_new, factors).spread_to(count)
        first_works = np.full(count, np.nan)
        np.fmin.at(first_works, works.section, works.built)
        np.negative(first_works, out=np.asarray(start.head_start))

        last = np.flatnonzero(np.diff(readings.section, append=-1))
        rated, last_read = readings.section[last], np.full(count, -np.inf)
        last_read[rated] = readings.year[last]
        start.put(rated, start_of(wear, readings, last)._replace(head_start=-readings.year[last]))

        pace = np.broadcast_to(wear.pace_of(factors, wear.powers_from_new), count)
        unknown_until = np.where(np.isfinite(last_read), -np.inf, first_works)
        unseen = works.take(np.flatnonzero(works.built > last_read[works.section]))
        return cls(wear, Roads(start, pace, np.full(count, np.nan), unknown_until), unseen)

    @property
    def sets_out(self) -> Array:
        """The date for each section; NaN if nothing is known of it."""
        return -np.asarray(self.roads.start.head_start)

    def take(self, sections: Array) -> "Family":
        return Family(self.wear, self.roads.take(sections), self.works.of(sections))


class NetworkForecast(NamedTuple):
    """The first two are (sections, years), with three quantiles before that in the second."""

    mean: Array
    quantiles: Array
    network: Array  # (3, years): the sections' mean, and the low and the high end of its 80% band


class _Integral:
    """Plan 0 is empty, and each section with works has a plan of its own."""

    def __init__(self, family: Family, years: Array) -> None:
        wear, works, count = family.wear, family.works, len(family.sets_out)
        kinds, treatment = works.kinds()
        effects = Effects(wear, [recorded_effect(wear, kind, is_listed=is_listed) for kind, is_listed in kinds])

        treated, plan_of_work = np.unique(works.section, return_inverse=True)
        slots = 1 + plan_of_work, works.turn
        shape = 1 + len(treated), 1 + works.turn.max(initial=-1)
        dates, numbers, millimetres = np.full(shape, np.inf), np.full(shape, -1), np.full(shape, np.nan)
        dates[slots], numbers[slots], millimetres[slots] = works.built, treatment, works.millimetres
        schedule = Schedule(dates, numbers, [Action(is_overlay=True)] * len(kinds), millimetres)
        self.integral = RatingIntegral(effects, family.roads, schedule, Moments.of(schedule, years[None]))

        plan = np.zeros(count, int)
        plan[treated] = 1 + np.arange(len(treated))
        self.shape = count, len(years)
        self.moments = (len(years) * plan[:, None] + np.arange(len(years))).ravel()
        self.rows = np.repeat(np.arange(count), len(years))

    def mean(self, error: SharedError | None = None) -> Array:
        """(sections, years)"""
        return self.integral.mean(self.moments, self.rows, error).reshape(self.shape)

    def quantiles(self) -> Array:
        """(3, sections, years)"""
        scores = self.integral.wear.curve.trend * QUANTILES
        return self.integral.quantiles(self.moments, self.rows, scores).T.reshape(-1, *self.shape)


def _band(family: Family, years: Array, groups: int) -> Array:
    """How far (2, years) the errors that all sections share may put their mean below its forecast, and above."""
    count, shared = len(family.sets_out), family.wear.shared
    sample = family.take(np.arange(0, count, -(-count // _SAMPLE)))
    integral = _Integral(sample, years)
    slow, usual, fast = (integral.mean(SharedError(score, 0, groups)).mean(axis=0) for score in (-EDGE, 0, EDGE))
    of_pace = np.square([usual - slow, fast - usual])[:: family.wear.curve.trend]

    elapsed = np.maximum(years - sample.sets_out[:, None], 0).mean(axis=0)
    of_surveys = EDGE**2 * (2 * shared.shift**2 + elapsed * shared.yearly**2)
    return np.sqrt(of_pace + of_surveys)


def _each(family: Family, years: Array, out: Array) -> None:
    sections = np.arange(len(family.sets_out))

    def work(block: slice) -> None:
        integral = _Integral(family.take(sections[block]), years)
        out[0, block] = integral.mean()
        out[1:, block] = integral.quantiles()

    in_chunks(work, len(sections), _BLOCK)


def forecast_network(families: Sequence[Family], years: Array, groups: int = 1) -> NetworkForecast:
    """One family's sections under another's. They lie in so many `groups`, of the kind that the law was tested on."""
    ends = np.cumsum([0, *(len(family.sets_out) for family in families)])
    figures = np.empty((4, ends[-1], len(years)), np.float32)
    of_shared = np.zeros((2, len(years)))
    for family, start, end in zip(families, ends, ends[1:], strict=False):
        _each(family, years, figures[:, start:end])
        of_shared += (end - start) / ends[-1] * _band(family, years, groups)  # families share their bad years too

    mean, low, _, high = figures
    of_sections = np.square((high - low) / 2).sum(axis=0, dtype=float) / ends[-1] ** 2
    below, above = np.sqrt(of_shared**2 + of_sections)
    middle = mean.mean(axis=0, dtype=float)
    network = families[0].wear.on_scale(np.array([middle, middle - below, middle + above]))
    return NetworkForecast(mean, figures[1:], network)

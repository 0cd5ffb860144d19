"""The law of ratings over a network. Its integrals are in `_kernels/wear.h`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.courses import Courses, Done, Measure, Plans, SharedError
from pavopt.condition.law import Resurfacing, Sections
from pavopt.condition.ratings.joint import none_and_one
from pavopt.condition.ratings.rating import Rating
from pavopt.condition.ratings.setting_out import as_columns, setting_out
from pavopt.condition.ratings.spans import Spans
from pavopt.condition.ratings.wear import Start, rounded

_NODES = np.linspace(-4, 4, 33)
_MEAN = _NODES, np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_MEDIAN = np.zeros(1), np.ones(1)


class _Course(NamedTuple):
    """One rating. An *origin* is 0 for the surface of year 0, and otherwise 1 + the treatment that last reset it."""

    rating: Rating
    starts: Array  # (origins, rows, 9)
    origin: Array  # by moment
    draw: Array  # by moment: 0, or the place in the plan of that work, from 1
    spans: Array  # by moment
    reading: Array  # by row: a reading that was made in year 0 itself; otherwise NaN
    is_stale: Array

    def over(self, moments: Array, rows: Array) -> Spans:
        start = self.origin[moments] * self.starts.shape[1] + rows
        return Spans(self.rating.wear, self.starts.reshape(-1, self.starts.shape[2]), self.spans, start, moments)


def _spans(plans: Plans, resets: Array, gains: Array) -> tuple[Array, Array, Array]:
    """Each moment's origin, draw and span, from whether each treatment resets the rating, and what it gains."""
    plan, year = np.divmod(np.arange(len(plans.years) * (plans.horizon + 1)), plans.horizon + 1)
    years, treatment, moments = plans.years[plan], plans.treatment[plan], np.arange(len(plan))
    is_done, place = years < year[:, None], np.arange(1, years.shape[1] + 1)
    draw = (place * (is_done & resets[treatment])).max(axis=1)
    laid = np.where(draw, years[moments, draw - 1], 0)
    is_sealed = is_done & (place > draw[:, None]) & (gains[treatment] > 0)
    seals = np.stack([np.where(is_sealed, years - laid[:, None], 0), is_sealed * gains[treatment]], axis=2)
    seals = seals[moments[:, None], np.argsort(~is_sealed, axis=1, kind="stable")[:, : is_sealed.sum(axis=1).max()]]
    spans = np.column_stack([year - laid, seals.reshape(len(plan), -1)])
    return np.where(draw, 1 + treatment[moments, draw - 1], 0), draw, spans


def _course(rating: Rating, plans: Plans, sections: Sections, done: Sequence[Done]) -> _Course:
    count, first = len(sections.age), setting_out(rating, sections, plans, done)
    starts = np.zeros((1 + len(plans.treatments), count, len(Start._fields) + 1))
    starts[0] = np.vstack([first.start, first.years]).T
    resets, gains = np.zeros(len(plans.treatments), bool), np.zeros(len(plans.treatments))
    for number, treatment in enumerate(plans.treatments):
        if not isinstance(treatment, Resurfacing):
            gains[number] = rating.gain(treatment)
        elif start := rating.start_after(treatment, sections.factors):
            starts[1 + number, :, :-1], resets[number] = as_columns(start, count).T, True
    if (log_std := sections.laws.get(f"ratings.{rating.name}.log_std")) is not None:
        starts[:, ~np.isnan(log_std), Start._fields.index("log_std")] = log_std[~np.isnan(log_std)]
    reading = np.where(first.years == 0, first.reading, np.nan)
    return _Course(rating, starts, *_spans(plans, resets, gains), reading, first.is_stale)


def _threshold(rating: Rating, kind: str) -> float | None:
    if kind == "sound":
        return rating.limit
    return rating.band and (rating.band.fair if kind == "good" else rating.band.poor)


class RatingCourses(Courses):
    samples = 2**17

    def __init__(self, ratings: Sequence[Rating], plans: Plans, sections: Sections, done: Sequence[Done]) -> None:
        self.horizon = plans.horizon
        self.courses = {one.name: _course(one, plans, sections, done) for one in ratings}
        courses = self.courses.values()
        self.is_stale = np.any([one.is_stale for one in courses], axis=0)
        origins, draws = np.array([one.origin for one in courses]), np.array([one.draw for one in courses])
        # Ratings that one work has reset share a draw, which is named by the first of them.
        self.shared_draw = dict(zip(self.courses, (draws[:, None] == draws).argmax(axis=1), strict=True))
        facts = np.column_stack([*origins, *self.shared_draw.values(), *(one.spans for one in courses)])
        _, first, same = np.unique(facts, axis=0, return_index=True, return_inverse=True)
        self.alike = first[same.ravel()]
        # Once every rating is reset, sections differ only if their factors do.
        have_one_law = all((one.starts[1:] == one.starts[1:, :1]).all() for one in courses)
        self.is_common = (origins.min(axis=0) > 0) & have_one_law
        self.common: dict[Measure, Array] = {}

    def _erring(self, course: _Course, moments: Array, rows: Array, error: SharedError | None) -> tuple[Spans, Array]:
        """The cells at the error's pace, and what its level adds to their readings."""
        spans, wear = course.over(moments, rows), course.rating.wear
        if error is None:
            return spans, np.zeros(())
        shared = wear.shared
        of_pace = np.sqrt(shared.pace**2 + shared.group**2 / error.groups)
        of_level = np.sqrt(2 * shared.shift**2 + spans.years * shared.yearly**2)
        return spans.faster(np.exp(error.pace * of_pace)), wear.curve.trend * error.level * of_level

    def _as_read(self, course: _Course, moments: Array, rows: Array) -> tuple[Array, Array]:
        """The cells that are known from a reading, and those readings."""
        cells = np.flatnonzero(self.alike[moments] == 0)
        cells = cells[~np.isnan(course.reading[rows[cells]])]
        return cells, course.reading[rows[cells]]

    def _rating(self, measure: Measure, moments: Array, rows: Array, error: SharedError | None) -> Array:
        course = self.courses[measure.rating]
        spans, shift = self._erring(course, moments, rows, error)
        found = spans.weighted_readings(*(_MEAN if measure.kind == "mean" else _MEDIAN)) + shift
        if measure.kind == "median":  # so that no road falls between `when` = "rating <= 5" and "rating >= 6"
            found = rounded(found, course.rating.wear.step)
        cells, readings = self._as_read(course, moments, rows)
        found[cells] = readings
        return found

    def _judged(self, kind: str) -> list[tuple[_Course, float]]:
        thresholds = ((one, _threshold(one.rating, kind)) for one in self.courses.values())
        return [(course, value) for course, value in thresholds if value is not None]

    def _chance(self, kind: str, moments: Array, rows: Array, error: SharedError | None) -> Array:
        """Sound and Good take every rating. Poor takes two, or the only one."""
        judged = self._judged(kind)
        if not judged:
            return np.ones(len(rows))
        scores = np.empty((len(judged), len(rows)))
        for own, (course, value) in zip(scores, judged, strict=True):
            spans, shift = self._erring(course, moments, rows, error)
            own[:] = spans.reaching(course.rating.wear.reached_at(value) - shift)
            cells, readings = self._as_read(course, moments, rows)
            own[cells] = np.where(course.rating.wear.curve.trend * (readings - value) >= 0, -np.inf, np.inf)
        draws = np.array([self.shared_draw[course.rating.name][moments] for course, _ in judged])
        none, one = none_and_one(scores, draws, np.array([course.rating.wear.loading for course, _ in judged]))
        if kind != "poor":
            return none
        return np.clip(1 - none - (one if len(judged) > 1 else 0), 0, 1)

    def _worked_out(self, measure: Measure, moments: Array, rows: Array, error: SharedError | None = None) -> Array:
        if not len(rows):
            return np.empty(0)
        if measure.rating:
            return self._rating(measure, moments, rows, error)
        return self._chance(measure.kind, moments, rows, error)

    def at(self, measure: Measure, moments: Array, rows: Array, error: SharedError | None = None) -> Array:
        if error or not self.is_common.any():
            return self._worked_out(measure, moments, rows, error)
        if measure not in self.common:
            distinct, same = np.unique(self.alike, return_inverse=True)
            self.common[measure] = self._worked_out(measure, distinct, np.zeros_like(distinct))[same]
        found, is_own = self.common[measure][moments], ~self.is_common[moments]
        found[is_own] = self._worked_out(measure, moments[is_own], rows[is_own])
        return found

    def readings(self, rating: str, moments: Array, rows: Array, scores: Array) -> Array:
        found = self.courses[rating].over(moments, rows).readings(scores)
        cells, readings = self._as_read(self.courses[rating], moments, rows)
        found[cells] = readings[:, None]
        return found

    def drawn(self, measure: Measure, plans: Array, rows: Array, samples: int, rng: np.random.Generator) -> Array:
        moments = (plans[:, None] * (self.horizon + 1) + np.arange(1, self.horizon + 1)).ravel()
        row = np.repeat(np.arange(len(rows)), self.horizon)
        shape = 1 + max(one.draw.max() for one in self.courses.values()), len(rows), samples
        common = rng.standard_normal(shape)

        def read(course: _Course) -> Array:
            loading = course.rating.wear.loading
            scores = loading * common + np.sqrt(1 - loading**2) * rng.standard_normal(shape)
            readings = course.over(moments, rows[row]).readings(scores[course.draw[moments], row])
            return readings.reshape(len(rows), self.horizon, samples)

        if measure.rating:
            return read(self.courses[measure.rating])
        judged, reached = self._judged(measure.kind), np.zeros((len(rows), self.horizon, samples), np.int8)
        for course, value in judged:
            wear = course.rating.wear
            reached += wear.curve.trend * (read(course) - wear.reached_at(value)) >= 0
        return np.asarray(reached >= min(len(judged), 2) if measure.kind == "poor" else reached == 0)

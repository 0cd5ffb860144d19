"""Where one rating of each section sets out from in year 0: its last reading, its own record, and the works since."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.courses import Done, Plans
from pavopt.condition.fitting.readings import Readings
from pavopt.condition.fitting.record import typed_pace
from pavopt.condition.forecasting import origins_of
from pavopt.condition.latest import predates_overlay
from pavopt.condition.law import History, Resurfacing, Sections
from pavopt.condition.ratings.rating import Rating
from pavopt.condition.ratings.wear import Start

_AGE = Start._fields.index("age")


class SettingOut(NamedTuple):
    """Each array has a column for each row."""

    start: Array  # the fields of `Start`
    years: Array  # that it has travelled by year 0
    reading: Array  # that it sets out from; NaN if it is followed from some works, or from new
    is_stale: Array  # whether an overlay has taken the place of a reading


def as_columns(start: Start, count: int) -> Array:
    return np.array([np.broadcast_to(field, count) for field in start], dtype=float)


def _with_factors(readings: Readings, sections: Sections) -> Readings:
    own = {name: values[readings.section] for name, values in sections.factors.items()}
    known = {name: np.where(np.isnan(x), readings.numbers.get(name, np.nan), x) for name, x in own.items()}
    return readings._replace(numbers={**readings.numbers, **known})


def _follow_record(found: SettingOut, rating: Rating, sections: Sections, history: History) -> None:
    wear, readings = rating.wear, _with_factors(history.readings[rating.name], sections)
    origins = origins_of(wear, readings, history.works, history.kind, sections.factors)
    last = np.flatnonzero(np.diff(readings.section, append=-1))
    rows = readings.section[last]
    is_relaid = origins.year[rows] > readings.year[last]
    start = as_columns(origins.start, len(found.years))[:, rows]
    if wear.noise is None:  # a typed curve has its own rule for a flat stretch, and no weights for a record
        start[:, ~is_relaid] = found.start[:, rows[~is_relaid]]
        start[Start._fields.index("pace"), ~is_relaid] *= typed_pace(wear, readings)[~is_relaid]
    found.start[:, rows], found.years[rows] = start, np.maximum(history.year_0 - origins.year[rows], 0)
    found.reading[rows[is_relaid]] = np.nan


def _follow_works(found: SettingOut, rating: Rating, sections: Sections, plans: Plans, done: Sequence[Done]) -> None:
    """A reading shows the works that came before it, and the road then goes on from that reading."""
    count, wear = len(found.years), rating.wear_of(found.reading)
    overlays = {number: one for number, one in enumerate(plans.treatments) if isinstance(one, Resurfacing)}
    starts = {number: rating.start_after(one, sections.factors) for number, one in overlays.items()}
    fresh = {number: as_columns(start, count) for number, start in starts.items() if start}
    for row, year, number in done:
        is_unseen, treatment = found.years[row] > -year, plans.treatments[number]
        if not isinstance(treatment, Resurfacing):
            if is_unseen:  # as far back as the median road goes
                start = Start(*found.start[:, row])
                reached = start.place + rating.wear.median_travel(start, found.years[row] + year)
                found.start[0, row] -= np.clip(reached, 0, rating.gain(treatment))
        elif number not in fresh:
            continue
        elif not predates_overlay(found.years[row], sections.has_date(row), wear[row], -year):
            found.start[_AGE, row] = np.fmin(found.start[_AGE, row], -year - found.years[row])
        else:
            found.is_stale[row] |= ~np.isnan(found.reading[row])
            found.start[:, row], found.years[row], found.reading[row] = fresh[number][:, row], -year, np.nan


def setting_out(rating: Rating, sections: Sections, plans: Plans, done: Sequence[Done]) -> SettingOut:
    count, first = len(sections.age), rating.first_stretch(sections)
    years = np.array(first.head_start, dtype=float)
    found = SettingOut(as_columns(first.start, count), years, sections.now[rating.name].copy(), np.zeros(count, bool))
    if sections.history and rating.name in sections.history.readings:
        _follow_record(found, rating, sections, sections.history)
    if done:
        _follow_works(found, rating, sections, plans, done)
    return found

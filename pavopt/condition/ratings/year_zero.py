"""Where one rating of each section stands in year 0: from its last reading, its own record, and the works since."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.numbers import key_of
from pavopt.condition.latest import predates_overlay
from pavopt.condition.ratings.effects import Effects, Gain, Renewal, effect_of, recorded_effect
from pavopt.condition.ratings.fitting.readings import Readings
from pavopt.condition.ratings.fitting.record import start_of, typed_pace
from pavopt.condition.ratings.integral import Roads
from pavopt.condition.ratings.rating import Rating
from pavopt.condition.ratings.spans import Spans
from pavopt.condition.sections import Done, History, Sections, Works
from pavopt.condition.treatments import Action, is_named_seal


class YearZero(NamedTuple):
    roads: Roads
    reading: Array  # by row: one that was made in year 0 itself; otherwise NaN
    is_stale: Array  # whether an overlay has taken the place of a reading


def _with_factors(readings: Readings, sections: Sections) -> Readings:
    own = {name: values[readings.section] for name, values in sections.factors.items()}
    known = {name: np.where(np.isnan(x), readings.numbers.get(name, np.nan), x) for name, x in own.items()}
    return readings._replace(numbers={**readings.numbers, **known})


class _Past:
    """It brings each row up to year 0. Works that no reading shows act as they would on the median road."""

    def __init__(self, rating: Rating, sections: Sections) -> None:
        self.rating, self.wear, self.sections = rating, rating.wear, sections
        self.roads = rating.roads(sections)
        self.start = self.roads.start
        self.since = np.asarray(self.start.head_start)  # the years from each row's start to year 0
        self.seals = np.asarray(self.start.past_seals)
        self.reading = sections.now[rating.name].copy()  # that it sets out from, or NaN
        self.is_stale = np.zeros(len(self.reading), bool)
        self.last_read = np.full(len(self.reading), np.nan)  # the date of that, if it is from a history

    def _median_then(self, rows: Array, years_ago: Array) -> Array:
        return Spans.left_alone(self.wear, self.start.take(rows), -years_ago).readings(np.zeros(1))[:, 0]

    def renew(self, rows: Array, renewal: Renewal, years_ago: Array, pace: Array | float = 1.0) -> None:
        before = self._median_then(rows, years_ago)
        if renewal.covered:  # nothing is known of a road before its start, unless that was a reading
            is_unknown = np.isnan(self.reading[rows]) & (self.since[rows] <= years_ago)
            before = np.where(is_unknown, renewal.covered.at(0), before)
        start = renewal.start(self.wear, before, renewal.repeat ** self.seals[rows])
        log_std = np.where(np.isnan(self.roads.log_std[rows]), start.log_std, self.roads.log_std[rows])
        pace = start.pace * pace * self.roads.pace[rows]
        self.start.put(
            rows, start._replace(pace=pace, log_std=log_std, head_start=years_ago, past_seals=self.seals[rows])
        )
        self.reading[rows] = np.nan
        self.roads.unknown_until[rows] = -np.inf

    def move_back(self, rows: Array, gain: Gain, years_ago: Array) -> None:
        before = self._median_then(rows, years_ago)
        years = gain.years.at(before) * gain.repeat ** self.seals[rows]
        self.start.place[rows] -= np.clip(self.wear.curve.last_place(before), 0, years)

    def follow_record(self, history: History) -> None:
        """Each row with a record sets out from its last reading in that."""
        wear, readings = self.wear, _with_factors(history.readings[self.rating.name], self.sections)
        last = np.flatnonzero(np.diff(readings.section, append=-1))
        rows = readings.section[last]
        if wear.noise is None:  # a typed curve has its own rule for a flat stretch, and no weights for a record
            self.start.pace[rows] *= typed_pace(wear, readings)
        else:
            start = start_of(wear, readings, last)
            own = self.roads.log_std[rows]
            self.start.put(rows, start._replace(log_std=np.where(np.isnan(own), start.log_std, own)))
        self.since[rows] = np.maximum(history.year_0 - readings.year[last], 0)
        self.last_read[rows] = readings.year[last]

    def _carry_out(self, works: Works, year_0: float, treatment: Action | None) -> None:
        """Some of one kind, on different rows. They are the programme's own `treatment`, if one has that name."""
        kind, rows, years_ago = works.kind[0], works.section, np.maximum(year_0 - works.built, 0)
        if treatment:
            effect = effect_of(self.wear, self.rating.name, treatment)
        else:
            effect = recorded_effect(self.wear, kind, is_listed=works.is_listed[0])
        is_unseen = works.built > self.last_read[rows]
        if isinstance(effect, Gain):
            self.move_back(rows[is_unseen], effect, years_ago[is_unseen])
        elif isinstance(effect, Renewal):
            usual = treatment.millimetres if treatment else np.nan
            millimetres = np.where(np.isnan(works.millimetres), usual, works.millimetres)
            pace = Effects(self.wear, [effect]).of_thickness(np.zeros(len(rows), int), millimetres)
            self.renew(rows[is_unseen], effect, years_ago[is_unseen], pace[is_unseen])
        is_seal = not treatment.is_overlay if treatment else is_named_seal(kind)
        self.seals[rows] = self.seals[rows] + 1 if is_seal else 0

    def follow_history(self, works: Works, year_0: float, treatments: Sequence[Action]) -> None:
        """Works that a reading shows count only as earlier seals."""
        by_name = {key_of(treatment.name): treatment for treatment in treatments if treatment.name}
        kinds, kind = works.kinds()
        step = works.turn * len(kinds) + kind
        for number in np.unique(step):
            name, is_listed = kinds[number % len(kinds)]
            treatment = by_name.get(key_of(name)) if is_listed else None
            self._carry_out(works.take(np.flatnonzero(step == number)), year_0, treatment)

    def _is_unseen(self, rows: Array, years_ago: int) -> Array:
        """Whether each row's reading shows nothing of an overlay of that year."""
        wear = self.rating.wear_of(self.reading)
        return np.array([predates_overlay(self.since[i], self.sections.has_date(i), wear[i], years_ago) for i in rows])

    def follow_works(self, rows: Array, years_ago: int, treatment: Action, effects: Effects, number: int) -> None:
        """A reading shows the works that came before it, and the road then goes on from that reading."""
        is_unseen = self._is_unseen(rows, years_ago) if treatment.is_overlay else self.since[rows] > years_ago
        seen, unseen = rows[~is_unseen], rows[is_unseen]
        ago = np.full(len(unseen), float(years_ago))
        if number in effects.gains and len(unseen):
            self.move_back(unseen, effects.gains[number], ago)
        if number in effects.renewals:
            age = np.asarray(self.start.age)
            age[seen] = np.fmin(age[seen], years_ago - self.since[seen])
            self.is_stale[unseen] |= treatment.is_overlay & ~np.isnan(self.reading[unseen])
            if len(unseen):
                pace = effects.of_thickness(np.array(number), np.array(treatment.millimetres))
                self.renew(unseen, effects.renewals[number], ago, pace)
        self.seals[rows] = 0 if treatment.is_overlay else self.seals[rows] + 1


def _without(works: Works, done: Sequence[Done], year_0: float) -> Works:
    """Those that are not also among the programme's own, on that row in that year."""
    known = {(work.row, year_0 + work.year) for work in done}
    if not known:
        return works
    pairs = zip(works.section.tolist(), works.calendar_year.tolist(), strict=True)
    return works.take(np.flatnonzero([pair not in known for pair in pairs]))


def year_zero(rating: Rating, sections: Sections, treatments: Sequence[Action], done: Sequence[Done]) -> YearZero:
    past, effects = _Past(rating, sections), rating.effects(treatments)
    if sections.history and rating.name in sections.history.readings:
        past.follow_record(sections.history)
    if history := sections.history:
        past.follow_history(_without(history.works, done, history.year_0), history.year_0, treatments)
    rows_by_work: dict[tuple[int, int], list[int]] = {}
    for work in done:
        rows_by_work.setdefault((work.year, work.treatment), []).append(work.row)
    # In one year, a seal goes on top of an overlay.
    for year, number in sorted(rows_by_work, key=lambda work: (work[0], not treatments[work[1]].is_overlay, work[1])):
        past.follow_works(np.unique(rows_by_work[year, number]), -year, treatments[number], effects, number)
    return YearZero(past.roads, np.where(past.since == 0, past.reading, np.nan), past.is_stale)
